//! Finds sync words. This is all that runs on an idle channel, so it has to be cheap.
//!
//! It correlates with the sync word's 16 edges instead of its 32 levels. That halves the work,
//! and edges survive offset, hum, AC coupling and de-emphasis. The few places that pass get a
//! closer look.

use multiversion::multiversion;

use super::WORD;
use super::vector::{correlation, levels};
use crate::front::{RATE, Tape};
use crate::lanes::{Aligned, each, halved};
use crate::pocsag::Baud;
use crate::pocsag::codeword::SYNC;

/// Samples searched at a time: 80 ms, which leaves the first page of a batch within 100 ms.
pub(super) const STRETCH: usize = 768;
/// Places that are correlated side by side.
const BLOCK: usize = 16;
/// Points before a stretch, enough for a sync word at any rate.
const OVERLAP: usize = 11 * BLOCK;
/// Room for the blocks of a stretch and its overlap.
const BLOCKS: usize = ((STRETCH + OVERLAP) / BLOCK).next_power_of_two();
const EDGES: usize = (SYNC ^ SYNC >> 1).count_ones() as usize;
/// The sum of the edges over their RMS. A clean sync word has 32; noise has 0 ± 4.9.
const MIN_EDGE_SUM: f32 = 16.5;
/// The correlations that a closer look demands: with levels, and with steps on either side.
const MIN_LEVEL_MATCH: f32 = 0.70;
const MIN_STEP_MATCH: f32 = 0.76;
/// The share of a likeness that is nearly as good.
const NEARLY: f32 = 0.85;
/// Edges below -100 dBFS are rounding errors.
const MIN_POWER: f32 = 1e-10;

/// Where a sync word seems to be.
#[derive(Debug, Clone, Copy)]
pub(super) struct SyncWord {
    pub baud: Baud,
    /// The position on the tape where its first bit begins.
    pub start: f64,
    /// Its correlation with the audio; negative if a 1 is the lower level.
    pub likeness: f32,
}

impl SyncWord {
    /// In samples.
    pub fn bit_length(&self) -> f64 {
        f64::from(RATE) / f64::from(u32::from(self.baud))
    }

    pub fn end(&self) -> f64 {
        self.start + WORD as f64 * self.bit_length()
    }
}

/// Working memory. Nothing is carried from one stretch to the next.
pub(super) struct Search {
    halved: Aligned<[f32; STRETCH / 2 + 2 * OVERLAP]>,
    quartered: Aligned<[f32; STRETCH / 4 + OVERLAP]>,
    edges: Aligned<[f32; STRETCH + OVERLAP]>,
}

impl Search {
    pub fn new() -> Self {
        Self { halved: Aligned([0.0; _]), quartered: Aligned([0.0; _]), edges: Aligned([0.0; _]) }
    }

    /// The best sync word at each rate that ends in about the [`STRETCH`] before `end`.
    pub fn run(
        &mut self,
        tape: &Tape,
        end: i64,
        bauds: &[Baud],
    ) -> impl Iterator<Item = SyncWord> + use<> {
        let length = STRETCH + 4 * OVERLAP;
        let audio = tape.get(end - length as i64, length);
        let mut found = audio.map(|audio| search(self, audio, bauds)).unwrap_or_default();
        // A sync word has some likeness to those at other rates, so the best goes first.
        let rank = |sync: &Option<SyncWord>| sync.map_or(0.0, |sync| sync.likeness.abs());
        found.sort_unstable_by(|a, b| rank(b).total_cmp(&rank(a)));
        found
            .into_iter()
            .flatten()
            .map(move |sync| SyncWord { start: sync.start + end as f64, ..sync })
    }
}

/// Positions count from the end of `audio`.
#[multiversion(targets("x86_64+avx512f+avx512vl+fma", "x86_64+avx2+fma"))]
fn search(memory: &mut Search, audio: &[f32], bauds: &[Baud]) -> [Option<SyncWord>; 3] {
    let Search { halved: Aligned(halved), quartered: Aligned(quartered), edges: Aligned(edges) } =
        memory;
    halve(audio, halved);
    halve(halved, quartered);
    let mut found = [None; 3];
    if bauds.contains(&Baud::B512) {
        found[0] = Grid::<512, 4>::scan(quartered, edges);
    }
    if bauds.contains(&Baud::B1200) {
        found[1] = Grid::<1200, 2>::scan(halved, edges);
    }
    if bauds.contains(&Baud::B2400) {
        found[2] = Grid::<2400, 1>::scan(audio, edges);
    }
    found
}

#[inline(always)]
fn halve(input: &[f32], output: &mut [f32]) {
    for (sum, [a, b]) in output.iter_mut().zip(input.as_chunks().0) {
        *sum = a + b;
    }
}

/// The search at one rate, on points that are sums of `STEP` samples: four or five to a bit.
struct Grid<const BAUD: usize, const STEP: usize>;

impl<const BAUD: usize, const STEP: usize> Grid<BAUD, STEP> {
    const BIT: usize = Self::start_of(1);
    /// Blocks that the sync words which start in one block reach over.
    const SPAN: usize = (Self::start_of(WORD - 2) + BLOCK).div_ceil(BLOCK);
    /// For each rising and each falling edge, where the bit before it starts.
    const RISING: [usize; EDGES / 2] = Self::places(!SYNC & SYNC << 1);
    const FALLING: [usize; EDGES / 2] = Self::places(SYNC & !(SYNC << 1));

