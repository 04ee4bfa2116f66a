//! Time as the tone decoders count it: in slices of 5 ms from the start of the input.

use crate::front::{RATE, Tape};

/// Samples in a slice.
pub const SLICE: usize = 48;
pub const SLICES_PER_SECOND: f32 = RATE as f32 / SLICE as f32;

/// The limits of a segment. A longer tone takes several, since it does not keep its phase for ever.
pub const SHORTEST: i64 = slices(0.02);
pub const LONGEST: i64 = slices(0.12);

/// The nearest number of slices.
pub const fn slices(seconds: f64) -> i64 {
    (seconds * SLICES_PER_SECOND as f64 + 0.5) as i64
}

pub fn milliseconds(slices: f32) -> u32 {
    (slices.round_ties_even() * 1000.0 / SLICES_PER_SECOND) as u32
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

    /// The slices that it shares with `other`, or less the slices between them.
    pub fn overlap(self, other: Self) -> i64 {
        self.end.min(other.end) - self.start.max(other.start)
    }

    /// It in `count` equal parts.
    pub fn parts(self, count: i64) -> impl Iterator<Item = Self> {
        let edge = move |at: i64| self.start + self.length() * at / count;
        (0..count).map(move |at| Self::new(edge(at), edge(at + 1)))
    }

    pub fn times(self) -> std::ops::Range<i64> {
        self.start..self.end
    }

    /// The segment in its middle. Of a very long one, that in the middle of its last 2 s.
    pub fn core(self) -> Self {
        let middle = self.middle().max(self.end - slices(1.0));
        Self::around(middle, self.length().clamp(SHORTEST, LONGEST))
    }

    /// Longer by `reach` on either side.
    pub fn widened(self, reach: i64) -> Self {
        Self::new(self.start - reach, self.end + reach)
    }

    /// The 25 ms before it and those after it, beyond the slice that its edges blur.
    pub fn sides(self) -> [Self; 2] {
        let Self { start, end } = self.widened(1);
        [Self::new(start - slices(0.025), start), Self::new(end, end + slices(0.025))]
    }

    pub fn delayed(self, delay: i64) -> Self {
        Self::new(self.start + delay, self.end + delay)
    }

    /// Without what lies before `start`.
    pub fn since(self, start: i64) -> Self {
        Self::new(self.start.max(start), self.end)
    }

    /// The start and the end in seconds. Slice 0 has its middle at the start of the input.
    pub fn seconds(self) -> [f64; 2] {
        [self.start, self.end].map(|slice| Tape::seconds((2 * slice - 1) * SLICE as i64 / 2))
    }
}
