//! A piece of the tape, cleaned for a close look: without DC and hum, and with clicks, bursts of
//! noise and louder neighbouring tones turned down.

use std::f32::consts::{PI, TAU};

use multiversion::multiversion;

use super::span::{SLICE, Span};
use crate::front::{RATE, Tape};

/// The longest excerpt, in slices.
pub const LONGEST: usize = 128;
/// The high-pass is 6 dB down at 300 Hz and flat from 550 Hz.
const TAPS: usize = 31;
/// A slice is turned down when it has this many times the usual power.
const LOUD: f32 = 2.0;

pub type Slice = [f32; SLICE];

pub struct Excerpt {
    taps: [f32; TAPS],
    /// Looks overlap, so each slice is filtered once and kept at its time modulo the length.
    filtered: Box<[Filtered; LONGEST]>,
    slices: [Slice; LONGEST],
}

#[derive(Clone, Copy)]
struct Filtered {
    time: i64,
    power: f32,
    samples: Slice,
}

impl Excerpt {
    pub fn new() -> Self {
        let length = (TAPS + 1) as f32;
        let hann = |at: usize| (PI * (at + 1) as f32 / length).sin().powi(2) * 2.0 / length;
        let taps = std::array::from_fn(|at| f32::from(at == TAPS / 2) - hann(at));
        let unused = Filtered { time: i64::MIN, power: 0.0, samples: [0.0; SLICE] };
        Self { taps, filtered: Box::new([unused; LONGEST]), slices: [[0.0; SLICE]; LONGEST] }
    }

    /// The factor by which the high-pass changes the power at `hz`.
    pub fn response(&self, hz: f32) -> f32 {
        let turn = |at: usize| TAU * hz / RATE as f32 * (at as f32 - (TAPS / 2) as f32);
        self.taps.iter().enumerate().map(|(at, tap)| tap * turn(at).cos()).sum::<f32>().powi(2)
    }

    /// The audio of `span`, if it is on the tape. Its part `core` sets the usual power.
    pub fn cut(&mut self, tape: &Tape, span: Span, core: Span) -> Option<&[Slice]> {
        let count = usize::try_from(span.length()).ok()?;
        let slices = self.slices.get_mut(..count)?;
        let first = span.start * SLICE as i64 - (TAPS / 2) as i64;
        let input = tape.get(first, count * SLICE + TAPS - 1)?;
        high_pass(input, span.start, &self.taps, &mut self.filtered);
        let filtered = |time: i64| &self.filtered[place(time)];

        // Powers are never negative, so they are ordered like their bits.
        let (core, mut powers) = (core.since(span.start).until(span.end), [0; LONGEST]);
        let powers = powers.get_mut(..usize::try_from(core.length()).ok()?)?;
        for (power, time) in powers.iter_mut().zip(core.start..) {
            *power = filtered(time).power.to_bits() as i32;
        }
        let limit = LOUD * f32::from_bits(nth_smallest(powers, powers.len() * 3 / 5)? as u32);
        for (slice, time) in slices.iter_mut().zip(span.start..) {
            let Filtered { power, samples, .. } = filtered(time);
            // Weighing by the inverse of the power is the best that can be done in uneven noise.
            let weight = if *power > limit { limit / power } else { 1.0 };
            *slice = std::array::from_fn(|at| weight * samples[at]);
        }
        Some(slices)
    }
}

fn place(time: i64) -> usize {
    time.rem_euclid(LONGEST as i64) as usize
}

/// For so few values, counting beats sorting, since it vectorises.
#[multiversion(targets("x86_64+avx2+fma"))]
fn nth_smallest(values: &[i32], n: usize) -> Option<i32> {
    let mut ranks = [0; LONGEST];
    let mut padded = [i32::MAX; LONGEST];
    padded[..values.len()].copy_from_slice(values);
    let lanes = ranks.as_chunks_mut::<16>().0.iter_mut().zip(padded.as_chunks::<16>().0);
    for (ranks, row) in lanes.take(values.len().div_ceil(16)) {
        *ranks = values.iter().fold([0; 16], |ranks: [i32; 16], other| {
            std::array::from_fn(|lane| ranks[lane] + i32::from(*other < row[lane]))
        });
    }
    let low_enough =
        values.iter().zip(ranks).map(|(&value, rank)| if rank <= n as i32 { value } else { 0 });
    low_enough.max()
}

/// Filters those slices of `input`, from `time` on, that are not kept yet.
#[multiversion(targets("x86_64+avx2+fma"))]
fn high_pass(input: &[f32], time: i64, taps: &[f32; TAPS], kept: &mut [Filtered; LONGEST]) {
    for (input, time) in input.array_windows::<{ SLICE + TAPS - 1 }>().step_by(SLICE).zip(time..) {
        if kept[place(time)].time == time {
            continue;
        }
        let mut samples: Slice = std::array::from_fn(|at| taps[TAPS / 2] * input[at + TAPS / 2]);
        for (delay, tap) in taps[..TAPS / 2].iter().enumerate() {
            for (at, sum) in samples.iter_mut().enumerate() {
                *sum += tap * (input[at + delay] + input[at + TAPS - 1 - delay]);
            }
        }
        kept[place(time)] = Filtered { time, power: dot(&samples, &samples), samples };
    }
}

/// The sum of the products, added up in an order that vectorises.
#[inline(always)]
pub fn dot(a: &Slice, b: &Slice) -> f32 {
    let lane = |at: usize| a[at] * b[at] + a[at + 8] * b[at + 8] + a[at + 16] * b[at + 16];
    let lanes: [f32; 8] = std::array::from_fn(lane);
    let halves: [f32; 4] = std::array::from_fn(|at| lanes[at] + lanes[at + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}
