//! A power spectrum, and its peaks measured against the noise beside them.
//!
//! Noise on a radio channel is neither white nor steady, so there is no floor but the one in the
//! same spectrum, within a few hundred hertz.

use std::f32::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;
use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use crate::front::RATE;

/// Where tones are looked for, in Hz.
pub(crate) const BAND: Range<f32> = 290.0..3140.0;

/// The rough floor is one value for each of eleven zones of 300 Hz.
const ZONES: usize = 11;
const ZONES_TO_NYQUIST: usize = 16;
/// The exact floor is the mean over this many hertz on either side.
const FLOOR_REACH_HZ: f32 = 450.0;
/// The mean of noise power is this much above its geometric mean.
const MEAN_OVER_GEOMETRIC: f32 = 1.78;
/// Nothing counts as signal below -100 dBFS, or 50 dB below the strongest bin.
const ABSOLUTE_FLOOR: f32 = 1e-10;
const RELATIVE_FLOOR: f32 = 1e-5;
/// Each edge of a flat window takes this many samples.
const TAPER: usize = 48;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Peak {
    pub hz: f32,
    /// 1 for a full-scale sine.
    pub power: f32,
    /// The power over the noise in `bandwidth`. In noise alone, a bin exceeds `x` once in `e^x`.
    pub ratio: f32,
    pub bandwidth: f32,
}

impl Peak {
    /// Noise does not reach this ratio.
    pub const SURE: f32 = 25.0;

    /// The share by which it is above `nominal`.
    pub fn offset_from(&self, nominal: f32) -> f32 {
        self.hz / nominal - 1.0
    }

    /// Whether `rival` is either noise or `factor` times weaker.
    pub fn dominates(&self, rival: &Self, factor: f32) -> bool {
        const LOUDEST_NOISE: f32 = 14.0;
        self.power >= factor * rival.power
            || rival.ratio < LOUDEST_NOISE && self.ratio > rival.ratio + 2.0
    }
}

pub(crate) struct Spectrum {
    /// From the shortest to the longest.
    ffts: Vec<Arc<dyn RealToComplex<f32>>>,
    /// The whole of a rounded window, or the rising edge of a flat one.
    window: Vec<f32>,
    input: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: Vec<f32>,
    floors: [f32; ZONES],
    lowest_floor: f32,
    bin_hz: f32,
    /// The window's noise bandwidth.
    bandwidth: f32,
}

impl Spectrum {
    /// The most samples in a flat window.
    pub const MAX_PROBE: usize = 1920;

    fn new(sizes: &[usize], window: Vec<f32>) -> Self {
        let mut planner = RealFftPlanner::new();
        let ffts: Vec<_> = sizes.iter().map(|&size| planner.plan_fft_forward(size)).collect();
        let longest = sizes[sizes.len() - 1];
        Self {
            scratch: vec![
                Complex32::ZERO;
                ffts.iter().map(|fft| fft.get_scratch_len()).max().unwrap_or(0)
            ],
            ffts,
            window,
            input: vec![0.0; longest],
            bins: vec![Complex32::ZERO; longest / 2 + 1],
            power: vec![0.0; longest / 2 * ZONES / ZONES_TO_NYQUIST],
            floors: [ABSOLUTE_FLOOR; ZONES],
            lowest_floor: ABSOLUTE_FLOOR,
            bin_hz: RATE as f32 / longest as f32,
            bandwidth: 1.5 * RATE as f32 / longest as f32,
        }
    }

    /// With a Hann window of `length`, for tones whose edges are unknown.
    pub fn rounded(length: usize) -> Self {
        let weight =
            |at| (PI * (at as f32 + 0.5) / length as f32).sin().powi(2) * 4.0 / length as f32;
        Self::new(&[length], (0..length).map(weight).collect())
    }

    /// With a nearly flat window, which is the matched filter for a tone that fills it.
    pub fn flat() -> Self {
        let weight = |at| (PI / 2.0 * (at as f32 + 0.5) / TAPER as f32).sin().powi(2);
        Self::new(&[1024, 2048, 4096], (0..TAPER).map(weight).collect())
    }

