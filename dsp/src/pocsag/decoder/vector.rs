//! Arithmetic on a word's worth of values.

use super::WORD;
use crate::lanes::{each, sum};

/// The bits of a word as levels, first bit first. A 1 is +1.
#[inline(always)]
pub(super) fn levels(word: u32) -> [f32; WORD] {
    each(|at| if word & 1 << (WORD - 1 - at) != 0 { 1.0 } else { -1.0 })
}

/// The word that the signs of the first 32 values spell.
pub(super) fn slice(values: &[f32]) -> u32 {
    values[..WORD].iter().fold(0, |word, &value| word << 1 | u32::from(value > 0.0))
}

/// The sum of products, in eight lanes so that it vectorises.
#[inline(always)]
pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    total(sums) + rest
}

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: [f32; 8]) -> f32 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
pub(super) fn mean(values: &[f32; WORD]) -> f32 {
    dot(values, &[1.0 / WORD as f32; WORD])
}

/// Pearson's correlation, or 0 if either side is constant.
pub(super) fn correlation(a: &[f32; WORD], b: &[f32; WORD]) -> f32 {
    let centred = |values: &[f32; WORD]| {
        let mean = sum(values) / WORD as f32;
        each(|at| values[at] - mean)
    };
    let dot = |a: &[f32; WORD], b: &[f32; WORD]| sum(&each::<WORD>(|at| a[at] * b[at]));
    let (a, b) = (centred(a), centred(b));
    let scale = dot(&a, &a).sqrt() * dot(&b, &b).sqrt();
    if scale > 1e-12 { dot(&a, &b) / scale } else { 0.0 }
}

/// For each value, the mean of those that are at most `reach` places from it.
#[inline(always)]
pub(super) fn smoothed(values: &[f32; WORD], reach: usize) -> [f32; WORD] {
    let padded = [[0.0; WORD], *values, [0.0; WORD]];
    let padded = &padded.as_flattened()[WORD - reach..];
    let count = |at: usize| (at.min(reach) + 1 + reach.min(WORD - 1 - at)) as i32;
    each(|at| padded[at..at + 2 * reach + 1].iter().sum::<f32>() / count(at) as f32)
}

/// The first 32 values.
pub(super) fn head(values: &[f32]) -> [f32; WORD] {
    std::array::from_fn(|at| values[at])
}
