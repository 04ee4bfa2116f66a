//! `[[port]]`: one dialect on one transport.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use ipnet::IpNet;
use serde::Deserialize;

use super::{Within, values};
use crate::protocol::{da_stecker, monitord, rca, rna, uga};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Protocol {
    Rca,
    Uga,
    Rna,
    DaStecker,
    Monitord,
    Fms32,
    Multimon,
    Json,
}

impl std::fmt::Display for Protocol {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        serde::Serialize::serialize(self, f)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Parity {
    None,
    Odd,
    Even,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Port {
    pub protocol: Protocol,
    name: Option<String>,
    pub pty: Option<PathBuf>,
    serial: Option<String>,
    #[serde(default, deserialize_with = "values::some_address")]
    tcp: Option<SocketAddr>,
    #[serde(default, deserialize_with = "values::some_address")]
    rfc2217: Option<SocketAddr>,
    baud: Option<Within<50, 4_000_000>>,
    parity: Option<Parity>,
    #[serde(default)]
    pub allow: Vec<Network>,
    pub channels: Option<Vec<u8>>,
    #[serde(default)]
    pub receive_only: bool,

    pub rca: Option<rca::Settings>,
    pub uga: Option<uga::Settings>,
    pub rna: Option<rna::Settings>,
    #[serde(rename = "da-stecker")]
    pub da_stecker: Option<da_stecker::Settings>,
    pub monitord: Option<monitord::Settings>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transport<'a> {
    Pty(&'a Path),
    Serial(&'a str),
    Tcp(SocketAddr),
    Rfc2217(SocketAddr),
}

impl Port {
    /// A checked configuration has exactly one.
    pub fn transports(&self) -> impl Iterator<Item = Transport<'_>> {
        let pty = self.pty.as_deref().map(Transport::Pty);
        let serial = self.serial.as_deref().map(Transport::Serial);
        [pty, serial, self.tcp.map(Transport::Tcp), self.rfc2217.map(Transport::Rfc2217)]
            .into_iter()
            .flatten()
    }

    /// The name in the log and the journal: its own, or else where it is.
    pub fn name(&self) -> String {
        let place = self.transports().next().map(|transport| match transport {
            Transport::Pty(link) => link.display().to_string(),
            Transport::Serial(device) => device.into(),
            Transport::Tcp(address) | Transport::Rfc2217(address) => address.to_string(),
        });
        self.name.clone().or(place).unwrap_or_default()
    }

    /// The speed of a serial line: as configured, or the emulated device's.
    pub fn baud(&self) -> u32 {
        let usual = match self.protocol {
            Protocol::Rca => 1200,
            Protocol::Uga => 4800,
            _ => 9600,
        };
        self.baud.map_or(usual, Within::unsigned)
    }

    pub fn parity(&self) -> Parity {
        self.parity.unwrap_or(if self.protocol == Protocol::DaStecker {
            Parity::Odd
        } else {
            Parity::None
        })
    }
}

/// One address, or a network such as `192.168.1.0/24`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Network(IpNet);

impl Network {
    /// Whether `peer` is on this computer or in one of the `allowed` networks.
    pub fn admits(allowed: &[Self], peer: IpAddr) -> bool {
        let peer = peer.to_canonical();
        peer.is_loopback() || allowed.iter().any(|network| network.0.contains(&peer))
    }
}

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(|_| format!("{text:?} is not an address such as \"192.168.1.20\" or a network such as \"192.168.1.0/24\""))
    }
}
