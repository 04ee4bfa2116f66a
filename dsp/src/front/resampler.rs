//! A polyphase resampler for radio audio. It keeps only 3.2 kHz, so its filter is a fraction of
//! the length that a resampler for music needs.

use std::array::from_fn;
use std::f64::consts::PI;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::Error;
use crate::lanes::{Aligned, LANES, Lanes, halved};

const PASSBAND_HZ: f64 = 3200.0;
const STOPBAND_DB: f64 = 55.0;
/// Rates without a large common divisor get the nearest of this many phases.
const MAX_PHASES: usize = 1024;
/// Outputs that are worked out together, and those whose lanes are added up together.
const BATCH: usize = 1024;
const GROUP: usize = 64;
/// A row of up to so many [`Lanes`] is kept in registers.
const SHORT_ROW: usize = 7;
/// Input is filtered in pieces of this length, so that the buffer never grows.
const PIECE: usize = 2048;
/// Far above full scale, and far below where squares and sums overflow.
const LIMIT: f32 = 1e3;

/// Converts the sample rate of audio up to 3.2 kHz, without delaying it.
/// The output does not depend on how the input is cut into blocks.
#[derive(Debug, Clone)]
pub struct Resampler {
    /// One row of `taps` coefficients per phase.
    filter: Vec<Lanes>,
    taps: usize,
    /// Every `down` input samples give `up` outputs.
    down: usize,
    up: usize,
    /// One entry per output, for two such cycles.
    places: Vec<Place>,
    /// The next output of the cycle, whose window is the start of `input`.
    at: usize,
    input: Vec<f32>,
    /// A batch of outputs whose lanes are not added up yet.
    sums: Box<Aligned<[[f32; LANES]; BATCH]>>,
}

#[derive(Debug, Clone, Copy)]
struct Place {
    /// Where the phase's row starts in the filter.
    row: u32,
    /// Where the window starts in the cycle's input.
    start: u32,
}

impl Resampler {
    /// A resampler from `from` Hz to `to` Hz, each between 1 and 384 kHz.
    pub fn new(from: u32, to: u32) -> Result<Self, Error> {
        if let Some(rate) = [from, to].into_iter().find(|rate| !(1000..=384_000).contains(rate)) {
            return Err(Error::new(format!(
                "a sample rate of {rate} Hz is not supported: expected 1000 to 384000 Hz"
            )));
        }
        let common = gcd(from, to);
        let (down, up) = (u64::from(from / common), u64::from(to / common));
        let phases = (up as usize).min(MAX_PHASES);

        // What folds over half the lower rate must stay out of the passband (Kaiser's estimate).
        let low = f64::from(from.min(to));
        let transition = (low - 2.0 * PASSBAND_HZ.min(0.4 * low)) / f64::from(from);
        let taps = ((STOPBAND_DB - 8.0) / (14.36 * transition)).ceil() as usize;
        let taps = taps.next_multiple_of(LANES);
        let row = |phase| lowpass(taps, low / f64::from(from), phase as f64 / phases as f64);

        let place = |n: u64| Place {
            row: ((n * down % up) * phases as u64 / up) as u32 * (taps / LANES) as u32,
            start: (n * down / up) as u32,
        };
        let coefficients: Vec<f32> = (0..phases).flat_map(row).collect();
        let mut input = Vec::with_capacity(taps + PIECE);
        input.resize(taps / 2 - 1, 0.0);
        Ok(Self {
            filter: coefficients.as_chunks().0.iter().copied().map(Lanes).collect(),
            taps,
            down: down as usize,
            up: up as usize,
            places: (0..2 * up).map(place).collect(),
            at: 0,
            input,
            sums: Box::new(Aligned([[0.0; LANES]; BATCH])),
        })
    }

    /// Appends to `output` every sample that `input` completes. Samples that are not finite
    /// count as silence.
    pub fn push(&mut self, input: &[f32], output: &mut Vec<f32>) {
        for piece in input.chunks(PIECE) {
            convolve(self, piece, output);
        }
    }

