//! The course of known tones over time, slice by slice: where they begin and where they end.

use std::f32::consts::TAU;
use std::ops::Range;

use multiversion::multiversion;
use rustfft::num_complex::Complex32;

use super::excerpt::{LONGEST, Slice, dot};
use super::lines::Line;
use super::span::{SLICE, Span};
use crate::front::RATE;

/// A real tone is not so even that more SNR than this would say more about its edges.
const TRUSTED_SNR: f32 = 100.0;
/// 10 ms.
const SHORTEST: usize = 4;
const ROUNDS: usize = 3;

/// A value for each edge between slices.
type Row = [f32; LONGEST + 1];

/// The running sums of one tone's complex amplitude, in units of the noise in one slice.
struct Sums {
    re: Row,
    im: Row,
}

/// `N` tones that sound together.
pub struct Envelope<const N: usize> {
    sums: [Sums; N],
    window: Span,
    core: Span,
}

impl<const N: usize> Envelope<N> {
    pub(super) fn new(audio: &[Slice], tones: [Line; N], window: Span, core: Span) -> Self {
        let sums = tones.map(|tone| {
            let noise = tone.power / tone.snr.min(TRUSTED_SNR) * core.length() as f32;
            mix_down(audio, tone.hz, 2.0 / SLICE as f32 / noise.sqrt())
        });
        Self { sums, window, core }
    }

    /// The SNR of the tones together, if they fill `span` of the window.
    pub fn snr(&self, span: Span) -> f32 {
        let [from, to] = [span.start, span.end].map(|time| (time - self.window.start) as usize);
        let power = |sums: &Sums| {
            (sums.re[to] - sums.re[from]).powi(2) + (sums.im[to] - sums.im[from]).powi(2)
        };
        self.sums.iter().map(power).sum::<f32>() / span.length() as f32
    }

    /// The most likely span of the tones that overlaps the core.
    pub fn fit(&self, prior: &Prior) -> Span {
        let place = |time: i64| (time - self.window.start).clamp(0, self.window.length()) as usize;
        let relative = |time: Option<i64>| time.map(|time| time - self.window.start);
        let (core, count) = ([self.core.start, self.core.end].map(place), place(self.window.end));
        let best = |among, other, expected| {
            best_edge(&self.sums, among, other, relative(expected), prior.length)
        };
        // One edge says little about the other, so they are moved in turn.
        let [mut start, mut end] = [core[0], core[1].max(SHORTEST)];
        for _ in 0..ROUNDS {
            start = best(0..core[1].min(end + 1 - SHORTEST), end, prior.start);
            let later = best((core[0] + 1).max(start + SHORTEST)..count + 1, start, prior.end);
            if std::mem::replace(&mut end, later.max(SHORTEST)) == later {
                break;
            }
        }
        Span::new(self.window.start + start as i64, self.window.start + end as i64)
    }
}

/// What is expected of a span, in slices. It steadies the fit of a weak tone; a strong one
/// overrules it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Prior {
    pub start: Option<i64>,
    pub end: Option<i64>,
    pub length: Option<i64>,
}

/// What it costs, in nats, to find so many slices where another number was expected.
#[inline(always)]
fn surprise(expected: Option<i64>) -> impl Fn(f32) -> f32 {
    const MOST: f32 = 5.0;
    const PER_SLICE: f32 = 0.5;
    let (expected, rate) = expected.map_or((0.0, 0.0), |slices| (slices as f32, PER_SLICE));
    move |slices| (rate * (slices - expected).abs()).min(MOST)
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn mix_down(audio: &[Slice], hz: f32, scale: f32) -> Sums {
    let step = Complex32::cis(-TAU * hz / RATE as f32);
    let (mut cos, mut sin, mut slice_step) = ([0.0; SLICE], [0.0; SLICE], Complex32::ONE);
    for (cos, sin) in cos.iter_mut().zip(&mut sin) {
        (*cos, *sin) = (slice_step.re, slice_step.im);
        slice_step *= step;
    }
    let mut sums = Sums { re: [0.0; _], im: [0.0; _] };
    let (mut phase, mut sum) = (Complex32::from(scale), Complex32::ZERO);
    for (at, slice) in audio.iter().enumerate() {
        sum += phase * Complex32::new(dot(slice, &cos), dot(slice, &sin));
        phase *= slice_step;
        (sums.re[at + 1], sums.im[at + 1]) = (sum.re, sum.im);
    }
    sums
}

/// The likeliest edge `among` these, given the `other` one.
#[multiversion(targets("x86_64+avx2+fma"))]
fn best_edge(
    tones: &[Sums],
    among: Range<usize>,
    other: usize,
    expected: Option<i64>,
    expected_length: Option<i64>,
) -> usize {
    /// Keeps scores above zero, where floats are ordered like their bits.
    const LIFT: f32 = 16.0;
    let mut powers: Row = [0.0; _];
    let powers = powers.get_mut(among.clone()).unwrap_or_default();
    for part in tones.iter().flat_map(|tone| [&tone.re, &tone.im]) {
        for (power, sum) in powers.iter_mut().zip(part.iter().skip(among.start)) {
            *power += (sum - part[other]).powi(2);
        }
    }
    let (of_edge, of_length) = (surprise(expected), surprise(expected_length));
    // The edge takes the place of the lowest eight bits, so that one maximum finds both.
    let tagged = |(power, edge): (&f32, i32)| {
        let length = (edge - other as i32).abs() as f32;
        let score = LIFT + power / length - of_edge(edge as f32) - of_length(length);
        score.to_bits() as i32 & !0xFF | edge
    };
    let first = among.start as i32;
    (powers.iter().zip(first..).map(tagged).fold(first, i32::max) & 0xFF) as usize
}
