//! Watches the spectrogram for a row tone and a column tone that stand out together.

use std::ops::Range;

use multiversion::multiversion;

use super::{COLUMNS_HZ, ROWS_HZ};
use crate::tones::{BIN_HZ, Spectrum, peak};

/// The SNR that each tone needs, and both together.
const LEAST_SNR: f32 = 3.5;
const LEAST_SUM: f32 = 13.0;
/// Neither tone is weaker than this share of the other, nor both than this share of a third.
const LEAST_BALANCE: f32 = 1.0 / 40.0;
const LEAST_SHARE: f32 = 0.5;
/// The share by which a tone may be off. It is wide enough for near misses.
const NOTICED: f32 = 0.04;

pub struct Cue {
    /// The time and the power of the pair in the last spectrum.
    last: Option<(i64, f32)>,
}

impl Cue {
    pub fn new() -> Self {
        Self { last: None }
    }

    /// Takes the next spectrum, and gives a time at which a pair had about its full power.
    pub fn hop(&mut self, spectrum: &Spectrum) -> Option<i64> {
        let power = self.pair(spectrum);
        let last = std::mem::replace(&mut self.last, power.map(|power| (spectrum.time, power)));
        let (time, before) = last?;
        (power.unwrap_or(0.0) < 1.3 * before).then_some(time)
    }

    /// Whether the last spectrum had a pair, which may yet become a cue.
    pub fn is_rising(&self) -> bool {
        self.last.is_some()
    }

    /// The power of the strongest pair, if it may be a key.
    fn pair(&self, spectrum: &Spectrum) -> Option<f32> {
        let bins = peaks(spectrum);
        let [row, column] = bins.map(|bin| spectrum.power[bin]);
        let snrs = bins.map(|bin| spectrum.power[bin] / spectrum.floor(bin));
        let may_be_key = snrs[0].min(snrs[1]) >= LEAST_SNR
            && snrs[0] + snrs[1] >= LEAST_SUM
            && row.min(column) >= LEAST_BALANCE * row.max(column)
            && row + column >= LEAST_SHARE * spectrum.strongest
            && is_near(spectrum, bins[0], ROWS_HZ)
            && is_near(spectrum, bins[1], COLUMNS_HZ);
        may_be_key.then_some(row + column)
    }
}

/// The strongest bin of the rows, and that of the columns.
#[multiversion(targets("x86_64+avx2+fma"))]
fn peaks(spectrum: &Spectrum) -> [usize; 2] {
    [peak(&spectrum.power, bins(ROWS_HZ)), peak(&spectrum.power, bins(COLUMNS_HZ))]
}

#[inline(always)]
fn bins(group: [f64; 4]) -> Range<usize> {
    Spectrum::bins(group[0] as f32 * (1.0 - NOTICED), group[3] as f32 * (1.0 + NOTICED))
}

/// Whether there is a peak at `bin` that is near one of `tones`.
fn is_near(spectrum: &Spectrum, bin: usize, tones: [f64; 4]) -> bool {
    let [below, here, above] = [bin - 1, bin, bin + 1].map(|bin| spectrum.power[bin].sqrt());
    // Exact for a steady tone under a Hann window.
    let hz = (bin as f32 + 2.0 * (above - below) / (below + 2.0 * here + above)) * BIN_HZ;
    here >= below.max(above) && tones.iter().any(|&tone| (hz / tone as f32 - 1.0).abs() <= NOTICED)
}
