//! The Goertzel filters: the complex amplitude of every 50 Hz of the band, slice by slice.
//!
//! They run in polyphase form. Each filter takes every fourth sample, and at that rate three of the
//! frequencies alias to one. So 24 filters on each phase serve all bins, at a third of the cost.
//! Two slices are then joined under a Hann window, which in a spectrum is a sum of three bins. The
//! windows overlap by half, and so add up to one.

use std::array::from_fn;
use std::f32::consts::TAU;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::span::SLICE;
use crate::front::RATE;
use crate::lanes::{LANES, Lanes, each, sum};

pub const BINS: usize = 64;
pub const BIN_HZ: f32 = 50.0;
const PHASES: usize = 4;
const FILTERS: usize = 24;
const ROWS: usize = FILTERS / LANES;
const ALIASES: usize = 3;
/// The aliases below this one are left out: hum and sub-audio squelch tones.
const FIRST_ALIAS: usize = 4;

/// One value for each bin.
pub type Bins = [f32; BINS];

/// The middle of `bin`, from 225 to 3375 Hz.
#[inline(always)]
pub fn bin_hz(bin: usize) -> f32 {
    ((FIRST_ALIAS + bin) as i32 as f32 + 0.5) * BIN_HZ
}

/// The bin that is nearest to `hz`.
#[inline(always)]
pub fn bin_of(hz: f32) -> usize {
    ((hz / BIN_HZ) as usize).saturating_sub(FIRST_ALIAS).min(BINS - 1)
}

/// One value for each frequency that the filters serve.
type Aliases = [f32; ALIASES * FILTERS];

/// Complex numbers are kept as their real and their imaginary parts.
#[repr(C, align(64))]
pub struct Goertzel {
    /// For each row of filters: twice the cosines of their angles, and for each part of each alias
    /// the weights of their last two states, phase by phase.
    feedback: [Lanes; ROWS],
    outputs: [[[Lanes; 2 * PHASES]; 2 * ALIASES]; ROWS],
    /// What an offset of 1 leaves in the bins.
    leakage: [Bins; 2],
    /// The slice before: its transform, by how much that turns in a slice, and its mean.
    before: [Aliases; 2],
    turns: [Aliases; 2],
    mean: f32,
}

impl Goertzel {
    pub fn new() -> Self {
        let angle = |at: usize, samples: f32| {
            TAU * ((at as f32 + 0.5) * BIN_HZ * samples / RATE as f32).fract()
        };
        let parts = [f32::cos, f32::sin];
        let output = |row: usize, which: usize, state: usize| {
            let (part, alias) = (parts[which / ALIASES], which % ALIASES);
            let (phase, age) = ((state / 2) as f32, (state % 2) as f32);
            Lanes(each(|lane| {
                // The middle alias is a mirror image.
                let filter = row * LANES + lane;
                let at = alias * FILTERS + if alias == 1 { FILTERS - 1 - filter } else { filter };
                (1.0 - 2.0 * age) * part(angle(at, PHASES as f32 * (1.0 - age) - phase))
                    / SLICE as f32
            }))
        };
        let mut filters = Self {
            feedback: from_fn(|row| {
                Lanes(each(|lane| 2.0 * angle(row * LANES + lane, PHASES as f32).cos()))
            }),
            outputs: from_fn(|row| from_fn(|which| from_fn(|state| output(row, which, state)))),
            leakage: [[0.0; _]; _],
            before: [[0.0; _]; _],
            turns: parts.map(|part| each(|at| part(angle(at, SLICE as f32)))),
            mean: 0.0,
        };
        let [mut re, mut im] = filters.leakage;
        (0..2).for_each(|_| filters.run(&[1.0; SLICE], [&mut re, &mut im]));
        Self { leakage: [re, im], before: [[0.0; _]; _], mean: 0.0, ..filters }
    }

    /// Writes the bins for the window that ends with `samples`. A sine in the middle of a bin gives
    /// its amplitude.
    pub fn run(&mut self, samples: &[f32; SLICE], parts: [&mut Bins; 2]) {
        run(self, samples, parts);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn run(filters: &mut Goertzel, samples: &[f32; SLICE], parts: [&mut Bins; 2]) {
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let mean = sum(samples) / SLICE as f32;
    let offset = (mean + std::mem::replace(&mut filters.mean, mean)) / 2.0;
    let mut states = [[[Lanes::default(); 2]; ROWS]; PHASES];
    for (phase, states) in states.iter_mut().enumerate() {
        let mut rows = [[Lanes::default(); 2]; ROWS];
        for x in samples.as_chunks::<PHASES>().0 {
            for ([last, before], feedback) in rows.iter_mut().zip(&filters.feedback) {
                (*last, *before) =
                    (feedback.mul_add(*last, Lanes::all(x[phase]) - *before, is_fused), *last);
            }
        }
        *states = rows;
    }
    let mut aliases = [[0.0; FILTERS]; 2 * ALIASES];
    for (row, outputs) in filters.outputs.iter().enumerate() {
        for (alias, weights) in aliases.iter_mut().zip(outputs) {
            let mut sum = Lanes::default();
            for (at, weight) in weights.iter().enumerate() {
                sum = weight.mul_add(states[at / 2][row][at % 2], sum, is_fused);
            }
            alias[row * LANES..][..LANES].copy_from_slice(&sum.0);
        }
    }
    for mirrored in [1, 1 + ALIASES] {
        aliases[mirrored] = each(|at| aliases[mirrored][FILTERS - 1 - at]);
    }

    let (re, im) = aliases.as_flattened().split_at(ALIASES * FILTERS);
    let ([cos, sin], [old_re, old_im]) = (&filters.turns, &mut filters.before);
    let mut both: [Aliases; 2] = [[0.0; _]; _];
    for at in 0..ALIASES * FILTERS {
        both[0][at] = re[at] + old_re[at] * cos[at] - old_im[at] * sin[at];
        both[1][at] = im[at] + old_re[at] * sin[at] + old_im[at] * cos[at];
        (old_re[at], old_im[at]) = (re[at], im[at]);
    }
    for ((part, both), leakage) in parts.into_iter().zip(&both).zip(&filters.leakage) {
        let hann = |at: usize| both[at] - 0.5 * (both[at - 2] + both[at + 2]);
        *part = each(|bin| hann(FIRST_ALIAS + bin) - offset * leakage[bin]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bin_gives_the_amplitude_of_its_own_sine_and_nothing_of_an_offset() {
        for bin in 0..BINS {
            let sine = |at: usize| 3.0 + 0.5 * (TAU * bin_hz(bin) * at as f32 / RATE as f32).sin();
            let [mut re, mut im] = [[0.0; BINS]; 2];
            let mut filters = Goertzel::new();
            for start in [0, SLICE] {
                filters.run(&each(|at| sine(start + at)), [&mut re, &mut im]);
            }
            for other in 0..BINS {
                let amplitude = re[other].hypot(im[other]);
                assert!(other != bin || (amplitude - 0.5).abs() < 0.005, "{bin}: {amplitude}");
                assert!(other.abs_diff(bin) < 4 || amplitude < 0.015, "{bin} in {other}");
            }
        }
    }
}
