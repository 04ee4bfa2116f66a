//! Watches the spectrogram for a few different tones in a row. It only has to notice some tones
//! of a sequence, and may well be fooled: the close look finds the rest and decides.

use std::ops::Range;

use multiversion::multiversion;

use super::rules::Rules;
use crate::tones::{BIN_HZ, BINS, HOP, Spectrum, peak};

/// Spectra are averaged over the length of a tone, but over no more than this many.
const MOST_HOPS: usize = 4;
/// So many glimpses in a row are worth a look.
const GLIMPSES: usize = 3;

/// A tone as the spectrogram shows it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Glimpse {
    /// When it was most prominent, in slices.
    pub time: i64,
    bin: usize,
    prominence: f32,
    /// Whether it had a spectrum to itself at some time, as the harmonics of a voice seldom do.
    is_alone: bool,
}

impl Glimpse {
    pub fn hz(&self) -> f32 {
        self.bin as f32 * BIN_HZ
    }
}

pub struct Cue {
    bins: Range<usize>,
    /// The prominences of the last `hops` spectra, in no order.
    recent: [[f32; BINS]; MOST_HOPS],
    hops: usize,
    /// Noise reaches this mean prominence about once a second.
    threshold: f32,
    /// Glimpses further apart than this are not in a row; one tone between them may be missed.
    patience: i64,
    needed: usize,
    current: Option<Glimpse>,
    last_seen: i64,
    in_a_row: usize,
    /// The best glimpse of the row that has not been handed out.
    best: Option<Glimpse>,
}

impl Cue {
    pub fn new(rules: &Rules) -> Self {
        let hops = ((rules.usual / HOP) as usize).clamp(1, MOST_HOPS);
        Self {
            bins: Spectrum::bins(rules.range_hz[0], rules.range_hz[1]),
            recent: [[0.0; BINS]; MOST_HOPS],
            hops,
            threshold: [8.0, 6.4, 5.2, 4.5][hops - 1],
            patience: rules.usual * 5 / 2,
            needed: GLIMPSES.min(rules.min_tones),
            current: None,
            last_seen: 0,
            in_a_row: 0,
            best: None,
        }
    }

    /// Takes the next spectrum, and gives a tone from which to start if one is worth a look.
    pub fn hop(&mut self, spectrum: &Spectrum) -> Option<Glimpse> {
        let slot = (spectrum.time / HOP).rem_euclid(self.hops as i64) as usize;
        self.recent[slot] = spectrum.prominence;
        let (bin, sum) = most_prominent(&self.recent[..self.hops], self.bins.clone());
        let time = spectrum.time - (self.hops as i64 - 1) * HOP / 2;
        let seen = Glimpse { time, bin, prominence: sum / self.hops as f32, is_alone: false };
        let is_tone = seen.prominence >= self.threshold;

        let ended = self.current.take_if(|tone| !is_tone || tone.bin.abs_diff(bin) > 1);
        let cue = ended.filter(|tone| tone.is_alone).and_then(|tone| self.count(tone));
        if is_tone {
            let is_alone = self.current.is_some_and(|tone| tone.is_alone) || spectrum.is_alone(bin);
            self.current = Some(Glimpse { is_alone, ..better(self.current, seen) });
            if is_alone && time - std::mem::replace(&mut self.last_seen, time) > self.patience {
                (self.in_a_row, self.best) = (0, None);
            }
        }
        cue
    }

    fn count(&mut self, tone: Glimpse) -> Option<Glimpse> {
        self.in_a_row = self.needed.min(self.in_a_row + 1);
        self.best = Some(better(self.best, tone));
        self.best.take_if(|_| self.in_a_row == self.needed)
    }
}

/// The more prominent of two, or the later one if they are about equal.
fn better(earlier: Option<Glimpse>, later: Glimpse) -> Glimpse {
    earlier.filter(|earlier| earlier.prominence > 1.02 * later.prominence).unwrap_or(later)
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn most_prominent(spectra: &[[f32; BINS]], bins: Range<usize>) -> (usize, f32) {
    let mut sums = [0.0; BINS];
    for spectrum in spectra {
        sums.iter_mut().zip(spectrum).for_each(|(sum, prominence)| *sum += prominence);
    }
    let bin = peak(&sums, bins);
    (bin, sums[bin])
}
