use super::{FRAME, RATE};

/// The last seconds of audio at [`RATE`], in one piece, so that a decoder can look back after a
/// cheap detector has fired. It is unfiltered below 3.2 kHz, DC included. Before the start of
/// the input it holds silence.
pub(crate) struct Tape {
    /// Twice [`Tape::LENGTH`]; the newer half moves to the front when it is full.
    samples: Box<[f32]>,
    filled: usize,
    position: i64,
}

impl Tape {
    /// How far back the tape reaches, in samples.
    pub const LENGTH: usize = 4 * RATE as usize;

    pub fn new() -> Self {
        Self { samples: vec![0.0; 2 * Self::LENGTH].into(), filled: Self::LENGTH, position: 0 }
    }

    pub fn append(&mut self, frame: &[f32; FRAME]) {
        if self.filled + FRAME > self.samples.len() {
            self.samples.copy_within(self.filled - Self::LENGTH..self.filled, 0);
            self.filled = Self::LENGTH;
        }
        self.samples[self.filled..][..FRAME].copy_from_slice(frame);
        self.filled += FRAME;
        self.position += FRAME as i64;
    }

    /// The number of samples since the start of the input.
    pub fn position(&self) -> i64 {
        self.position
    }

    /// The newest `count` samples, at most [`Tape::LENGTH`].
    pub fn last(&self, count: usize) -> &[f32] {
        &self.samples[self.filled - count..self.filled]
    }

    /// `count` samples from position `start`, if all of them are on the tape.
    pub fn get(&self, start: i64, count: usize) -> Option<&[f32]> {
        let back = usize::try_from(self.position - start).ok()?;
        (count <= back && back <= Self::LENGTH).then(|| &self.last(back)[..count])
    }

    /// A position as seconds from the start of the input.
    pub fn seconds(position: i64) -> f64 {
        position.max(0) as f64 / f64::from(RATE)
    }
}
