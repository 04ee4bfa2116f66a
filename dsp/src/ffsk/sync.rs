//! The cheap detector: where do the symbols of a leader seem to be?

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::filter::{BIT, Filter, TAPS};
use super::symbols::{KNOWN, Known};
use crate::front::{FRAME, Tape};
use crate::lanes::{Aligned, mul_add};

/// Samples searched at a time. An FMS block takes as long to arrive, so it never waits for this.
pub(super) const STRETCH: usize = 4 * FRAME;
/// The search looks at every fourth sample, twice a bit.
const STRIDE: usize = BIT / 2;
const PLACES: usize = STRETCH / STRIDE;
const PAST: usize = 2 * (KNOWN - 1);
/// The share of the energy that the leader must explain. Noise gets there about once a second,
/// and a telegram that can still be read nearly always.
const THRESHOLD: f32 = 0.46;

pub(super) struct Search {
    /// The filter's output at the places of this stretch and those before it: the real part, the
    /// imaginary part and the power.
    outputs: Aligned<[[f32; PAST + PLACES]; 3]>,
}

impl Search {
    pub fn new() -> Self {
        Self { outputs: Aligned([[0.0; _]; _]) }
    }

    /// Takes the newest stretch of the tape.
    pub fn advance(&mut self, tape: &Tape, filter: &Filter) {
        if let Some(input) = tape.last(STRETCH + TAPS).first_chunk() {
            advance(self, input, filter);
        }
    }

    /// The positions in this stretch at which `leader` may end, each with its share of the energy.
    pub fn matches(&self, tape: &Tape, leader: &Known) -> impl Iterator<Item = (i64, f32)> + use<> {
        let first = tape.position() - (STRETCH + BIT) as i64;
        let shares = correlate(self, leader).into_iter().flatten().enumerate();
        shares
            .filter(|&(_, share)| share > THRESHOLD)
            .map(move |(place, share)| (first + (place * STRIDE) as i64, share))
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+fma", "x86_64+avx2+fma"))]
fn advance(search: &mut Search, input: &[f32; STRETCH + TAPS], filter: &Filter) {
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    // Sorted by their place in the stride, the samples that one tap needs lie side by side.
    let mut phases = [[0.0; (STRETCH + TAPS) / STRIDE]; STRIDE];
    for (at, stride) in input.as_chunks::<STRIDE>().0.iter().enumerate() {
        for phase in 0..STRIDE {
            phases[phase][at] = stride[phase];
        }
    }
    search.outputs.0.iter_mut().for_each(|history| history.copy_within(PLACES.., 0));
    let [real, imaginary, power] = &mut search.outputs.0;
    for place in 0..PLACES {
        let (mut re, mut im) = (0.0, 0.0);
        for tap in 0..TAPS {
            let sample = phases[tap % STRIDE][tap / STRIDE + place];
            re = mul_add(sample, filter.real[tap], re, is_fused);
            im = mul_add(sample, filter.imaginary[tap], im, is_fused);
        }
        let at = PAST + place;
        (real[at], imaginary[at], power[at]) = (re, im, re * re + im * im);
    }
}

/// The share at each place, unless none passes.
#[multiversion(targets("x86_64+avx512f+avx512vl+fma", "x86_64+avx2+fma"))]
fn correlate(search: &Search, leader: &Known) -> Option<[f32; PLACES]> {
    /// Keeps digital silence from matching.
    const LEAST_ENERGY: f32 = 1e-9;
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let [real, imaginary, power] = &search.outputs.0;
    let mut shares = [0.0; PLACES];
    for (place, share) in shares.iter_mut().enumerate() {
        let (mut re, mut im, mut energy) = (0.0, 0.0, LEAST_ENERGY);
        for (at, &symbol) in leader.iter().enumerate() {
            re = mul_add(symbol, real[place + 2 * at], re, is_fused);
            im = mul_add(symbol, imaginary[place + 2 * at], im, is_fused);
            energy += power[place + 2 * at];
        }
        *share = (re * re + im * im) / (KNOWN as f32 * energy);
    }
    shares.iter().fold(false, |any, &share| any | (share > THRESHOLD)).then_some(shares)
}