    pub fn load_rounded(&mut self, samples: &[f32]) {
        self.input
            .iter_mut()
            .zip(samples.iter().zip(&self.window))
            .for_each(|(input, (x, weight))| *input = x * weight);
        self.transform(0, 1.0);
    }

    pub fn load_flat(&mut self, samples: &[f32]) {
        // With at least two bins to a main lobe's half, a tone between them loses little.
        let fft = self
            .ffts
            .iter()
            .position(|fft| fft.len() >= 2 * samples.len())
            .unwrap_or(self.ffts.len() - 1);
        let (used, padding) = self.input[..self.ffts[fft].len()].split_at_mut(samples.len());
        used.copy_from_slice(samples);
        padding.fill(0.0);
        used.iter_mut().zip(&self.window).for_each(|(x, weight)| *x *= weight);
        used.iter_mut().rev().zip(&self.window).for_each(|(x, weight)| *x *= weight);
        let length = samples.len().saturating_sub(TAPER).max(TAPER) as f32;
        self.bandwidth = RATE as f32 / length;
        self.transform(fft, (2.0 / length).powi(2));
    }

    /// Takes the mean of `count` spectra whose powers add up to `sum`.
    pub fn load_mean(&mut self, sum: &[f32], count: f32) {
        self.power.iter_mut().zip(sum).for_each(|(power, sum)| *power = sum / count);
        self.lowest_floor = find_floors(&self.power, &mut self.floors);
    }

    pub fn powers(&self) -> &[f32] {
        &self.power
    }

    fn transform(&mut self, fft: usize, scale: f32) {
        let fft = &self.ffts[fft];
        let (size, scratch) = (fft.len(), &mut self.scratch[..fft.get_scratch_len()]);
        // It fails only on buffers of the wrong length.
        fft.process_with_scratch(&mut self.input[..size], &mut self.bins[..size / 2 + 1], scratch)
            .ok();
        self.bin_hz = RATE as f32 / size as f32;
        self.power.resize(size / 2 * ZONES / ZONES_TO_NYQUIST, 0.0);
        square(&self.bins, scale, &mut self.power);
        self.lowest_floor = find_floors(&self.power, &mut self.floors);
    }

    fn bins_of(&self, band: Range<f32>) -> Range<usize> {
        let bin = |hz: f32| ((hz / self.bin_hz + 0.5) as usize).clamp(1, self.power.len() - 2);
        bin(band.start)..bin(band.end) + 1
    }

    fn main_lobe(&self, hz: f32) -> Range<usize> {
        self.bins_of(hz - 2.2 * self.bandwidth..hz + 2.2 * self.bandwidth)
    }

    /// The loudest of the sure peaks in `band`, or else the one that stands out most, away from the
    /// frequencies to `avoid`. Its ratio is good to about a decibel.
    pub fn rough_peak(&self, band: Range<f32>, avoid: &[f32]) -> Peak {
        let (bins, zone) = (self.bins_of(band), self.power.len() / ZONES);
        let (mut at, mut best) = (bins.start, ((false, -1.0), bins.start..bins.start + 1, 0.0));
        while at < bins.end {
            let mut end = bins.end.min((at / zone + 1) * zone);
            let mut next = end;
            for lobe in avoid.iter().map(|&hz| self.main_lobe(hz)).filter(|lobe| lobe.end > at) {
                if lobe.start < end {
                    (end, next) = (lobe.start.max(at), lobe.end);
                }
            }
            let power = largest(&self.power[at..end]);
            let ratio = power / self.floors[at / zone];
            let rank = if ratio >= Peak::SURE { (true, power) } else { (false, ratio) };
            if end > at && rank > best.0 {
                best = (rank, at..end, power);
            }
            at = next;
        }
        let (_, bins, power) = best;
        let bin = bins.clone().find(|&bin| self.power[bin] == power).unwrap_or(bins.start);
        Peak {
            hz: self.interpolate(bin),
            power,
            ratio: power / self.floors[bin / zone],
            bandwidth: self.bandwidth,
        }
    }

