//! Where a tone of known frequency begins and ends.

use std::f32::consts::TAU;

use multiversion::multiversion;
use realfft::num_complex::Complex32;

use crate::front::{RATE, Tape};

/// Edges are found to this many samples, 2.5 ms.
const STEP: usize = 24;
const MAX_STEPS: usize = 128;

/// A stretch of the tape.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub fn new(start: i64, end: i64) -> Self {
        Self { start, end }
    }

    pub fn len(self) -> i64 {
        self.end - self.start
    }

    pub fn middle(self) -> i64 {
        self.start.midpoint(self.end)
    }

    pub fn widened(self, by: i64) -> Self {
        Self::new(self.start - by, self.end + by)
    }

    pub fn milliseconds(self) -> u32 {
        (self.len() * 1000 / i64::from(RATE)) as u32
    }
}

/// One frequency of up to 320 ms of the tape, mixed down to zero and summed up.
pub(crate) struct Burst {
    start: i64,
    steps: usize,
    sums: [Complex32; MAX_STEPS + 1],
}

impl Burst {
    /// As much of `area` as the tape has.
    pub fn new(tape: &Tape, hz: f32, area: Span) -> Self {
        let start = area.start.max(tape.position() - Tape::LENGTH as i64);
        let steps = ((area.end.min(tape.position()) - start).max(0) as usize / STEP).min(MAX_STEPS);
        let mut sums = [Complex32::ZERO; MAX_STEPS + 1];
        integrate(tape.get(start, steps * STEP).unwrap_or_default(), hz, &mut sums);
        Self { start, steps, sums }
    }

    fn step(&self, position: i64) -> usize {
        ((position - self.start + STEP as i64 / 2).max(0) as usize / STEP).min(self.steps)
    }

    /// The tone's mean power in `span`; 1 for a full-scale sine.
    pub fn power(&self, span: Span) -> f32 {
        let (first, last) = (self.step(span.start), self.step(span.end));
        4.0 * (self.sums[last] - self.sums[first]).norm_sqr()
            / (last.saturating_sub(first).max(1) * STEP).pow(2) as f32
    }

    /// The likeliest span, at least `shortest` long, in which all of `tones` sound. They must cover
    /// the same area. The search begins at `guess` and moves one edge at a time.
    pub fn span(tones: &[Self], guess: Span, shortest: i64) -> Span {
        let one = &tones[0];
        let shortest = (shortest as usize / STEP).min(one.steps).max(1);
        let energy = |first: usize, last: usize| {
            let sum: f32 =
                tones.iter().map(|tone| (tone.sums[last] - tone.sums[first]).norm_sqr()).sum();
            (sum / (last - first) as f32).to_bits()
        };
        let mut last = one.step(guess.end).max(shortest);
        let mut first = 0;
        for _ in 0..2 {
            first = (0..=last - shortest).max_by_key(|&first| energy(first, last)).unwrap_or(first);
            last = (first + shortest..=one.steps)
                .max_by_key(|&last| energy(first, last))
                .unwrap_or(last);
        }
        Span::new(one.start + (first * STEP) as i64, one.start + (last * STEP) as i64)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn integrate(samples: &[f32], hz: f32, sums: &mut [Complex32; MAX_STEPS + 1]) {
    let turn = Complex32::cis(-TAU * hz / RATE as f32);
    let (mut cosines, mut sines, mut per_step) = ([0.0; STEP], [0.0; STEP], Complex32::ONE);
    for (cosine, sine) in cosines.iter_mut().zip(&mut sines) {
        (*cosine, *sine) = (per_step.re, per_step.im);
        per_step *= turn;
    }
    let mut phase = Complex32::ONE;
    for (at, step) in samples.as_chunks::<STEP>().0.iter().enumerate() {
        let dot = |wave: &[f32; STEP]| {
            let lanes: [f32; 8] = std::array::from_fn(|n| {
                step[n] * wave[n] + step[n + 8] * wave[n + 8] + step[n + 16] * wave[n + 16]
            });
            ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6]))
                + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
        };
        sums[at + 1] = sums[at] + phase * Complex32::new(dot(&cosines), dot(&sines));
        phase *= per_step;
    }
}
