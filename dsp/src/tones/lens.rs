//! The close look: a fine spectrum of exactly the span that a tone is thought to fill. That is
//! a matched filter for every frequency at once, and all decisions rest on it.

use multiversion::multiversion;

use super::envelope::Envelope;
use super::excerpt::Excerpt;
use super::floor::{self, BANDS, FIRST_BAND};
use super::fourier::Fourier;
use super::lines::{Line, Lines};
use super::span::{SLICE, Span};
use super::spectrogram::largest;
use crate::front::{RATE, Tape};

/// A span is padded to about twice its length or more, so that peaks can be interpolated.
const SIZES: [usize; 2] = [1024, 2048];
const LONGEST_FOR_SMALL_SIZE: i64 = 22;
/// A longer span is looked at in pieces whose powers are averaged, since a real tone does not
/// keep its phase for ever. 130 ms.
const LONGEST_PIECE: i64 = 52;
const SHORTEST_SPAN: i64 = 4;
const BAND_HZ: f32 = 150.0;
const MIDDLE_BANDS: std::ops::Range<usize> = 6..14;
const MOST_BAND_BINS: usize = 32;
const MOST_BINS: usize = BANDS * MOST_BAND_BINS;
/// The lowest tone call with its widest tolerance.
const LOWEST_HZ: f32 = 235.0;
/// The high-pass of the excerpt is undone below this band.
const FLAT_BAND: usize = 4;
/// For the floor, power above this multiple of a first estimate is cut off as belonging to tones.
const CUT_OFF: f32 = 4.0;
/// No line gets a higher SNR, so that without noise lines rank by their power.
const BEST_SNR: f32 = 1000.0;
/// Peaks below this share of the highest peaks of noise are not listed.
const LISTED: f32 = 0.55;

pub struct Lens {
    excerpt: Excerpt,
    fouriers: [Fourier; 2],
    window: [f32; LONGEST_PIECE as usize * SLICE],
    /// Undoes the high-pass, for the bins of the larger size.
    lift: [f32; FLAT_BAND * MOST_BAND_BINS],
    power: [f32; MOST_BINS],
}

/// How the spectrum in [`Lens::power`] was made.
struct Shape {
    band_bins: usize,
    pieces: f32,
    /// The noise bandwidth of a bin.
    resolution_hz: f32,
}

impl Lens {
    pub fn new() -> Self {
        let excerpt = Excerpt::new();
        let hz = |bin: usize| (bin as f32 * BAND_HZ / MOST_BAND_BINS as f32).max(LOWEST_HZ);
        Self {
            fouriers: SIZES.map(Fourier::new),
            window: [0.0; _],
            lift: std::array::from_fn(|bin| excerpt.response(hz(bin)).recip()),
            power: [0.0; MOST_BINS],
            excerpt,
        }
    }

    /// The tones in `span`, if it is on the tape.
    pub fn lines(&mut self, tape: &Tape, span: Span) -> Option<Lines> {
        let shape = self.transform(tape, span, SLICE)?;
        let power = &self.power[..BANDS * shape.band_bins];
        let floor = floor_under(power, &shape);
        let noise_peak = 1.0 + 2.5 / shape.pieces.sqrt() + 4.5 / shape.pieces;
        let least_floor = largest(&power[FIRST_BAND * shape.band_bins..]) / BEST_SNR;
        let bin_hz = BAND_HZ / shape.band_bins as f32;

        let sums = [FIRST_BAND..BANDS, MIDDLE_BANDS].map(|bands| {
            let bins = bands.start * shape.band_bins..bands.end * shape.band_bins;
            sum(&power[bins], f32::INFINITY) * bin_hz / shape.resolution_hz
        });
        let noise = floor[FIRST_BAND..].iter().sum::<f32>() * BAND_HZ / shape.resolution_hz;
        let mut lines = Lines::new(1.9 * shape.resolution_hz, noise_peak, sums, noise);
        for (band, bins) in power.chunks_exact(shape.band_bins).enumerate() {
            let floor = floor[band].max(least_floor);
            let least = floor * (1.0 + LISTED * (noise_peak - 1.0));
            if largest(bins) < least {
                continue;
            }
            let first = (band * shape.band_bins).max((LOWEST_HZ / bin_hz) as usize);
            let end = power.len().min((band + 1) * shape.band_bins + 1);
            let mut found = peaks(power.get(first - 1..end).unwrap_or_default(), least);
            while found != 0 {
                let bin = first + found.trailing_zeros() as usize;
                found &= found - 1;
                let (shift, power) = summit(power[bin - 1], power[bin], power[bin + 1]);
                lines.offer(Line { hz: (bin as f32 + shift) * bin_hz, power, snr: power / floor });
            }
        }
        Some(lines)
    }

