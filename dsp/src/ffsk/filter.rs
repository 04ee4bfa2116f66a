//! The matched filter.
//!
//! MSK is a train of half-sine pulses, two bits long, one for each bit. Filtered with that pulse
//! and sampled once a bit, it gives one *symbol* after the other on a line through zero. The tone
//! of a 1 makes a whole turn in a bit, so the symbol stays; that of a 0 makes one and a half,
//! so it changes its sign. Across that line, each symbol spills into its two neighbours.

use std::f32::consts::{PI, TAU};

use multiversion::multiversion;

use super::{ONE_HZ, ZERO_HZ};
use crate::front::RATE;

/// Samples in a bit.
pub(super) const BIT: usize = 8;
pub(super) const TAPS: usize = 2 * BIT;

/// Output `n` is the symbol at input `n + BIT`. A full-scale signal gives symbols of size 1.
pub(super) struct Filter {
    pub real: [f32; TAPS],
    pub imaginary: [f32; TAPS],
}

impl Filter {
    pub fn new() -> Self {
        let tap = |at: usize, phase: f32| {
            let turns = ONE_HZ.midpoint(ZERO_HZ) as f32 * (at as f32 - BIT as f32) / RATE as f32;
            (PI * at as f32 / TAPS as f32).sin() * (phase + TAU * turns).cos() * 2.0 / BIT as f32
        };
        Self {
            real: std::array::from_fn(|at| tap(at, 0.0)),
            imaginary: std::array::from_fn(|at| tap(at, PI / 2.0)),
        }
    }

    /// `input` has `TAPS` samples more than the outputs, whose length is a multiple of `BIT`.
    pub fn run(&self, input: &[f32], real: &mut [f32], imaginary: &mut [f32]) {
        convolve(self, input, real, imaginary);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn convolve(filter: &Filter, input: &[f32], real: &mut [f32], imaginary: &mut [f32]) {
    let outputs = real.as_chunks_mut::<BIT>().0.iter_mut().zip(imaginary.as_chunks_mut::<BIT>().0);
    for (window, (real, imaginary)) in
        input.array_windows::<{ BIT + TAPS }>().step_by(BIT).zip(outputs)
    {
        let (mut re, mut im) = ([0.0; BIT], [0.0; BIT]);
        for tap in 0..TAPS {
            for lane in 0..BIT {
                re[lane] += window[tap + lane] * filter.real[tap];
                im[lane] += window[tap + lane] * filter.imaginary[tap];
            }
        }
        (*real, *imaginary) = (re, im);
    }
}
