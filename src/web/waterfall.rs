//! A channel's spectrum over time. `assets/waterfall.js` draws it, and knows these figures too.

use std::f32::consts::PI;
use std::sync::Arc;

use crossbeam_channel::Receiver;
use realfft::{RealFftPlanner, RealToComplex};

use crate::io::sound::Tap;

/// At 16 kHz: 32 ms and 31.25 Hz, which separates the tones of a call in time and in pitch.
const WINDOW: usize = 512;
/// 25 ms from column to column.
const HOP: usize = 400;
/// Up to 3250 Hz.
const BINS: usize = 104;
/// Each bin is one character from `0` upwards, in steps of 1.25 dB from -100 dBFS.
const FLOOR_DB: f32 = -100.0;
const STEP_DB: f32 = 1.25;
const STEPS: f32 = 78.0;

pub struct Waterfall {
    blocks: Receiver<Vec<f32>>,
    pending: Vec<f32>,
    fft: Arc<dyn RealToComplex<f32>>,
}

impl Waterfall {
    pub fn new(tap: &Tap) -> Self {
        Self {
            blocks: tap.subscribe(),
            pending: Vec::new(),
            fft: RealFftPlanner::new().plan_fft_forward(WINDOW),
        }
    }

    /// The columns since the last call, lowest frequency first.
    pub fn columns(&mut self) -> Vec<String> {
        self.pending.extend(self.blocks.try_iter().flatten());
        let columns: Vec<String> =
            self.pending.windows(WINDOW).step_by(HOP).map(|samples| self.column(samples)).collect();
        self.pending.drain(..columns.len() * HOP);
        columns
    }

    fn column(&self, samples: &[f32]) -> String {
        // A Hann window, scaled so that a full-scale sine comes out as 1.
        let weight =
            |at: usize| (PI * at as f32 / WINDOW as f32).sin().powi(2) * 4.0 / WINDOW as f32;
        let mut weighted: Vec<f32> =
            samples.iter().enumerate().map(|(at, sample)| sample * weight(at)).collect();
        let mut bins = self.fft.make_output_vec();
        self.fft.process(&mut weighted, &mut bins).ok();
        let step =
            |power: f32| ((10.0 * power.log10() - FLOOR_DB) / STEP_DB).clamp(0.0, STEPS) as u8;
        bins[..BINS].iter().map(|bin| char::from(b'0' + step(bin.norm_sqr()))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_shows_at_its_pitch_and_level() {
        let tap = Tap::default();
        let mut waterfall = Waterfall::new(&tap);
        tap.feed(48_000).unwrap().push(
            &bosmodem_dsp::Signal::tone(1750.0, 1.0)
                .samples(48_000)
                .map(|x| 0.105 * x)
                .collect::<Vec<_>>(),
        );
        let columns = waterfall.columns();
        assert_eq!(columns.len(), 39);
        assert_eq!(
            columns[20].bytes().enumerate().max_by_key(|(_, step)| *step),
            Some((56, b'0' + 64))
        );
    }
}
