//! The UGA 198 module: one for each channel, all on one single-wire bus.

mod decoders;
mod module;
mod registers;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use anyhow::ensure;
use serde::Deserialize;

use super::{ClientId, Dialect, Port, UsedLines};
use crate::station::{Notice, Store};
use module::Module;

const START: u8 = b'$';
const END: u8 = b'\r';
const BROADCAST: u8 = b'S';
/// Set in the type of every answer.
const ANSWER_BIT: u8 = 0x80;
const REFUSAL: u8 = b'-';
/// Twice the longest telegram.
const MAX_TELEGRAM: usize = 40;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {
    echo: bool,
    #[serde(rename = "module")]
    modules: Vec<Wiring>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { echo: true, modules: Vec::new() }
    }
}

/// The named lines behind one module's pins.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Wiring {
    channel: u8,
    ptt_in: Option<String>,
    dec1: Option<String>,
    dec2: Option<String>,
}

impl Settings {
    pub fn lines(&self) -> UsedLines {
        UsedLines {
            inputs: self.modules.iter().filter_map(|it| it.ptt_in.clone()).collect(),
            outputs: self
                .modules
                .iter()
                .flat_map(|it| [it.dec1.clone(), it.dec2.clone()])
                .flatten()
                .collect(),
        }
    }
}

pub struct Uga {
    echo: bool,
    modules: Vec<Module>,
    /// What each client has sent since a `$`.
    telegrams: BTreeMap<ClientId, Vec<u8>>,
}

impl Uga {
    pub fn new(settings: Settings, channels: &[u8], store: &Store) -> anyhow::Result<Self> {
        for Wiring { channel, .. } in &settings.modules {
            ensure!(
                channels.contains(channel),
                "[[port.uga.module]] names channel {channel}, which this port does not serve"
            );
        }
        let is_alone = channels.len() == 1;
        ensure!(
            is_alone || channels.iter().all(|&channel| channel < 16),
            "a bus has addresses for channels 0 to 15; name them in `channels`"
        );
        let module = |&channel: &u8| {
            let wiring = settings.modules.iter().find(|it| it.channel == channel).cloned();
            Module::new(
                wiring.unwrap_or(Wiring { channel, ..Wiring::default() }),
                if is_alone { 0xF } else { channel },
                store,
            )
        };
        Ok(Self {
            echo: settings.echo,
            modules: channels.iter().map(module).collect::<Result<_, _>>()?,
            telegrams: BTreeMap::new(),
        })
    }

    fn telegram(&mut self, client: ClientId, telegram: &[u8], port: &mut Port) {
        let &[sender @ (b'0'..=b'9' | b'A'..=b'Z'), receiver, ref command @ ..] = telegram else {
            return port.complain(format!(
                "\"${}\" has no addresses to answer to",
                telegram.escape_ascii()
            ));
        };
        // Another module's answer, on a bus that is shared with real ones.
        if command.first().is_some_and(|kind| kind & ANSWER_BIT != 0) {
            return;
        }
        for module in self
            .modules
            .iter_mut()
            .filter(|module| [module.address(), BROADCAST].contains(&receiver))
        {
            let address = module.address();
            let answer = match module.obey(client, command, port) {
                Ok(None) => continue,
                Ok(Some(data)) => [&[command[0] | ANSWER_BIT], data.as_bytes()].concat(),
                Err(reason) => {
                    port.complain(format!("\"${}\" is refused: {reason}", telegram.escape_ascii()));
                    vec![REFUSAL | ANSWER_BIT]
                }
            };
            port.send(client, [&[START, address, sender], &answer[..], &[END]].concat());
        }
    }
}

impl Dialect for Uga {
    fn start(&mut self, port: &mut Port) {
        self.modules.iter_mut().for_each(|module| module.listen(port));
    }

    fn connected(&mut self, client: ClientId, port: &mut Port) {
        // The port's own speed stands for the register's default.
        if self.modules.iter().any(Module::is_fast) {
            port.set_baud(client, module::FAST_BAUD);
        }
    }

    fn received(&mut self, client: ClientId, bytes: &[u8], port: &mut Port) {
        for piece in bytes.split_inclusive(|&byte| byte == END) {
            if self.echo {
                port.send(client, piece);
            }
            for &byte in piece {
                match (byte, self.telegrams.get_mut(&client)) {
                    (START, _) => drop(self.telegrams.insert(client, Vec::new())),
                    (END, _) => self
                        .telegrams
                        .remove(&client)
                        .into_iter()
                        .for_each(|it| self.telegram(client, &it, port)),
                    (_, Some(telegram)) if telegram.len() < MAX_TELEGRAM => telegram.push(byte),
                    _ => {}
                }
            }
        }
    }

    fn disconnected(&mut self, client: ClientId, _port: &mut Port) {
        self.telegrams.remove(&client);
    }

    fn notice(&mut self, notice: &Notice, port: &mut Port) {
        self.modules.iter_mut().for_each(|module| module.notice(notice, port));
    }

    fn tick(&mut self, port: &mut Port) {
        self.modules.iter_mut().for_each(|module| module.tick(port));
    }
}
