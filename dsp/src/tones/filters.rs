//! The narrow filters that run on the bank's output all the time, and propose segments to the search.

use std::f32::consts::TAU;

use multiversion::multiversion;
use rustfft::num_complex::Complex32;

use super::bank::{OVERLAP, Slice};
use super::floor::BAND;
use super::goertzel::{BIN_HZ, BINS, Bins, bin_hz, bin_of};
use super::span::{LONGEST, SLICES_PER_SECOND};
use super::{Bank, Span, Table, Tone};
use crate::lanes::each;

/// Resonators lie 6.25 Hz apart.
const PER_BIN: usize = 8;
/// This share of a resonator's state is left after a frame. That memory of 30 ms suits tones from
/// 25 to 100 ms.
const DECAY: f32 = 0.72;
/// Keeps the states out of the denormal numbers, which are slow.
const DITHER: f32 = 1e-9;

/// Complex numbers as their real and their imaginary parts, so that loops over them vectorise.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<const N: usize>([f32; N], [f32; N]);

impl<const N: usize> Row<N> {
    const ZERO: Self = Self([0.0; N], [0.0; N]);

    /// By how much each tone `hz` turns in so many `slices`, and fades to `gain`.
    fn turns(hz: impl Fn(usize) -> f32, slices: f32, gain: f32) -> Self {
        let angle = |at: usize| TAU * (slices * hz(at) / SLICES_PER_SECOND).fract();
        Self(each(|at| gain * angle(at).cos()), each(|at| gain * angle(at).sin()))
    }

    #[inline(always)]
    fn set(&mut self, at: usize, value: Complex32) {
        (self.0[at], self.1[at]) = (value.re, value.im);
    }

    #[inline(always)]
    fn at(&self, at: usize) -> Complex32 {
        Complex32::new(self.0[at], self.1[at])
    }
}

/// The power of `value` with a `tag` below 512 in its lowest bits, so that one maximum finds both.
#[inline(always)]
fn tagged(value: Complex32, tag: usize) -> i32 {
    value.norm_sqr().to_bits() as i32 & !511 | tag as i32
}

/// A leaky matched filter for every frequency. These tell the search where a tone may just have
/// ended, so that it need not try them all.
pub struct Resonators {
    /// By how much the middle of each bin turns in one slice, and each resonator in two.
    middles: Row<BINS>,
    turns: [Row<BINS>; PER_BIN],
    states: [Row<BINS>; PER_BIN],
    /// The tagged power of the best resonator of each bin.
    peaks: [i32; BINS],
}

/// A range of frequencies, as a mask for each bin.
#[repr(align(64))]
pub struct Band([i32; BINS]);

impl Band {
    pub fn new(lowest_hz: f32, highest_hz: f32) -> Self {
        Self(std::array::from_fn(|bin| {
            -i32::from((bin_of(lowest_hz)..=bin_of(highest_hz)).contains(&bin))
        }))
    }
}

fn hz(bin: usize, at: usize) -> f32 {
    bin_hz(bin) + (at as f32 / PER_BIN as f32 - 0.5) * BIN_HZ
}

impl Resonators {
    pub fn new() -> Self {
        Self {
            middles: Row::turns(bin_hz, 1.0, 1.0),
            turns: std::array::from_fn(|at| Row::turns(|bin| hz(bin, at), 2.0, DECAY)),
            states: [Row::ZERO; _],
            peaks: [0; _],
        }
    }

    /// Takes the bank's newest frame.
    pub fn push(&mut self, bank: &Bank) {
        ring(self, bank);
    }

    /// The frequency in `band` that rings most, and roughly the evidence for a tone there.
    #[inline(always)]
    pub fn peak(&self, band: &Band) -> (f32, f32) {
        let mut peak = 0;
        for (power, mask) in self.peaks.iter().zip(&band.0) {
            peak = i32::max(peak, power & mask);
        }
        // Two slices of whitened noise that overlap have a power of 2.6.
        let evidence = f32::from_bits(peak as u32) * ((1.0 - DECAY * DECAY) / 2.6);
        (hz(peak as usize % BINS, peak as usize / BINS % PER_BIN), evidence)
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+fma", "x86_64+avx2+fma"))]
fn ring(resonators: &mut Resonators, bank: &Bank) {
    let Resonators { middles, turns, states, peaks } = resonators;
    let (older, newer) = (bank.slice(bank.now() - 2), bank.slice(bank.now() - 1));
    let gains = |slice: &Slice| -> Bins { each(|bin| slice.gains[bin / BAND]) };
    let mut input = Row::<BINS>::ZERO;
    for (bin, (old, new)) in gains(older).iter().zip(&gains(newer)).enumerate() {
        input.set(bin, older.at(bin) * old * middles.at(bin) + newer.at(bin) * new + DITHER);
    }
    for (bin, peak) in peaks.iter_mut().enumerate() {
        let mut most = 0;
        for row in 0..PER_BIN {
            let state = states[row].at(bin) * turns[row].at(bin) + input.at(bin);
            states[row].set(bin, state);
            most = i32::max(most, tagged(state, row * BINS + bin));
        }
        *peak = most;
    }
}

/// A sliding DFT: the matched filters for the tones of a table, at their nominal pitch and length.
/// Each is a resonator, less its own state one tone earlier.
pub struct SlidingDft {
    table: Table,
    bins: [u8; 16],
    length: i64,
    /// By how much the tones turn in one slice, and in `length`.
    turns: [Row<16>; 2],
    states: [Row<16>; 32],
}

impl SlidingDft {
    pub fn new(table: Table, length: i64) -> Self {
        let length = length.min(LONGEST);
        // The resonators leak a little, so that rounding errors do not add up.
        let turns =
            [1, length].map(|it| Row::turns(|at| table[at], it as f32, 0.999f32.powi(it as i32)));
        Self {
            table,
            bins: table.map(|hz| bin_of(hz) as u8),
            length,
            turns,
            states: [Row::ZERO; _],
        }
    }

    /// Takes the slice before `end`, and gives the best of the tones that end there.
    #[inline(always)]
    pub fn strongest<const N: usize>(&mut self, bank: &Bank, end: i64) -> Tone<N> {
        let (slice, [turn, whole]) = (bank.slice(end - 1), &self.turns);
        let mut state = Row::ZERO;
        for (at, &bin) in self.bins.iter().enumerate() {
            state.set(at, slice.white(bin.into()));
        }
        let last = &self.states[(end - 1) as usize % 32];
        let (old, mut most) = (&self.states[(end - self.length) as usize % 32], 0);
        for at in 0..16 {
            state.set(at, last.at(at) * turn.at(at) + state.at(at) + DITHER);
            let sum = state.at(at) - old.at(at) * whole.at(at);
            most = i32::max(most, tagged(sum, at) & -i32::from(self.table[at] > 0.0));
        }
        self.states[end as usize % 32] = state;
        let evidence = f32::from_bits(most as u32) / (OVERLAP * self.length as f32);
        Tone::new(Span::new(end - self.length, end), [self.table[most as usize % 16]; N], evidence)
    }
}
