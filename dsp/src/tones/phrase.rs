//! Finds the tones of one sender among all that the search gives.
//!
//! Each note is linked to the one before it that gives the likeliest chain, and whatever lies between
//! is other sound. So notes that are alike vouch for each other.

use arrayvec::ArrayVec;

use super::model::SURE;
use super::slicer::{DROPOUT, EDGE, Slicer};
use super::{Bank, Model, Note, Resonators, SHORTEST, Span, Tone, Viterbi, slices};

/// So many notes are kept, and a note may be linked to one of so many before it.
pub const MOST_NOTES: usize = 128;
const MOST_BACK: usize = 7;
/// What it costs a note that it was picked out of all other sound, and out of all peaks of the noise.
const PICKED: f32 = 2.0;
const PEAK: f32 = 7.0;

pub type Notes<const N: usize> = ArrayVec<Note<N>, MOST_NOTES>;

/// How a note ends the likeliest chain that it can.
#[derive(Clone, Copy, Default)]
struct Link {
    score: f32,
    before: Option<usize>,
    /// The end of the best chain so far, and the last note that may still lead to a better one.
    best: Option<usize>,
    last: usize,
}

pub struct Phrase<const N: usize> {
    pub model: Model<N>,
    pub notes: Notes<N>,
    links: ArrayVec<Link, MOST_NOTES>,
    search: Viterbi<N>,
    slicer: Slicer<N>,
}

impl<const N: usize> Phrase<N> {
    pub fn new(model: Model<N>, search: Viterbi<N>) -> Self {
        Self {
            model,
            notes: Notes::new(),
            links: ArrayVec::new(),
            search,
            slicer: Slicer::default(),
        }
    }

    /// Takes the bank's newest frame. `heard` gets each tone whenever it has grown.
    #[inline(always)]
    pub fn push(&mut self, bank: &Bank, resonators: &Resonators, mut heard: impl FnMut(&Tone<N>)) {
        if let Some(segment) = self.search.push(bank, resonators) {
            let ended = self.slicer.push(bank, &segment);
            ended.iter().chain(&self.slicer.open).for_each(&mut heard);
            ended.into_iter().for_each(|tone| self.add(bank, tone));
        }
        if self.slicer.open.is_some()
            && !self.search.undecided(bank).last().is_some_and(|next| self.slicer.goes_on_in(next))
            && let Some(tone) = self.slicer.open.take()
        {
            self.add(bank, tone);
        }
    }

    fn add(&mut self, bank: &Bank, mut tone: Tone<N>) {
        // Without a pause no tone follows itself. So one like the last is its tail or its second part.
        let bridged = self.model.nominal.map_or(DROPOUT, |pace| SHORTEST.max(pace as i64 / 2) + 1);
        let is_alike = |a: f32, b: f32| (a - b).abs() <= 1.5 * self.model.tolerance * a + 10.0;
        if let Some(&last) = self.notes.last()
            && tone.span.start - last.span().end < bridged
            && (0..N).all(|at| is_alike(tone.hz[at], last.fit.sines[at].hz))
        {
            let power: f32 = tone.hz.iter().map(|&hz| bank.power(hz, tone.span.core())).sum();
            if power < EDGE * last.fit.power() && last.span().length() > SHORTEST {
                return;
            }
            tone = if last.fit.power() < EDGE * power { tone } else { last.tone.joined(&tone) };
            self.notes.pop();
            self.links.pop();
        }
        if tone.span.length() >= SHORTEST - 1 && tone.has_onset(bank) {
            if self.notes.is_full() {
                self.forget(MOST_NOTES - MOST_BACK);
            }
            self.notes.push(Note::new(bank, &self.model, tone, &self.notes));
            self.link();
        }
    }

