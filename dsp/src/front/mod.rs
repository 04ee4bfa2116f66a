//! The front end that all decoders share: one resampler, and a tape of the recent past.

mod resampler;
mod tape;

pub use resampler::Resampler;
pub(crate) use tape::Tape;

use crate::Error;

/// The internal rate: eight samples to a bit at 1200 Bd, four at 2400 Bd.
pub(crate) const RATE: u32 = 9600;
/// Decoders run once per frame of 10 ms, wherever the caller's blocks end.
pub(crate) const FRAME: usize = 96;
/// Input is resampled in pieces of this length, so that buffers have a fixed size.
const PIECE: usize = 2048;

pub(crate) struct Front {
    resampler: Resampler,
    /// Resampled samples that do not fill a frame yet.
    pending: Vec<f32>,
    tape: Tape,
    last_input: f32,
    rate: u32,
}

impl Front {
    pub fn new(rate: u32) -> Result<Self, Error> {
        Ok(Self {
            resampler: Resampler::new(rate, RATE)?,
            pending: Vec::with_capacity(PIECE * RATE as usize / rate as usize + 2 * FRAME),
            tape: Tape::new(),
            last_input: 0.0,
            rate,
        })
    }

    /// Calls `on_frame` each time the tape has grown by one frame.
    pub fn push(&mut self, samples: &[f32], mut on_frame: impl FnMut(&Tape)) {
        for piece in samples.chunks(PIECE) {
            self.resampler.push(piece, &mut self.pending);
            let (frames, rest) = self.pending.as_chunks::<FRAME>();
            for frame in frames {
                self.tape.append(frame);
                on_frame(&self.tape);
            }
            self.pending.drain(..self.pending.len() - rest.len());
        }
        self.last_input = samples.last().copied().unwrap_or(self.last_input);
    }

    /// Continues for `frames` with the last sample held, since a step to zero would be a click.
    pub fn run_out(&mut self, frames: usize, on_frame: impl FnMut(&Tape)) {
        let count = frames * FRAME * self.rate as usize / RATE as usize;
        self.push(&vec![self.last_input; count], on_frame);
    }
}
