//! Whitens the noise and evens out the level of the slices. A click or a burst of noise then weighs
//! no more than any other slice, and false alarms come at a constant rate (CFAR).

use multiversion::multiversion;

use super::bank::Slice;
use super::floor::{self, BAND, Bands, FIRST_BIN};
use super::goertzel::BINS;
use crate::lanes::{each, largest, sum};

/// The floor is found in blocks of so many slices, which hold too few tones to lift it.
const BLOCK: u32 = 8;
/// The weight of a block in the running means, which makes them 200 ms long.
const SMOOTHING: f32 = 0.2;
/// A peak of this many times the floor is a tone. Nothing is lifted that is further below it than
/// the share `MASKING`.
const TONE: f32 = 3.0;
const MASKING: f32 = 0.08;
/// Keeps digital silence from dividing by zero, and rounding from passing for a tone: -100 dBFS.
pub const LEAST_POWER: f32 = 1e-10;

/// All powers are shares of their slice's.
pub struct Whitener {
    /// 1 for the bands in which noise is counted. As a constant it would spoil the vectors.
    counted: Bands,
    block: Bands,
    count: u32,
    /// The running means of the floor, and of the strongest tone above it.
    floor: Bands,
    tone: f32,
    weights: Bands,
}

impl Whitener {
    pub fn new() -> Self {
        Self {
            counted: each(|band| f32::from(band >= FIRST_BIN / BAND)),
            block: [0.0; _],
            count: 0,
            floor: [0.0; _],
            tone: 0.0,
            weights: [1.0; _],
        }
    }

    /// Sets the total and the gains of `slice`.
    pub fn weigh(&mut self, slice: &mut Slice) {
        weigh(self, slice);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn weigh(state: &mut Whitener, slice: &mut Slice) {
    let power = floor::means(&each(|bin| slice.at(bin).norm_sqr() + LEAST_POWER));
    let power: Bands = each(|band| state.counted[band] * power[band]);
    let white: Bands = each(|band| power[band] * state.weights[band] * state.weights[band]);
    let (total, white) = (sum(&power), sum(&white));
    let (share, gain) = (total.recip(), (((BINS - FIRST_BIN) / BAND) as f32 / white).sqrt());
    (slice.total, slice.gains) = (BAND as f32 * total, each(|band| gain * state.weights[band]));

    state.block = each(|band| state.block[band] + share * power[band]);
    state.count = (state.count + 1) % BLOCK;
    if state.count == 0 {
        let block = std::mem::take(&mut state.block);
        let floor = floor::under(&block);
        let tones: Bands = each(|band| (block[band] - TONE * floor[band]).max(0.0));
        state.tone += SMOOTHING * (largest(&tones) + LEAST_POWER - state.tone);
        state.floor =
            each(|band| state.floor[band] + SMOOTHING * (floor[band] - state.floor[band]));
        state.weights = each(|band| (state.floor[band] + MASKING * state.tone).sqrt().recip());
    }
}
