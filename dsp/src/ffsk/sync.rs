//! The cheap detector: where do the symbols of a leader seem to be?

use multiversion::multiversion;

use super::filter::{BIT, Filter, TAPS};
use super::symbols::{KNOWN, Known};
use crate::front::{FRAME, Tape};

/// The search looks at every fourth sample, twice a bit.
const STRIDE: usize = BIT / 2;
const PLACES: usize = FRAME / STRIDE;
const PAST: usize = 2 * (KNOWN - 1);
/// The share of the energy that the leader must explain. Noise gets there about once a second,
/// and a telegram that can still be read nearly always.
const THRESHOLD: f32 = 0.46;

pub(super) struct Search {
    /// The filter's output at the places of this frame and those before it.
    real: [f32; PAST + PLACES],
    imaginary: [f32; PAST + PLACES],
}

impl Search {
    pub fn new() -> Self {
        Self { real: [0.0; PAST + PLACES], imaginary: [0.0; PAST + PLACES] }
    }

    pub fn frame(&mut self, tape: &Tape, filter: &Filter) {
        if let Some(input) = tape.last(FRAME + TAPS).first_chunk() {
            advance(self, input, filter);
        }
    }

    /// The positions in this frame at which `leader` may end, each with its share of the energy.
    pub fn matches(&self, tape: &Tape, leader: &Known) -> impl Iterator<Item = (i64, f32)> + use<> {
        let first = tape.position() - (FRAME + BIT) as i64;
        let shares = correlate(self, leader).into_iter().flatten().enumerate();
        shares
            .filter(|&(_, share)| share > THRESHOLD)
            .map(move |(place, share)| (first + (place * STRIDE) as i64, share))
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn advance(search: &mut Search, input: &[f32; FRAME + TAPS], filter: &Filter) {
    // Sorted by their place in the stride, the samples that one tap needs lie side by side.
    let phases: [[f32; (FRAME + TAPS) / STRIDE]; STRIDE] =
        std::array::from_fn(|phase| std::array::from_fn(|at| input[at * STRIDE + phase]));
    let (mut real, mut imaginary) = ([0.0; PLACES], [0.0; PLACES]);
    for tap in 0..TAPS {
        let samples = &phases[tap % STRIDE][tap / STRIDE..][..PLACES];
        for place in 0..PLACES {
            real[place] += samples[place] * filter.real[tap];
            imaginary[place] += samples[place] * filter.imaginary[tap];
        }
    }
    for (history, new) in [(&mut search.real, real), (&mut search.imaginary, imaginary)] {
        history.copy_within(PLACES.., 0);
        history[PAST..].copy_from_slice(&new);
    }
}

/// The share at each place, unless none passes.
#[multiversion(targets("x86_64+avx2+fma"))]
fn correlate(search: &Search, leader: &Known) -> Option<[f32; PLACES]> {
    /// Keeps digital silence from matching.
    const LEAST_ENERGY: f32 = 1e-9;
    let (mut real, mut imaginary, mut energy) =
        ([0.0; PLACES], [0.0; PLACES], [LEAST_ENERGY; PLACES]);
    for (at, symbol) in leader.iter().enumerate() {
        let (re, im) = (&search.real[2 * at..][..PLACES], &search.imaginary[2 * at..][..PLACES]);
        for place in 0..PLACES {
            real[place] += symbol * re[place];
            imaginary[place] += symbol * im[place];
            energy[place] += re[place] * re[place] + im[place] * im[place];
        }
    }
    let shares: [f32; PLACES] = std::array::from_fn(|place| {
        (real[place] * real[place] + imaginary[place] * imaginary[place])
            / (KNOWN as f32 * energy[place])
    });
    shares.iter().fold(false, |any, &share| any | (share > THRESHOLD)).then_some(shares)
}