    /// The course of `tones` over `window`. They are known to sound in its part `core`.
    pub fn envelope<const N: usize>(
        &mut self,
        tape: &Tape,
        tones: [Line; N],
        window: Span,
        core: Span,
    ) -> Option<Envelope<N>> {
        Some(Envelope::new(self.excerpt.cut(tape, window, core)?, tones, window, core))
    }

    /// The noise in 3 kHz during `span`, in the unit of [`Line::power`].
    pub fn noise(&mut self, tape: &Tape, span: Span) -> f32 {
        // A full taper keeps the skirts of strong tones out of the floor.
        let span = Span::around(span.middle(), span.length().min(2 * LONGEST_PIECE));
        self.transform(tape, span, usize::MAX).map_or(0.0, |shape| {
            let floor = floor_under(&self.power[..BANDS * shape.band_bins], &shape);
            floor[FIRST_BAND..].iter().sum::<f32>() * BAND_HZ / shape.resolution_hz
        })
    }

    /// Fills `self.power`. Each piece fades in and out over `taper` samples.
    fn transform(&mut self, tape: &Tape, span: Span, taper: usize) -> Option<Shape> {
        if span.length() < SHORTEST_SPAN {
            return None;
        }
        let pieces = (span.length() + LONGEST_PIECE - 1) / LONGEST_PIECE;
        let length = span.length() / pieces;
        let size = usize::from(length > LONGEST_FOR_SMALL_SIZE);
        let band_bins = MOST_BAND_BINS * SIZES[size] / SIZES[1];
        let power = &mut self.power[..BANDS * band_bins];
        power.fill(0.0);

        let count = length as usize * SLICE;
        let taper = taper.min(count / 2);
        flat_top(&mut self.window[..count], taper);
        // The sums of the window and of its square.
        let (area, energy) = ((count - taper) as f32, count as f32 - taper as f32 * 44.0 / 35.0);
        for start in (0..pieces).map(|piece| span.start + piece * length) {
            let piece = Span::new(start, start + length);
            let samples = self.excerpt.cut(tape, piece, piece)?.as_flattened();
            let scale = 4.0 / (area * area * pieces as f32);
            self.fouriers[size].add_power(samples, &self.window, scale, power);
        }
        let lifts = self.lift.iter().step_by(MOST_BAND_BINS / band_bins);
        power.iter_mut().zip(lifts).for_each(|(power, lift)| *power *= lift);
        let resolution_hz = RATE as f32 * energy / (area * area);
        Some(Shape { band_bins, pieces: pieces as f32, resolution_hz })
    }
}

/// A window of ones that fades in and out over `taper` samples.
#[multiversion(targets("x86_64+avx2+fma"))]
fn flat_top(window: &mut [f32], taper: usize) {
    let (last, step) = (window.len() as i32 - 1, (taper as f32).recip());
    for (weight, at) in window.iter_mut().zip(0..) {
        let x = ((i32::min(at, last - at) as f32 + 0.5) * step).min(1.0);
        *weight = x * x * (3.0 - 2.0 * x);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn floor_under(power: &[f32], shape: &Shape) -> [f32; BANDS] {
    // The geometric mean of averages of n values of noise is low by about 1 / 2n.
    let values = shape.pieces * BAND_HZ / shape.resolution_hz;
    let scale = (1.0 + 0.5 / values) / shape.band_bins as f32;
    let mut floor = [f32::INFINITY; BANDS];
    for _ in 0..2 {
        for (floor, bins) in floor.iter_mut().zip(power.chunks_exact(shape.band_bins)) {
            *floor = scale * sum(bins, CUT_OFF * *floor);
        }
        floor = floor::smooth(&floor);
    }
    floor
}

/// The sum of a multiple of eight powers, none of which counts for more than `limit`.
#[inline(always)]
fn sum(power: &[f32], limit: f32) -> f32 {
    let mut sums = [0.0; 8];
    for bins in power.as_chunks::<8>().0 {
        for (sum, &power) in sums.iter_mut().zip(bins) {
            *sum += if power < limit { power } else { limit };
        }
    }
    sums.iter().sum()
}

/// A bit for each inner bin that is a peak of at least `least`. Branches here would be
/// mispredicted half the time.
#[multiversion(targets("x86_64+avx2+fma"))]
fn peaks(power: &[f32], least: f32) -> u32 {
    let bins = power.array_windows().zip(0u32..);
    bins.fold(0, |found, (&[below, here, above], at)| {
        found | u32::from((here >= least) & (here > below) & (here >= above)) << at
    })
}

/// The place, in bins from the middle one, and the power of the peak through three powers.
fn summit(below: f32, here: f32, above: f32) -> (f32, f32) {
    let [below, here, above] = [below, here, above].map(f32::sqrt);
    let shift = 0.5 * (above - below) / (2.0 * here - below - above).max(f32::MIN_POSITIVE);
    let shift = shift.clamp(-0.5, 0.5);
    (shift, (here + 0.25 * (above - below) * shift).powi(2))
}