    /// Links the first note that has no link yet.
    fn link(&mut self) {
        let (at, record) = (self.links.len(), self.score());
        let (note, earlier) = (&self.notes[at], at.saturating_sub(MOST_BACK)..at);
        let evidence = note.fit.sines.iter().map(|sine| sine.evidence).fold(f32::MAX, f32::min);
        let odds =
            |other| self.model.odds(note, other, N as f32 * (evidence - PEAK) + PICKED) - PICKED;
        // Anything that repeats can make the same key again, so that is judged on its own.
        let is_repeat =
            N > 1 && self.notes[earlier.clone()].iter().any(|it| it.indices == note.indices);
        let (alone, so_far) = (odds(None), self.links.last().copied().unwrap_or_default());
        let mut link = Link { score: alone - PICKED, before: None, ..so_far };
        for before in earlier.filter(|&it| self.links[it].score > -2.0 * PICKED) {
            if self.notes[before].gap(note) < self.reach(before) {
                let odds = odds(Some(&self.notes[before]));
                let score = self.links[before].score - self.cost(before, at)
                    + if is_repeat { odds.min(alone.max(0.1)) } else { odds };
                link = if score > link.score {
                    Link { score, before: Some(before), ..link }
                } else {
                    link
                };
            }
        }
        link.best = if link.score > record { Some(at) } else { link.best };
        link.last = if link.score > (record - 4.0 * PICKED).max(0.0) { at } else { link.last };
        self.links.push(link);
    }

    /// What it costs to link two notes that need keep no pace. The more notes lie between them, the
    /// likelier they fit by chance. And a warbling voice moves on faster than any dialler.
    fn cost(&self, before: usize, at: usize) -> f32 {
        let is_hasty = self.notes[at].span().start - self.notes[before].span().start < slices(0.05);
        let cost = PICKED * (((at - before) as f32).ln() + f32::from(is_hasty));
        if self.model.nominal.is_some() { 0.0 } else { cost }
    }

    fn best(&self) -> Option<usize> {
        self.links.last()?.best
    }

    /// The odds of the best chain against other sound.
    pub fn score(&self) -> f32 {
        self.best().map_or(0.0, |best| self.links[best].score)
    }

    /// The length that the tones around the note `at` have, as far as the model has a pace.
    fn pace(&self, at: usize) -> f32 {
        let length =
            self.notes[self.links[at].before.unwrap_or(at)].length().min(self.notes[at].length());
        length.min(*self.model.paces.end()).max(self.model.nominal.unwrap_or(0.0))
    }

    /// How long after the note `at` the next may begin. There is room for one that was lost.
    fn reach(&self, at: usize) -> i64 {
        self.model.pause.max((1.6 * self.pace(at)) as i64)
    }

    /// Whether there is a chain that no further tone can join, or has room to. A tone that still sounds
    /// is waited for if its span `may_follow` that of the last.
    #[inline(always)]
    pub fn is_over(&self, bank: &Bank, may_follow: impl Fn(Span, Span) -> bool) -> bool {
        let Some(&Link { best: Some(_), last: at, .. }) = self.links.last() else { return false };
        // A tone shows in the search 35 ms after it began.
        let wait = self.model.pause.max(slices(0.1)).max(self.pace(at) as i64) + slices(0.035);
        let last = &self.notes[at].tone;
        let is_awaited = |tone: &Tone<N>| {
            tone.span.start - last.span.end < self.reach(at)
                && tone.evidence >= SURE.min(0.4 * last.evidence)
                && may_follow(tone.span, last.span)
                && tone.has_onset(bank)
        };
        let mut pending = self.slicer.open.iter().chain(self.search.undecided(bank));
        bank.now() - last.span.end >= wait && !pending.any(is_awaited)
            || self.notes.remaining_capacity() < MOST_BACK
    }

    /// The notes of the best chain, in order.
    pub fn chain(&self) -> Notes<N> {
        let back = std::iter::successors(self.best(), |&at| self.links[at].before);
        let mut chain: Notes<N> = back.map(|at| self.notes[at]).collect();
        chain.reverse();
        chain
    }

    /// Forgets the best chain, all before it, and what began before `time`.
    pub fn clear(&mut self, time: i64) {
        let count = self.notes.partition_point(|it| it.span().start < time);
        self.forget(self.best().map_or(0, |best| best + 1).max(count));
    }

    fn forget(&mut self, count: usize) {
        self.notes.drain(..count);
        self.links.clear();
        (0..self.notes.len()).for_each(|_| self.link());
    }
}