    const fn start_of(bit: usize) -> usize {
        (bit * RATE as usize / STEP + BAUD / 2) / BAUD
    }

    const fn places(mut bits: u32) -> [usize; EDGES / 2] {
        let mut places = [0; EDGES / 2];
        while bits != 0 {
            places[bits.count_ones() as usize - 1] =
                Self::start_of(WORD - 1 - bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
        places
    }

    #[inline(always)]
    fn scan(points: &[f32], edges: &mut [f32]) -> Option<SyncWord> {
        let blocks = STRETCH / STEP / BLOCK;
        let edges = &mut edges[..(blocks + Self::SPAN - 1) * BLOCK];
        let points = &points[points.len() - edges.len() - 2 * Self::BIT..];
        for (edge, two_bits) in edges.iter_mut().zip(points.windows(2 * Self::BIT)) {
            let (before, after) = two_bits.split_at(Self::BIT);
            *edge = after.iter().sum::<f32>() - before.iter().sum::<f32>();
        }
        let (mut at, mut likeness) = Self::best_place(points, edges)?;
        // Where only the edges come through, the inverse fits as well one bit later.
        if let Some(before) = at.checked_sub(Self::BIT) {
            let inverse = Self::likeness(&points[before..]);
            if inverse / likeness < -NEARLY {
                (at, likeness) = (before, inverse);
            }
        }
        let start = -(((points.len() - at) * STEP) as f64) - 0.5;
        Some(SyncWord {
            baud: *Baud::ALL.iter().find(|&&baud| baud as usize == BAUD)?,
            start,
            likeness,
        })
    }

    /// The place whose edges pass and whose likeness is the best, with that likeness.
    #[inline(always)]
    fn best_place(points: &[f32], edges: &[f32]) -> Option<(usize, f32)> {
        let mut best: Option<(usize, f32)> = None;
        let powers = Self::powers(edges);
        for (block, power) in powers[..STRETCH / STEP / BLOCK].iter().enumerate() {
            let least = MIN_EDGE_SUM * MIN_EDGE_SUM * (power + MIN_POWER);
            let squares = Self::squared_sums(&edges[block * BLOCK..][..Self::SPAN * BLOCK]);
            if squares.iter().fold(false, |any, &square| any | (square > least)) {
                let peak = (0..BLOCK).max_by(|&a, &b| squares[a].total_cmp(&squares[b]));
                let at = block * BLOCK + peak.unwrap_or(0);
                let likeness = Self::likeness(&points[at..]);
                if likeness.abs() > best.map_or(0.0, |(_, best)| best.abs()) {
                    best = Some((at, likeness));
                }
            }
        }
        best
    }

    /// For each block, the mean square of the edges under the sync words that start in it.
    #[inline(always)]
    fn powers(edges: &[f32]) -> [f32; STRETCH / BLOCK] {
        let mut pairs = [0.0; 8 * BLOCKS];
        for (pair, [a, b]) in pairs.iter_mut().zip(edges.as_chunks().0) {
            *pair = a * a + b * b;
        }
        let energies: [f32; BLOCKS] =
            halved(&halved::<{ 2 * BLOCKS }>(&halved::<{ 4 * BLOCKS }>(&pairs)));
        let mut powers = [0.0; STRETCH / BLOCK];
        for later in 0..Self::SPAN {
            let blocks = powers[..STRETCH / STEP / BLOCK].iter_mut().zip(&energies[later..]);
            blocks.for_each(|(power, energy)| *power += energy);
        }
        each(|block| powers[block] * (1.0 / (Self::SPAN * BLOCK) as f32))
    }

    #[inline(always)]
    fn squared_sums(edges: &[f32]) -> [f32; BLOCK] {
        let sum = |places: [usize; EDGES / 2]| {
            // Unlike 0, this needs no addition.
            let mut sums = [-0.0; BLOCK];
            for place in places {
                sums.iter_mut().zip(&edges[place..][..BLOCK]).for_each(|(sum, edge)| *sum += edge);
            }
            sums
        };
        let (rising, falling) = (sum(Self::RISING), sum(Self::FALLING));
        each(|lane| (rising[lane] - falling[lane]).powi(2))
    }

    /// The correlation of the sync word with what starts at `points`, or 0 if it is too low.
    /// Levels do best in noise. Steps between them do better on a distorted path: AC coupling
    /// leaves only the steps of what was sent, and de-emphasis turns what was sent into steps.
    fn likeness(points: &[f32]) -> f32 {
        let heard: [f32; WORD] =
            std::array::from_fn(|bit| points[Self::start_of(bit)..][..Self::BIT].iter().sum());
        let steps = |of: &[f32; WORD]| std::array::from_fn(|at| of[at] - of[at.saturating_sub(1)]);
        let sent = levels(SYNC);
        let by_level = correlation(&heard, &sent);
        let by_step = correlation(&steps(&heard), &steps(&sent));
        let de_emphasised = correlation(&steps(&heard), &sent);
        let ac_coupled = correlation(&heard, &steps(&sent));
        let distorted = by_step.abs().max(de_emphasised.abs()).max(ac_coupled.abs());
        if by_level.abs() > MIN_LEVEL_MATCH || distorted > MIN_STEP_MATCH {
            (by_level + by_step) / 2.0
        } else {
            0.0
        }
    }
}