    /// Fills `sums` with the next `count` outputs. All those of one phase are done in one go,
    /// since they share their row of the filter.
    #[inline(always)]
    fn multiply(&mut self, count: usize, length: usize, is_fused: bool) {
        let places = &self.places[self.at..][..self.up.min(count)];
        let (sums, input) = (&mut self.sums.0[..count], &self.input[..]);
        for (mut to, place) in places.iter().enumerate() {
            let row = &self.filter[place.row as usize..][..length];
            let held: [_; SHORT_ROW] = from_fn(|at| row.get(at).copied().unwrap_or_default());
            let row = held.get(..length).unwrap_or(row);
            let mut from = place.start - places[0].start;
            while let Some(window) = input.get(from as usize..from as usize + length * LANES)
                && to < count
            {
                let products = window.as_chunks().0.iter().zip(row);
                sums[to] = products
                    .fold(Lanes::default(), |sum, (&x, &h)| Lanes(x).mul_add(h, sum, is_fused))
                    .0;
                (from, to) = (from + self.down as u32, to + self.up);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+fma", "x86_64+avx2+fma"))]
fn convolve(state: &mut Resampler, piece: &[f32], output: &mut Vec<f32>) {
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let tame = |&x: &f32| if x.abs() <= f32::MAX { x.clamp(-LIMIT, LIMIT) } else { 0.0 };
    state.input.extend(piece.iter().map(tame));
    while let Some(room) = state.input.len().checked_sub(state.taps) {
        let Resampler { down, up, at, .. } = *state;
        let first = state.places[at].start as usize;
        let ready = ((first + room + 1) as u64 * up as u64).div_ceil(down as u64) as usize - at;
        let count = ready.min(BATCH);
        // With a length that is known, the inner loop is unrolled. These are the usual rates.
        match state.taps / LANES {
            3 => state.multiply(count, 3, is_fused),
            6 => state.multiply(count, 6, is_fused),
            7 => state.multiply(count, 7, is_fused),
            length => state.multiply(count, length, is_fused),
        }
        // Adding up the lanes of one output is slow, and those of many at once is not.
        let groups = state.sums.0.as_chunks::<GROUP>().0;
        for (sums, done) in groups.iter().zip((0..count).step_by(GROUP)) {
            let totals: [f32; GROUP] =
                halved(&halved::<{ 2 * GROUP }>(&halved::<{ 4 * GROUP }>(sums.as_flattened())));
            output.extend(totals.iter().take(count - done));
        }
        state.at = (at + count) % up;
        let next = (at + count) / up * down + state.places[state.at].start as usize;
        state.input.drain(..next - first);
    }
}

/// A Kaiser-windowed sinc with unit gain, centred `offset` samples after tap `taps / 2 - 1`.
/// `width` is twice the cut-off, in cycles per sample.
fn lowpass(taps: usize, width: f64, offset: f64) -> Vec<f32> {
    let beta = 0.1102 * (STOPBAND_DB - 8.7);
    let half = taps as f64 / 2.0;
    let coefficient = |tap| {
        let t = tap as f64 - (half - 1.0) - offset;
        let sinc = if t == 0.0 { 1.0 } else { (PI * width * t).sin() / (PI * width * t) };
        sinc * bessel_i0(beta * (1.0 - (t / half).powi(2)).max(0.0).sqrt())
    };
    let row: Vec<f64> = (0..taps).map(coefficient).collect();
    let gain: f64 = row.iter().sum();
    row.iter().map(|h| (h / gain) as f32).collect()
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..20).scan(1.0, |term, k| {
        *term *= (x / (2.0 * f64::from(k))).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Signal;

    fn convert(hz: f64, from: u32, to: u32) -> Vec<f32> {
        let input: Vec<f32> = Signal::tone(hz, 0.5).samples(from).collect();
        let mut output = Vec::new();
        Resampler::new(from, to).unwrap().push(&input, &mut output);
        output
    }

    #[test]
    fn the_passband_comes_out_unchanged_and_on_time() {
        for (from, to) in
            [(8000, 9600), (22_050, 9600), (44_101, 9600), (192_000, 9600), (8000, 48_000)]
        {
            let pairs =
                convert(2800.0, from, to).into_iter().zip(Signal::tone(2800.0, 0.5).samples(to));
            let inside = pairs.skip(to as usize / 10).take(to as usize / 4);
            let worst = inside.map(|(got, want)| (got - want).abs()).fold(0.0, f32::max);
            assert!(worst < 0.01, "{from} to {to} Hz: off by {worst}");
        }
    }

    #[test]
    fn what_would_fold_into_the_passband_is_stopped() {
        let output = convert(7000.0, 48_000, 9600);
        let peak = output[500..4000].iter().fold(0.0f32, |peak, x| peak.max(x.abs()));
        assert!(peak < 0.003, "{peak}");
    }
}
