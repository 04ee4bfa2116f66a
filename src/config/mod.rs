//! The configuration file. `docs/configuration.md` describes every key.

mod channel;
mod check;
mod port;
#[cfg(test)]
mod tests;
mod values;
mod wiring;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use bosmodem_dsp::Kind;
use bosmodem_dsp::fms::VehicleId;
use bosmodem_dsp::selcall::ToneSequence;
use serde::Deserialize;

pub use channel::{Channel, Operator, WhenBusy};
pub use port::{Network, Parity, Port, Protocol, Transport};
pub use values::{CommandLine, Within};
pub use wiring::{Input, Line, ModemLine, Ptt, Side};

use crate::station::Pattern;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Config {
    /// The version of this format.
    version: Within<1, 1>,
    pub state_dir: PathBuf,
    pub call_signs: Option<PathBuf>,
    pub duplicate_seconds: Within<0, 3600>,
    pub audio: Audio,
    pub clock: Clock,
    pub journal: Journal,
    pub board: Board,
    pub web: Option<Web>,
    pub mqtt: Option<Mqtt>,
    #[serde(rename = "channel")]
    pub channels: Vec<Channel>,
    #[serde(rename = "port")]
    pub ports: Vec<Port>,
    #[serde(rename = "line")]
    pub lines: Vec<Line>,
    #[serde(rename = "action")]
    pub actions: Vec<Action>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            version: Within(1),
            state_dir: "state".into(),
            call_signs: None,
            duplicate_seconds: Within(crate::event::Duplicates::DEFAULT_SECONDS as i32),
            audio: Audio::default(),
            clock: Clock::default(),
            journal: Journal::default(),
            board: Board::default(),
            web: None,
            mqtt: None,
            channels: Vec::new(),
            ports: Vec::new(),
            lines: Vec::new(),
            actions: Vec::new(),
        }
    }
}

impl Config {
    /// Reads a file. Relative paths in it count from its folder.
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let text = crate::io::text_file::read(path)?;
        let mut config = Self::parse(&text).with_context(|| path.display().to_string())?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let mqtt = config.mqtt.iter_mut().filter_map(|mqtt| mqtt.ca_file.as_mut());
        let links = config.ports.iter_mut().filter_map(|port| port.pty.as_mut());
        for path in [&mut config.state_dir]
            .into_iter()
            .chain(&mut config.call_signs)
            .chain(mqtt)
            .chain(links)
        {
            *path = folder.join(&path);
        }
        Ok(config)
    }

    /// Reads and checks a configuration. An error names the line and the fix.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let config: Self = toml::from_str(text).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            located(text, at, &with_hint(error.message(), line_at(text, at).1))
        })?;
        check::check(&config)
            .map_err(|problem| located(text, problem.offset_in(text), &problem.message))?;
        Ok(config)
    }

    /// The numbers of the channels that `port` serves.
    pub fn channels_of(&self, port: &Port) -> Vec<u8> {
        port.channels.clone().unwrap_or_else(|| self.channels.iter().map(Channel::number).collect())
    }
}

/// The number and the text of the line that holds byte `at`.
fn line_at(text: &str, at: usize) -> (usize, &str) {
    let before = text.bytes().take(at).filter(|&byte| byte == b'\n').count();
    (before + 1, text.lines().nth(before).unwrap_or_default().trim())
}

fn located(text: &str, at: usize, message: &str) -> anyhow::Error {
    let (number, line) = line_at(text, at);
    let is_secret = ["password", "token"].iter().any(|word| line.contains(word));
    let shown: String = line.chars().filter(|c| !is_secret && !c.is_control()).collect();
    anyhow!("line {number}: {message}\n    {shown}")
}

/// Adds the fix for mistakes that the parser's own words do not explain.
fn with_hint(message: &str, line: &str) -> String {
    let hint = if line.contains(['“', '”', '„', '‘', '’']) {
        "; use straight quotes (\") in place of typographic ones"
    } else if line.contains('\\') && message.contains("escape") || message.contains("unicode") {
        "; write a path with backslashes in single quotes, such as 'C:\\bosmodem'"
    } else if line.starts_with('[')
        && !line.starts_with("[[")
        && message.contains("expected a sequence")
    {
        "; this table needs double brackets, such as [[channel]]"
    } else if message.contains("expected a string") {
        "; put the value in quotes"
    } else {
        ""
    };
    format!("{}{hint}", message.trim_end())
}

/// How soundcards are opened.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Audio {
    pub rate: Within<8000, 192_000>,
    pub buffer_ms: Within<5, 200>,
}

impl Default for Audio {
    fn default() -> Self {
        Self { rate: Within(48_000), buffer_ms: Within(50) }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Clock {
    pub system_synchronised: bool,
    pub dcf77_line: Option<String>,
    pub dcf77_automatic: bool,
}

impl Default for Clock {
    fn default() -> Self {
        Self { system_synchronised: true, dcf77_line: None, dcf77_automatic: true }
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Journal {
    pub keep_days: Within<1, 36_500>,
    pub max_megabytes: Within<1, 1_000_000>,
}

impl Default for Journal {
    fn default() -> Self {
        Self { keep_days: Within(90), max_megabytes: Within(500) }
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Board {
    pub channels: Option<Vec<u8>>,
    pub vehicles: Vec<VehicleId>,
    pub all_vehicles: Option<bool>,
    #[serde(rename = "loop")]
    pub loops: Vec<BoardLoop>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct BoardLoop {
    pub name: Option<String>,
    pub digits: Option<ToneSequence>,
    pub output: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Web {
    #[serde(deserialize_with = "values::address")]
    pub listen: SocketAddr,
    /// Required beyond loopback.
    pub token: Option<String>,
    /// Who may connect from beyond loopback; required there.
    pub allow: Vec<Network>,
    /// Names by which the console is reached, besides its addresses and `localhost`.
    pub hosts: Vec<String>,
    /// Whether the console may transmit.
    pub send: bool,
}

impl Default for Web {
    fn default() -> Self {
        let listen = SocketAddr::from(([127, 0, 0, 1], 8112));
        Self { listen, token: None, allow: Vec::new(), hosts: Vec::new(), send: false }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Mqtt {
    pub host: String,
    /// By default 1883, or 8883 with TLS.
    pub port: Option<u16>,
    /// The topics begin with this. It is also the client's id, so each site needs its own.
    pub topic: String,
    pub user: Option<String>,
    pub password: Option<String>,
    pub tls: bool,
    pub ca_file: Option<PathBuf>,
    /// Messages kept through an outage.
    pub buffer: Within<1, 1_000_000>,
}

impl Default for Mqtt {
    fn default() -> Self {
        Self {
            host: "localhost".into(),
            port: None,
            topic: "bosmodem".into(),
            user: None,
            password: None,
            tls: false,
            ca_file: None,
            buffer: Within(10_000),
        }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Action {
    pub kind: Option<Kind>,
    pub address: Option<Pattern>,
    pub channel: Option<u8>,
    /// JSON fields that the event must have, such as `status = "0"`.
    pub fields: BTreeMap<String, String>,
    pub join_express: bool,
    pub command: Option<CommandLine>,
    pub timeout_seconds: Within<1, 3600>,
    pub output: Option<String>,
    pub pulse_ms: Within<10, 3_600_000>,
}

impl Default for Action {
    fn default() -> Self {
        Self {
            kind: None,
            address: None,
            channel: None,
            fields: BTreeMap::new(),
            join_express: false,
            command: None,
            timeout_seconds: Within(10),
            output: None,
            pulse_ms: Within(1500),
        }
    }
}
