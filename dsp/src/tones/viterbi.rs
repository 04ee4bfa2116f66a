//! The search: a segmental Viterbi algorithm. It explains the audio as noise with segments of `N`
//! steady sines, and keeps the likeliest explanation up to each slice.
//!
//! A segment scores its evidence, less a penalty for the freedom with which it was chosen. Any
//! frequency and length may be chosen, so the search also finds what is off pitch or off pace. A tone
//! of the table that has its nominal length and follows another costs least, so a whole call is
//! found in noise that would hide each of its tones alone.

use multiversion::multiversion;
use rustfft::num_complex::Complex32;

use super::bank::{OVERLAP, Tuning};
use super::filters::{Band, Resonators, SlidingDft};
use super::span::{LONGEST, SHORTEST};
use super::{Bank, Span, Tone, slices};
use crate::lanes::each;

/// A segment is decided when so much audio after it has been heard.
pub const LAG: i64 = slices(0.08);
/// Paths are kept for so many slices.
const MEMORY: usize = 128;
/// The penalties in nats: for each sine that is free, for a nominal tone, and for a pause before
/// either. White noise then makes a segment about once a second.
const FREE: f32 = 8.0;
const NOMINAL: f32 = 6.0;
const PAUSE: f64 = 4.5;

#[derive(Clone, Copy, Default)]
struct Path {
    score: f64,
    /// The end of its last segment.
    end: i64,
}

pub struct Viterbi<const N: usize> {
    bands: [Band; N],
    nominal: Option<SlidingDft>,
    best: Path,
    /// For each time: the best path from which a segment may start then, with any pause paid for,
    /// and the best segment that ends then.
    entries: [Path; MEMORY],
    survivors: [Tone<N>; MEMORY],
    decided_until: i64,
}

impl<const N: usize> Viterbi<N> {
    /// A search for one sine in each of the `bands`, and for the `nominal` tones.
    pub fn new(bands: [Band; N], nominal: Option<SlidingDft>) -> Self {
        let (best, none) = (Path::default(), Tone::new(Span::default(), [0.0; N], 0.0));
        Self { bands, nominal, best, entries: [best; _], survivors: [none; _], decided_until: 0 }
    }

    /// Extends the paths by the bank's newest frame, and gives a segment that is now decided.
    #[inline(always)]
    pub fn push(&mut self, bank: &Bank, resonators: &Resonators) -> Option<Tone<N>> {
        extend(self, bank, resonators);
        let oldest = self.undecided(bank).last().filter(|it| it.span.end + LAG <= bank.now())?;
        let segment = Tone { span: oldest.span.since(self.decided_until), ..*oldest };
        self.decided_until = segment.span.end;
        Some(segment)
    }

    /// The segments on the best path that have not been given out, the latest first.
    #[inline(always)]
    pub fn undecided(&self, bank: &Bank) -> impl Iterator<Item = &Tone<N>> {
        let earliest = self.decided_until.max(bank.now() + LONGEST - MEMORY as i64);
        let last_of = move |path: Path| {
            (path.end > earliest).then(|| &self.survivors[path.end as usize % MEMORY])
        };
        std::iter::successors(last_of(self.best), move |it| last_of(self.entry(it.span.start)))
    }

    #[inline(always)]
    fn entry(&self, time: i64) -> Path {
        self.entries[time as usize % MEMORY]
    }

    /// Makes `segment` the survivor at its end, if its path is the best so far that ends there.
    #[inline(always)]
    fn offer(&mut self, segment: Tone<N>, penalty: f32) {
        let score = self.entry(segment.span.start).score + f64::from(segment.evidence - penalty);
        let (path, at) =
            (Path { score, end: segment.span.end }, segment.span.end as usize % MEMORY);
        if score > self.entries[at].score {
            (self.entries[at], self.survivors[at]) = (path, segment);
            self.best = if score > self.best.score { path } else { self.best };
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn extend<const N: usize>(search: &mut Viterbi<N>, bank: &Bank, resonators: &Resonators) {
    let now = bank.now();
    for end in [now - 1, now] {
        search.entries[end as usize % MEMORY] =
            Path { score: search.best.score - PAUSE, ..search.best };
        if let Some(nominal) = &mut search.nominal {
            let segment = nominal.strongest(bank, end);
            search.offer(segment, NOMINAL);
        }
    }
    let (mut hz, mut promise) = ([0.0; N], 0.0);
    for (hz, band) in hz.iter_mut().zip(&search.bands) {
        let peak = resonators.peak(band);
        (*hz, promise) = (peak.0, if peak.1 > FREE / 4.0 { promise + peak.1 } else { f32::MIN });
    }
    if promise < N as f32 * FREE + 1.5 {
        return;
    }
    let mut sums = [Complex32::ZERO; N];
    let mut powers = [0.0; LONGEST as usize];
    for (power, time) in powers.iter_mut().zip((now - LONGEST..now).rev()) {
        for (sum, hz) in sums.iter_mut().zip(hz) {
            *sum += bank.mixed(Tuning::to(hz), time);
            *power += sum.norm_sqr();
        }
    }
    let evidence: [f32; LONGEST as usize] = each(|at| powers[at] / (OVERLAP * (at + 1) as f32));
    // A score carries its length in its lowest bits, so that one maximum finds both.
    let tagged = |length: i64| {
        let score = search.entry(now - length).score + f64::from(evidence[length as usize - 1]);
        score.to_bits() as i64 & !31 | length
    };
    let length =
        (SHORTEST..LONGEST + 1).fold(SHORTEST, |best, length| best.max(tagged(length))) & 31;
    let segment = Tone::new(Span::new(now - length, now), hz, evidence[length as usize - 1]);
    search.offer(segment, N as f32 * FREE);
}
