//! A channel's spectrum over time. `assets/waterfall.js` draws it, and knows these figures too.

use crossbeam_channel::Receiver;

use crate::io::sound::Tap;
use crate::render::spectrum::{FLOOR_DBFS, Spectrum};

/// 25 ms from column to column.
const HOP: usize = 400;
/// Each bin is one character from `0` upwards, in steps of 1.25 dB.
const STEP_DB: f32 = 1.25;
const STEPS: f32 = 78.0;

pub struct Waterfall {
    blocks: Receiver<Vec<f32>>,
    spectrum: Spectrum,
}

impl Waterfall {
    pub fn new(tap: &Tap) -> Self {
        Self { blocks: tap.subscribe(), spectrum: Spectrum::new(HOP) }
    }

    /// The columns since the last call, lowest frequency first.
    pub fn columns(&mut self) -> Vec<String> {
        let character =
            |dbfs: &f32| char::from(b'0' + ((dbfs - FLOOR_DBFS) / STEP_DB).min(STEPS) as u8);
        let columns = self.spectrum.columns(self.blocks.try_iter().flatten());
        columns.iter().map(|column| column.iter().map(character).collect()).collect()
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
        assert_eq!(columns.len(), 40);
        assert_eq!(
            columns[20].bytes().enumerate().max_by_key(|(_, step)| *step),
            Some((56, b'0' + 64))
        );
    }
}
