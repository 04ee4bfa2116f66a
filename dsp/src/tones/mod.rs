use crate::front::Tape;
use crate::{Event, Settings};

pub(crate) struct Tones;

impl Tones {
    pub fn new(_settings: &Settings) -> Result<Self, crate::Error> {
        Ok(Self)
    }

    pub fn frame(&mut self, _tape: &Tape, _events: &mut Vec<Event>) {}
}