    /// Like [`Spectrum::rough_peak`], with the noise measured properly.
    pub fn peak(&self, band: Range<f32>, avoid: &[f32]) -> Peak {
        let peak = self.rough_peak(band, avoid);
        let around = self.bins_of(
            (peak.hz - FLOOR_REACH_HZ).max(BAND.start)..(peak.hz + FLOOR_REACH_HZ).min(BAND.end),
        );
        let lobe = self.main_lobe(peak.hz);
        // Other tones are not noise.
        let ceiling = 8.0 * peak.power / peak.ratio.max(1e-6);
        let sides =
            [around.start..lobe.start.max(around.start), lobe.end.min(around.end)..around.end];
        let count = sides[0].len() + sides[1].len();
        let sum: f32 = sides.into_iter().map(|side| capped_sum(&self.power[side], ceiling)).sum();
        Peak { ratio: peak.power / (sum / count.max(1) as f32).max(self.lowest_floor), ..peak }
    }

    /// The power of the strongest bin above 300 Hz, be it a tone or not.
    pub fn loudest(&self) -> f32 {
        largest(&self.power[self.bins_of(BAND)])
    }

    /// The peak right at `hz`.
    pub fn at(&self, hz: f32) -> Peak {
        self.peak(hz - 0.5 * self.bandwidth..hz + 0.5 * self.bandwidth, &[])
    }

    /// The top of a parabola through the magnitudes around `bin`.
    fn interpolate(&self, bin: usize) -> f32 {
        let [left, middle, right] =
            [bin - 1, bin, bin + 1].map(|bin| self.power[bin].sqrt().sqrt());
        let shift = 0.5 * (right - left) / (2.0 * middle - left - right).max(f32::MIN_POSITIVE);
        (bin as f32 + shift.clamp(-0.5, 0.5)) * self.bin_hz
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn square(bins: &[Complex32], scale: f32, power: &mut [f32]) {
    power.iter_mut().zip(bins).for_each(|(power, bin)| *power = scale * bin.norm_sqr());
}

/// Powers are never negative, so they are ordered like their bits, and integers vectorise.
#[multiversion(targets("x86_64+avx2+fma"))]
fn largest(power: &[f32]) -> f32 {
    f32::from_bits(power.iter().fold(0, |largest, power| power.to_bits().max(largest)))
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn capped_sum(power: &[f32], ceiling: f32) -> f32 {
    let (rows, rest) = power.as_chunks::<8>();
    let cap = |power: f32| if power < ceiling { power } else { ceiling };
    let sums = rows.iter().fold([0.0; 8], |sums: [f32; 8], row| {
        std::array::from_fn(|lane| sums[lane] + cap(row[lane]))
    });
    sums.into_iter().chain(rest.iter().copied().map(cap)).sum()
}

/// The geometric mean of each zone and its neighbours, which a few tones hardly raise. The bits of
/// a float are its logarithm, near enough. Returns the lowest floor that is believed.
#[multiversion(targets("x86_64+avx2+fma"))]
fn find_floors(power: &[f32], floors: &mut [f32; ZONES]) -> f32 {
    let zone = power.len() / ZONES;
    let (mut logs, mut strongest) = ([0; ZONES], 0);
    for (log, bins) in logs.iter_mut().zip(power.chunks_exact(zone)).skip(1) {
        *log = bins.iter().map(|power| power.to_bits() >> 8).sum::<u32>() >> zone.trailing_zeros();
        strongest = bins.iter().fold(strongest, |strongest, power| power.to_bits().max(strongest));
    }
    let lowest = (RELATIVE_FLOOR * f32::from_bits(strongest)).max(ABSOLUTE_FLOOR);
    // The first zone holds hum and squelch tones, and says nothing about noise.
    let log = |at: usize| logs[at.clamp(1, ZONES - 1)];
    for (at, floor) in floors.iter_mut().enumerate() {
        let mean = (log(at.saturating_sub(1)) + log(at) + log(at + 1)) / 3;
        *floor = (MEAN_OVER_GEOMETRIC * f32::from_bits(mean << 8)).max(lowest);
    }
    lowest
}
