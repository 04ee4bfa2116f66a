//! Time as the tone decoders count it: in slices of 2.5 ms from the start of the input.

use crate::front::{RATE, Tape};

/// Samples in a slice.
pub const SLICE: usize = 24;
const SLICES_PER_SECOND: f64 = RATE as f64 / SLICE as f64;

/// The nearest number of slices.
pub const fn slices(seconds: f64) -> i64 {
    (seconds * SLICES_PER_SECOND + 0.5) as i64
}

pub fn milliseconds(slices: i64) -> u32 {
    (slices as f64 * 1000.0 / SLICES_PER_SECOND) as u32
}

/// The end of what a [`Lens`](super::Lens) can look at: its filter needs a slice beyond.
pub fn now(tape: &Tape) -> i64 {
    tape.position() / SLICE as i64 - 1
}

/// The start of what a [`Lens`](super::Lens) can look at.
pub fn oldest(tape: &Tape) -> i64 {
    (tape.position() - Tape::LENGTH as i64) / SLICE as i64 + 1
}

/// The slices from `start` up to `end`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub fn new(start: i64, end: i64) -> Self {
        Self { start, end }
    }

    pub fn around(middle: i64, length: i64) -> Self {
        Self::new(middle - length / 2, middle - length / 2 + length)
    }

    pub fn length(self) -> i64 {
        self.end - self.start
    }

    pub fn middle(self) -> i64 {
        self.start + self.length() / 2
    }

    /// Longer by `reach` on either side.
    pub fn widened(self, reach: i64) -> Self {
        Self::new(self.start - reach, self.end + reach)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub fn delayed(self, delay: i64) -> Self {
        Self::new(self.start + delay, self.end + delay)
    }

    /// Without what lies after `end`.
    pub fn until(self, end: i64) -> Self {
        Self::new(self.start, self.end.min(end))
    }

    /// Without what lies before `start`.
    pub fn since(self, start: i64) -> Self {
        Self::new(self.start.max(start), self.end)
    }

    /// The start and the end in seconds.
    pub fn seconds(self) -> [f64; 2] {
        [self.start, self.end].map(|slice| Tape::seconds(slice * SLICE as i64))
    }
}
