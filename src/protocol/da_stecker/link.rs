//! One ELS's connection: its frames, its ids and its timers.

use super::frame::{self, Deframer};
use crate::protocol::{ClientId, Port};

const ACKNOWLEDGE_SECONDS: f64 = 10.0;
const NOP_SECONDS: f64 = 20.0;
const SILENCE_SECONDS: f64 = 60.0;

pub struct Link {
    client: ClientId,
    pub deframer: Deframer,
    /// Between INI and QUIT.
    pub is_up: bool,
    pub wants_pages: bool,
    next_id: u8,
    /// Ids that are to be acknowledged, and by when.
    unacknowledged: Vec<(u8, f64)>,
    last_sent: f64,
    /// `None` once the link has been given up.
    last_heard: Option<f64>,
}

impl Link {
    pub fn new(client: ClientId, now: f64) -> Self {
        Self {
            client,
            deframer: Deframer::default(),
            is_up: false,
            wants_pages: false,
            next_id: 0,
            unacknowledged: Vec::new(),
            last_sent: now,
            last_heard: Some(now),
        }
    }

    /// An answer carries the id of what it answers.
    pub fn answer(&mut self, id: u8, name: &str, parameters: &[(char, String)], port: &mut Port) {
        self.last_sent = port.now.seconds;
        port.send(self.client, frame::encode(id, name, parameters));
    }

    /// Sends of our own accord. With `is_due`, the link is lost unless the ELS acknowledges it.
    pub fn tell(
        &mut self,
        name: &str,
        parameters: &[(char, String)],
        is_due: bool,
        port: &mut Port,
    ) {
        self.answer(self.next_id, name, parameters, port);
        self.unacknowledged
            .extend(is_due.then_some((self.next_id, port.now.seconds + ACKNOWLEDGE_SECONDS)));
        self.next_id = self.next_id.wrapping_add(1);
    }

    pub fn heard(&mut self, now: f64) {
        self.last_heard = Some(now);
    }

    pub fn acknowledged(&mut self, id: u8) {
        self.unacknowledged.retain(|(waiting, _)| *waiting != id);
    }

    /// A socket is closed. On a serial line, the ELS can begin again with INI.
    pub fn end(&mut self, port: &mut Port) {
        *self = Self {
            deframer: std::mem::take(&mut self.deframer),
            last_heard: None,
            ..Self::new(self.client, port.now.seconds)
        };
        port.close(self.client);
    }

    pub fn tick(&mut self, port: &mut Port) {
        let now = port.now.seconds;
        let is_silent = self.last_heard.is_some_and(|heard| now - heard >= SILENCE_SECONDS);
        if is_silent || self.unacknowledged.iter().any(|(_, due)| now >= *due) {
            if self.is_up {
                port.complain(if is_silent {
                    "the ELS is lost: it has been silent for 60 s"
                } else {
                    "the ELS is lost: it did not acknowledge within 10 s"
                });
                self.tell("QUIT", &[], false, port);
            }
            self.end(port);
        } else if self.is_up && now - self.last_sent >= NOP_SECONDS {
            self.tell("NOP", &[], true, port);
        }
    }
}
