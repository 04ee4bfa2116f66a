//! The one stage that always runs: a coarse spectrum every 20 ms. It decides nothing. It tells the
//! decoders when and where a closer look is worth its cost.

use std::f32::consts::PI;
use std::ops::Range;

use multiversion::multiversion;

use super::floor::{self, BANDS, FIRST_BAND};
use super::fourier::Fourier;
use super::span::SLICE;
use crate::front::{RATE, Tape};

/// Slices from one spectrum to the next.
pub const HOP: i64 = 8;
/// 53 ms. Under a Hann window that matches the shortest tones, of 40 ms.
const SIZE: usize = 512;
const BAND_BINS: usize = 8;
pub const BINS: usize = BANDS * BAND_BINS;
pub const BIN_HZ: f32 = RATE as f32 / SIZE as f32;
/// A tone spreads over this many bins on either side.
const LOBE_BINS: usize = 2;
/// Noise rarely rises further above its floor.
const NOISE_PEAK: f32 = 7.0;
/// The prominence of a tone that has the spectrum to itself.
const FULL_PROMINENCE: f32 = 20.0;
/// The geometric mean of bands of noise lies below their mean by this factor.
const FLOOR_BIAS: f32 = 1.12;

/// The newest spectrum.
pub struct Spectrum {
    /// The slice in the middle of its window.
    pub time: i64,
    pub power: [f32; BINS],
    /// Power over the noise floor and over a share of the strongest tone. It is about 1 in noise,
    /// and low for the lesser harmonics of a voice or of data.
    pub prominence: [f32; BINS],
    /// By how much the strongest tone exceeds the peaks of the noise.
    pub strongest: f32,
    floor: [f32; BANDS],
}

impl Spectrum {
    /// The bins nearest to the frequencies from `low` to `high` Hz.
    pub fn bins(low: f32, high: f32) -> Range<usize> {
        let bin = |hz: f32| ((hz / BIN_HZ + 0.5) as usize).min(BINS - 1);
        bin(low)..bin(high) + 1
    }

    /// The bins nearest to the frequencies that differ from `hz` by up to the share `tolerance`.
    pub fn bins_around(hz: f32, tolerance: f32) -> Range<usize> {
        Self::bins(hz * (1.0 - tolerance), hz * (1.0 + tolerance))
    }

    /// Whether `bin` stands out, and nothing else does but the octave that lopsided clipping adds.
    pub fn is_alone(&self, bin: usize) -> bool {
        let limit = self.prominence[bin].min(NOISE_PEAK);
        let is_quiet = |from: usize, to: usize| {
            let bins = self.prominence.get(from..to.saturating_sub(LOBE_BINS).min(BINS));
            !bins.unwrap_or_default().iter().fold(false, |any, &it| any | (it >= limit))
        };
        let after = |bin: usize| bin + LOBE_BINS + 1;
        is_quiet(FIRST_BAND * BAND_BINS, bin)
            && is_quiet(after(bin), 2 * bin - 1)
            && is_quiet(after(2 * bin + 1), usize::MAX)
    }

    pub fn floor(&self, bin: usize) -> f32 {
        self.floor[bin / BAND_BINS]
    }
}

/// The largest of `values`, none of them negative.
#[inline(always)]
pub fn largest(values: &[f32]) -> f32 {
    // Such floats are ordered like their bits, and a maximum of integers vectorises.
    f32::from_bits(values.iter().fold(0, |most, value| most.max(value.to_bits() as i32)) as u32)
}

/// The bin in `bins` with the largest of `values`.
#[inline(always)]
pub fn peak(values: &[f32; BINS], bins: Range<usize>) -> usize {
    // The bin takes the place of the lowest eight bits, so that one maximum finds both.
    let tagged = |(value, bin): (&f32, i32)| value.to_bits() as i32 & !0xFF | bin;
    let first = bins.start as i32;
    (values[bins].iter().zip(first..).map(tagged).fold(first, i32::max) & 0xFF) as usize
}

pub struct Spectrogram {
    fourier: Fourier,
    window: [f32; SIZE],
    spectrum: Spectrum,
}

impl Spectrogram {
    pub fn new() -> Self {
        let hann = |at: usize| (PI * at as f32 / SIZE as f32).sin().powi(2);
        Self {
            fourier: Fourier::new(SIZE),
            window: std::array::from_fn(|at| hann(at) * 4.0 / SIZE as f32),

            spectrum: Spectrum {
                time: 0,
                power: [0.0; BINS],
                prominence: [0.0; BINS],
                strongest: 0.0,
                floor: [0.0; BANDS],
            },
        }
    }

    /// The next spectrum, if one is due.
    pub fn frame(&mut self, tape: &Tape) -> Option<&Spectrum> {
        if tape.position() % (HOP * SLICE as i64) != 0 {
            return None;
        }
        self.spectrum.power = [0.0; BINS];
        self.fourier.add_power(tape.last(SIZE), &self.window, 1.0, &mut self.spectrum.power);
        self.spectrum.time = (tape.position() - SIZE as i64 / 2) / SLICE as i64;
        weigh(&mut self.spectrum);
        Some(&self.spectrum)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn weigh(spectrum: &mut Spectrum) {
    let bands = spectrum.power.as_chunks::<BAND_BINS>().0;
    let mut means = [0.0; BANDS];
    for (mean, band) in means.iter_mut().zip(bands) {
        *mean = band.iter().sum::<f32>() * (FLOOR_BIAS / BAND_BINS as f32);
    }
    spectrum.floor = floor::smooth(&means);

    let mut floors = [0.0; BINS];
    for (bins, floor) in floors.as_chunks_mut::<BAND_BINS>().0.iter_mut().zip(spectrum.floor) {
        *bins = [floor; BAND_BINS];
    }
    let excess = |bin: usize| (spectrum.power[bin] - NOISE_PEAK * floors[bin]).to_bits() as i32;
    let strongest = (FIRST_BAND * BAND_BINS..BINS).map(excess).fold(0, i32::max);
    spectrum.strongest = f32::from_bits(strongest as u32);
    let masking = spectrum.strongest / FULL_PROMINENCE;
    for ((out, power), floor) in spectrum.prominence.iter_mut().zip(&spectrum.power).zip(floors) {
        *out = power / floor.max(masking);
    }
}
