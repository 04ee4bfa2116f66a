use crate::front::Tape;
use crate::{Event, Settings};

pub(crate) struct Decoder;

impl Decoder {
    pub fn new(_settings: &Settings) -> Self {
        Self
    }

    pub fn frame(&mut self, _tape: &Tape, _events: &mut Vec<Event>) {}
}
