//! The station with its ports, still without I/O: inputs and the time go in, effects come out.

#[cfg(any(test, fuzzing))]
#[cfg_attr(fuzzing, allow(dead_code))]
pub mod bench;

use crate::config::{Config, Protocol};
use crate::protocol::{self, ClientId, Dialect, Output, Port, PortState};
use crate::station::{Command, Memory, Notice, Now, Station};

/// What a transport has to say about a client.
#[derive(Debug, Clone, PartialEq)]
pub enum Traffic {
    Connected { peer: String },
    Bytes(Vec<u8>),
    Disconnected,
}

/// What the outside has to do after a step.
#[derive(Debug, Default)]
pub struct Effects {
    pub notices: Vec<Notice>,
    pub commands: Vec<Command>,
    pub outputs: Vec<Output>,
}

pub struct Hub {
    pub station: Station,
    /// Those of the configuration in its order, then the control socket.
    ports: Vec<(PortState, Box<dyn Dialect>)>,
    outputs: Vec<Output>,
}

impl Hub {
    pub fn new(config: &Config, memory: Memory) -> anyhow::Result<Self> {
        let mut ports = Vec::new();
        for port in &config.ports {
            let channels = config.channels_of(port);
            let dialect = protocol::create(port, &channels, &memory.store)?;
            ports.push((
                PortState::new(
                    port.name().as_str().into(),
                    port.protocol,
                    channels,
                    port.receive_only,
                ),
                dialect,
            ));
        }
        let all = config.channels.iter().map(|channel| channel.number()).collect();
        let control = PortState::new("bosmodem send".into(), Protocol::Json, all, false);
        ports.push((control, Box::new(protocol::json::Json::taking_jobs())));

        Ok(Self { station: Station::new(config, memory)?, ports, outputs: Vec::new() })
    }

    /// Tells the dialects that the station is up.
    pub fn start(&mut self, now: &Now) {
        self.each_port(now, |dialect, port| dialect.start(port));
    }

    /// The ports of the configuration.
    pub fn ports(&self) -> impl Iterator<Item = &PortState> {
        self.ports[..self.control_port()].iter().map(|(state, _)| state)
    }

    /// The index of the port behind the control socket.
    pub fn control_port(&self) -> usize {
        self.ports.len() - 1
    }

    /// Hands the port with this index what its transport has to say.
    pub fn traffic(&mut self, index: usize, client: ClientId, traffic: Traffic, now: &Now) {
        let (state, dialect) = &mut self.ports[index];
        let known = match &traffic {
            Traffic::Connected { peer } => state.clients.insert(client, peer.clone()).is_none(),
            Traffic::Bytes(_) => state.clients.contains_key(&client),
            Traffic::Disconnected => state.clients.remove(&client).is_some(),
        };
        let port = &mut Port::new(now, state, &mut self.station, &mut self.outputs);
        match traffic {
            _ if !known => {}
            Traffic::Connected { .. } => dialect.connected(client, port),
            Traffic::Bytes(bytes) => dialect.received(client, &bytes, port),
            Traffic::Disconnected => dialect.disconnected(client, port),
        }
    }

    /// Lets the station and the dialects react to each other until all is said.
    pub fn step(&mut self, now: &Now) -> Effects {
        let mut effects = Effects::default();
        loop {
            self.station.tick(now);
            let outbox = self.station.take_outbox();
            self.each_port(now, |dialect, port| {
                outbox.notices.iter().for_each(|notice| dialect.notice(notice, port));
                dialect.tick(port);
            });
            effects.commands.extend(outbox.commands);
            if outbox.notices.is_empty() {
                effects.outputs = std::mem::take(&mut self.outputs);
                return effects;
            }
            effects.notices.extend(outbox.notices);
        }
    }

    fn each_port(&mut self, now: &Now, mut call: impl FnMut(&mut dyn Dialect, &mut Port)) {
        for (state, dialect) in &mut self.ports {
            call(
                dialect.as_mut(),
                &mut Port::new(now, state, &mut self.station, &mut self.outputs),
            );
        }
    }
}
