//! The least-squares fit of steady sines to a span, and the analysis of what it leaves over.
//!
//! Noise leaves a smooth spectrum. A voice, an instrument or data leave peaks: their other
//! harmonics, and whatever of the tone itself glides or wavers.

use std::f32::consts::TAU;

use multiversion::multiversion;
use rustfft::num_complex::Complex32;

use super::bank::{Bank, OVERLAP, SPREAD, Tuning};
use super::floor;
use super::goertzel::{BINS, Bins, bin_hz, bin_of};
use super::span::{LONGEST, SLICES_PER_SECOND, Span};
use super::whitener::LEAST_POWER;
use crate::lanes::{each, sum};

/// The most by which the tones of a pair may differ. De-emphasis makes 10 dB of the widest, and comes
/// on top of the 8 dB that a sender may have.
pub const MOST_TWIST_DB: f32 = 18.0;
/// A sine shows in so many bins.
const LOBE: usize = 8;
/// Nothing is purer than this share, which the side lobes of the bins leave over.
const LEAKAGE: f32 = 1e-3;

#[derive(Debug, Clone, Copy)]
pub struct Sine {
    pub hz: f32,
    /// The square of the amplitude.
    pub power: f32,
    /// Its power over that of the noise in its matched filter, in nats.
    pub evidence: f32,
    /// The standard deviation of `hz`, as a share: the Cramér-Rao bound.
    pub jitter: f32,
}

#[derive(Debug, Clone, Copy)]
pub struct Fit<const N: usize> {
    pub sines: [Sine; N],
    /// The power of what is neither the sines nor noise, and that of the noise in 3 kHz.
    pub foreign: f32,
    pub noise: f32,
}

impl<const N: usize> Fit<N> {
    /// Fits sines near `hz` to `span`, or to the middle of a long one. Sines at `excused` Hz are
    /// expected beside them, and do not count as foreign.
    pub fn new(bank: &Bank, span: Span, hz: [f32; N], excused: &[f32]) -> Self {
        fit(bank, span.core(), hz, excused)
    }

    pub fn power(&self) -> f32 {
        self.sines.iter().map(|sine| sine.power).sum()
    }

    pub fn weakest(&self) -> Sine {
        self.sines.into_iter().fold(self.sines[0], |a, b| if a.power < b.power { a } else { b })
    }

    /// By how much the upper tone of a pair is louder than the lower.
    pub fn twist_db(&self) -> f32 {
        10.0 * (self.sines[N - 1].power / self.sines[0].power).log10()
    }
}

/// A span with weights for its slices, which add up to one.
struct Window<'a> {
    bank: &'a Bank,
    span: Span,
    weights: [f32; LONGEST as usize],
    /// The number of slices that count.
    area: f32,
}

fn lobe(hz: f32) -> usize {
    bin_of(hz + 25.0).saturating_sub(LOBE / 2).min(BINS - LOBE)
}

impl<'a> Window<'a> {
    /// Turns down the slices with more than twice the usual sound beside `hz`, which is the best that
    /// can be done in uneven noise. That takes out clicks, bursts, and the tones before and after.
    #[inline(always)]
    fn new(bank: &'a Bank, span: Span, hz: &[f32]) -> Self {
        let mut beside = [1.0; BINS];
        hz.iter().for_each(|&hz| beside[lobe(hz)..][..LOBE].fill(LEAKAGE));
        let mut noise = [f32::MAX; LONGEST as usize];
        for (noise, slice) in noise.iter_mut().zip(span.times().map(|time| bank.slice(time))) {
            *noise =
                floor::total(&each(|bin| beside[bin] * slice.at(bin).norm_sqr())) + LEAST_POWER;
        }
        let (mut sorted, count) = (noise, span.length() as usize);
        let usual = *sorted[..count].select_nth_unstable_by_key(count * 2 / 5, |it| it.to_bits()).1;
        let weights: [f32; LONGEST as usize] = each(|at| (2.0 * usual / noise[at]).min(1.0));
        let area: f32 = weights[..count].iter().sum();
        Self { bank, span, weights: each(|at| weights[at] / area), area }
    }

    #[inline(always)]
    fn slices(&self) -> impl Iterator<Item = (i64, f32)> {
        self.span.times().zip(self.weights)
    }

