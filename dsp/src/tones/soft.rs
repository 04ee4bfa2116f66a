//! Soft decisions: the evidence for every tone of a table, in each place where a sender has one.

use super::model::{self, NOISE, SURE};
use super::{Bank, Note, Phrase, SHORTEST, Span, Table, Tone, median};
use crate::lanes::{each, largest};

/// The place of one tone.
#[derive(Debug, Clone, Copy)]
pub struct Slot<const N: usize> {
    /// What the search has found there, or else the likeliest tone of the table.
    pub note: Note<N>,
    pub is_found: bool,
    /// For each tone of the tables against noise, and for the note against other sound.
    pub evidence: [Table; N],
    pub odds: f32,
}

impl<const N: usize> Slot<N> {
    /// The evidence for the weakest of its likeliest tones.
    pub fn least(&self) -> f32 {
        self.evidence.iter().map(|table| largest(table)).fold(f32::MAX, f32::min)
    }
}

/// The sender of a `chain` of notes.
pub struct Sender<'a, const N: usize> {
    pub bank: &'a Bank,
    pub phrase: &'a Phrase<N>,
    pub chain: &'a [Note<N>],
    /// The tables at its pitch.
    hz: [Table; N],
}

impl<'a, const N: usize> Sender<'a, N> {
    pub fn new(bank: &'a Bank, phrase: &'a Phrase<N>, chain: &'a [Note<N>]) -> Self {
        let model = &phrase.model;
        // The search keeps to the nominal pitch unless it has reason to leave it.
        let offsets = |note: &'a Note<N>| (0..N).map(|at| model.nearest(at, note.tone.hz[at]).1);
        let pitch = median(chain.iter().flat_map(offsets)).clamp(-model.tolerance, model.tolerance);
        Self { bank, phrase, chain, hz: model.tables.map(|it| it.map(|hz| hz * (1.0 + pitch))) }
    }

    /// The slot of a `note` that the search has found.
    pub fn slot_of(&self, note: Note<N>) -> Slot<N> {
        let (mut hz, evidence) = (self.hz, |hz| self.bank.evidence(hz, note.span().core()));
        for (at, sine) in note.fit.sines.iter().enumerate() {
            let own = &mut hz[at][usize::from(note.indices[at])];
            let is_allowed = note.offsets[at].abs() <= 1.3 * self.phrase.model.tolerance;
            // Noise alone gains a little from the freedom to move.
            *own =
                if is_allowed && evidence(sine.hz) > evidence(*own) + 2.0 { sine.hz } else { *own };
        }
        // Of a note that has left the bank's memory, only its own evidence is known.
        let own = |at: usize| {
            each(|index| note.tone.evidence * f32::from(index == usize::from(note.indices[at])))
        };
        let is_kept = self.bank.has(note.span().core().start - 2 * SHORTEST);
        let evidence =
            if is_kept { self.evidence(note.span(), &hz) } else { std::array::from_fn(own) };
        Slot { note, is_found: true, evidence, odds: self.odds(&note) }
    }

    /// The slot in `span`, whatever the search has found there.
    pub fn slot_at(&self, span: Span) -> Slot<N> {
        let evidence = self.evidence(span, &self.hz);
        let hz =
            std::array::from_fn(|at| self.hz[at][usize::from(Decision::of(&evidence[at]).index)]);
        let before = &self.chain[..self.chain.partition_point(|it| it.span().start < span.start)];
        let note = Note::new(self.bank, &self.phrase.model, Tone::new(span, hz, 0.0), before);
        // It has the right length only by assumption.
        let odds = self.odds(&note) - model::in_step(note.length(), note.length());
        Slot { note, is_found: false, evidence, odds }
    }

    /// The sure note that takes up most of `span`, unless it is one of the chain.
    pub fn note_in(&self, span: Span) -> Option<Note<N>> {
        let note = self.phrase.notes.iter().max_by_key(|note| note.span().overlap(span))?;
        let fills = 2 * note.span().overlap(span) > span.length().min(note.span().length());
        (fills && note.tone.evidence >= SURE && !self.has(note)).then_some(*note)
    }

    pub fn has(&self, note: &Note<N>) -> bool {
        self.chain.iter().any(|it| it.span() == note.span())
    }

    /// The notes of the chain before and after `note`, unless they are too faint to be the sender's.
    pub fn neighbours(
        &self,
        note: &Note<N>,
    ) -> impl Iterator<Item = &'a Note<N>> + Clone + use<'a, N> {
        let loudest = self.chain.iter().map(|it| it.fit.power()).fold(0.0, f32::max);
        let own = || self.chain.iter().filter(|it| it.fit.power() > 0.005 * loudest);
        let before = own().rfind(|it| it.span().end <= note.span().middle());
        let after = own().find(|it| it.span().start > note.span().middle());
        before.into_iter().chain(after)
    }

    /// The better of the odds that `note` has beside its neighbours.
    pub fn odds(&self, note: &Note<N>) -> f32 {
        // A beep beside a call is pure and crisp too, so that counts for little.
        let odds = |other| self.phrase.model.odds(note, other, if N > 1 { f32::MAX } else { 4.0 });
        self.neighbours(note).map(Some).map(odds).reduce(f32::max).unwrap_or_else(|| odds(None))
    }

    /// The evidence for each of the tones `hz` having begun in `span`. What rang before counts less.
    fn evidence(&self, span: Span, hz: &[Table; N]) -> [Table; N] {
        let fresh = |hz: f32| {
            // A weak tone was taken for a tenth of the noise.
            let evidence = if hz > 0.0 { 1.1 * self.bank.evidence(hz, span.core()) } else { 0.0 };
            let ringing =
                if evidence > NOISE { self.bank.ringing(hz, evidence, span) } else { 0.0 };
            evidence * (1.0 - ringing).max(0.3).powi(2)
        };
        hz.map(|table| table.map(fresh))
    }
}

/// The likeliest tone of one table.
#[derive(Debug, Clone, Copy)]
pub struct Decision {
    pub index: u8,
    pub evidence: f32,
    /// Of the next best.
    rival: f32,
}

impl Decision {
    pub fn of(table: &Table) -> Self {
        let evidence = largest(table);
        let index = table.iter().position(|&it| it == evidence).unwrap_or(0);
        let rival = largest(&each::<16>(|at| if at == index { 0.0 } else { table[at] }));
        Self { index: index as u8, evidence, rival }
    }

    /// Its odds against the next best, where the sender's tones have the evidence `usual`. A rival
    /// that is far stronger than `noise` makes one shows that the noise is that much stronger.
    pub fn lead(&self, usual: f32, noise: f32) -> f32 {
        let (own, rival) = (self.evidence.sqrt(), self.rival.sqrt());
        (own - rival) * (own + usual.sqrt().min(1.5 * own)) / (self.rival / (1.5 * noise)).max(1.0)
    }
}
