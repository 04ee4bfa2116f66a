use crate::Event;
use crate::front::Tape;

pub(crate) struct Decoder;

impl Decoder {
    pub fn new() -> Self {
        Self
    }

    pub fn frame(&mut self, _tape: &Tape, _events: &mut Vec<Event>) {}
}