    /// A step of Newton's method towards the frequency that fits best.
    #[inline(always)]
    fn refine(&self, hz: f32) -> f32 {
        let (tuning, mut sums, mut moments) = (Tuning::to(hz), [Complex32::ZERO; 2], [0.0; 2]);
        for (time, weight) in self.slices() {
            let term = self.bank.slice(time).at(tuning.bin) * self.bank.turn(tuning, time) * weight;
            let age = (time - self.span.start) as f32;
            sums = [sums[0] + term, sums[1] + term * age];
            moments = [moments[0] + weight * age, moments[1] + weight * age * age];
        }
        let variance = moments[1] - moments[0] * moments[0] + 0.1;
        let slope = (sums[1] * sums[0].conj()).im / (sums[0].norm_sqr() + f32::MIN_POSITIVE);
        hz + (slope / variance.sqrt()).atan() / variance.sqrt() * SLICES_PER_SECOND / TAU
    }

    /// Takes a sine at `hz` out of the mean powers `rest`, and gives its power.
    #[inline(always)]
    fn take_out(&self, hz: f32, rest: &mut Bins) -> f32 {
        let (first, tuning) = (lobe(hz), Tuning::to(hz));
        let [mut re, mut im] = [[0.0; LOBE]; 2];
        for (time, weight) in self.slices() {
            let (slice, turn) = (self.bank.slice(time), self.bank.turn(tuning, time) * weight);
            let (x, y) = (&slice.re[first..][..LOBE], &slice.im[first..][..LOBE]);
            re = each(|at| re[at] + x[at] * turn.re - y[at] * turn.im);
            im = each(|at| im[at] + x[at] * turn.im + y[at] * turn.re);
        }
        let power: [f32; LOBE] = each(|at| re[at] * re[at] + im[at] * im[at]);
        rest[first..].iter_mut().zip(power).for_each(|(rest, it)| *rest = (*rest - it).max(0.0));
        power[tuning.bin - first] + LEAST_POWER
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fit<const N: usize>(bank: &Bank, span: Span, hz: [f32; N], excused: &[f32]) -> Fit<N> {
    let (window, mut rest) = (Window::new(bank, span, &hz), [LEAST_POWER; BINS]);
    for (time, weight) in window.slices() {
        let slice = bank.slice(time);
        rest = each(|bin| rest[bin] + weight * slice.at(bin).norm_sqr());
    }
    let (mut hz, mut powers) = (hz, [0.0; N]);
    for at in 0..N {
        hz[at] = window.refine(window.refine(hz[at]));
        powers[at] = window.take_out(hz[at], &mut rest);
    }
    let (leakage, resolution) =
        (LEAKAGE * powers.iter().sum::<f32>(), SLICES_PER_SECOND / window.area);
    // Clipping gives a single tone harmonics.
    let harmonics =
        [2.0 * hz[0], 3.0 * hz[0]].into_iter().filter(|&hz| N == 1 && hz < bin_hz(BINS));
    for other in harmonics.chain(excused.iter().copied()) {
        if hz.iter().all(|hz| (hz - other).abs() > resolution) {
            window.take_out(other, &mut rest);
        }
    }

    let floor = floor::under(&floor::means(&rest));
    let floor: Bins = each(|bin| floor[bin / floor::BAND] + LEAST_POWER);
    let sines = std::array::from_fn(|at| {
        let evidence = powers[at] * window.area / (OVERLAP * (floor[bin_of(hz[at])] + leakage));
        let jitter = 0.39 * resolution / evidence.sqrt() / hz[at];
        Sine { hz: hz[at], power: powers[at], evidence, jitter }
    });
    // A peak is what stands three standard deviations above the floor. Where the noise is stronger
    // than at the sines, it counts for that much less.
    let own_floor = hz.iter().map(|&hz| floor[bin_of(hz)]).fold(leakage, f32::max);
    let noise_peak = 1.0 + 3.0 * (OVERLAP / window.area).sqrt();
    let mut peaks: Bins = each(|bin| {
        (rest[bin] - noise_peak * floor[bin]).max(0.0) * (own_floor / floor[bin]).min(1.0)
    });
    // Hum and sub-audio squelch tones speak against nothing.
    peaks[..bin_of(340.0)].fill(0.0);
    Fit { sines, foreign: sum(&peaks) / SPREAD, noise: floor::total(&floor) / SPREAD }
}
