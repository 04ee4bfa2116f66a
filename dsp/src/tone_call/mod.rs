//! Tone calls (Tonruf): one held tone. Send one with [`Signal::tone`](crate::Signal::tone).
//!
//! The standard calls are accepted within 2 % and refused from 3.5 %. A tone is reported once,
//! as soon as it has lasted long enough, however long it is held.

mod decoder;

pub(crate) use decoder::Decoder;

/// Tone calls I, II and III.
pub const STANDARD: [ToneCall; 3] = [ToneCall::new(1750), ToneCall::new(2135), ToneCall::new(2800)];

/// A tone to listen for. Start from [`ToneCall::new`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ToneCall {
    /// The nominal frequency, from 300 to 3100 Hz.
    pub hz: u32,
    /// The share by which the frequency may be off, from 0.005 to 0.2.
    pub tolerance: f64,
    /// How long the tone must last, from 0.05 to 10 s.
    pub min_seconds: f64,
}

impl ToneCall {
    /// A tone within 2 % of `hz` that lasts at least 0.4 s.
    pub const fn new(hz: u32) -> Self {
        Self { hz, tolerance: 0.02, min_seconds: 0.4 }
    }
}
