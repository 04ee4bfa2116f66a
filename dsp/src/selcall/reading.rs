//! Reads a call out of a row of slots.
//!
//! Every run of slots is a hypothesis. The likeliest is a call only if it is clearly ahead of every
//! other run, and each of its tones of every other tone. So five are never cut out of a longer run.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::rules::Rules;
use super::timing::Slots;
use super::{ToneSequence, USUAL_COUNT};
use crate::NearMiss;
use crate::tones::model::{self, NOISE};
use crate::tones::{Decision, MOST_NOTES, Notes, Slot, Span, median};

/// The lead that each tone needs over the next best, in nats.
pub const MARGIN: f32 = 9.0;
/// The mean evidence of the weakest call that is reported. In a weaker one, noise too often stands in
/// for a tone with that lead.
const WEAKEST: f32 = 15.0;
/// The priors against a run of another length than five, and against a tone that was lost.
const UNUSUAL: f32 = 7.0;
const LOST: f32 = 16.0;
/// The freedom of the search in each slot, in nats: the tones of the table, and their timing.
const CHOICES: f32 = 3.6;

#[derive(Debug, Clone)]
pub struct Reading {
    pub slots: Slots,
    /// The likeliest run, and its odds.
    pub run: Range<usize>,
    pub score: f32,
    /// Whether its ends are beyond doubt, and its tones too.
    pub has_ends: bool,
    pub is_sure: bool,
    /// The first of the rules that it breaks.
    pub fault: Option<NearMiss>,
    /// How many copies the slots hold, and the evidence of a typical tone in them.
    pub copies: u32,
    pub usual: f32,
}

fn decision(slot: &Slot<1>) -> Decision {
    Decision::of(&slot.evidence[0])
}

impl Reading {
    pub fn new(slots: Slots, rules: &Rules, copies: u32) -> Self {
        let own = slots.iter().filter(|slot| slot.is_found && slot.odds > 0.0);
        let usual = median(own.map(|slot| decision(slot).evidence));
        let mut it = Self {
            slots,
            run: 0..1,
            score: f32::MIN,
            has_ends: false,
            is_sure: false,
            fault: None,
            copies,
            usual,
        };
        // The odds against other sound are too cautious, since its features go together.
        let presence = |slot| it.against_noise(slot).min(2.5 * (slot.odds + 0.5)).max(-LOST);
        let presences: ArrayVec<f32, MOST_NOTES> = it.slots.iter().map(presence).collect();
        let (count, mut second) = (presences.len(), f32::MIN);
        for run in (0..count).flat_map(|start| (start + 1..=count).map(move |end| start..end)) {
            let prior = match run.len() {
                USUAL_COUNT => 0.0,
                count if count < rules.min_tones.min(USUAL_COUNT) => 2.0 * LOST,
                _ => UNUSUAL,
            };
            let score = presences[run.clone()].iter().sum::<f32>() - prior;
            second = second.max(score.min(it.score));
            (it.run, it.score) = if score > it.score { (run, score) } else { (it.run, it.score) };
        }
        // Five wrong tones alarm somebody, so they need the wider margin.
        let margin = if it.run.len() == USUAL_COUNT { MARGIN } else { 5.0 };
        it.has_ends = it.run.start > 0 && it.run.end < count && it.score - second >= margin;
        it.is_sure = it.has_ends && it.is_clear() && it.is_no_other_sound(rules);
        Self { fault: rules.fault(&it.notes()), ..it }
    }

    /// The evidence that noise seldom exceeds in one slot.
    fn noise(&self) -> f32 {
        NOISE + 2.0 * (self.copies - 1) as f32
    }

    /// The odds that `slot` holds a tone. Noise seldom has the level of the sender's.
    fn against_noise(&self, slot: &Slot<1>) -> f32 {
        let found = if slot.note.is_sure() { slot.note.tone.evidence } else { 0.0 };
        let evidence = decision(slot).evidence.max(found);
        let weakness = (self.usual.sqrt() - evidence.sqrt()).max(0.0).powi(2);
        evidence - weakness.min(UNUSUAL) - self.noise()
    }

    /// Whether each tone is there and is ahead of the others, and all together are more than noise.
    fn is_clear(&self) -> bool {
        let (count, margin) = (self.run.len(), MARGIN + self.noise() - NOISE);
        let is_clear = |slot: &Slot<1>| {
            self.against_noise(slot) > -2.0
                && slot.odds > -4.0
                && decision(slot).lead(self.usual, self.noise()) >= margin
        };
        let evidence: f32 = self.own().iter().map(|slot| decision(slot).evidence).sum();
        let threshold = model::threshold(self.copies as usize * count, CHOICES * count as f32);
        evidence >= threshold.max(WEAKEST * count as f32) && self.own().iter().all(is_clear)
    }

    /// Music and DTMF keep a beat and a level too, so only pitch and purity tell a call from them.
    fn is_no_other_sound(&self, rules: &Rules) -> bool {
        let notes = || self.own().iter().map(|slot| &slot.note);
        let in_tune = |pitch: f32| {
            notes()
                .map(|it| rules.model.in_tune(it.offsets[0] - pitch, it.fit.sines[0].jitter))
                .sum::<f32>()
        };
        let pitch = in_tune(0.0).max(in_tune(median(notes().map(|it| it.offsets[0]))) - 4.0);
        let purity: f32 = notes().map(|it| it.purity().min(2.5)).sum();
        pitch.max(0.0) + purity >= self.run.len().min(USUAL_COUNT) as f32
    }

    pub fn own(&self) -> &[Slot<1>] {
        &self.slots[self.run.clone()]
    }

    pub fn notes(&self) -> Notes<1> {
        self.own().iter().map(|slot| slot.note).collect()
    }

    pub fn span(&self) -> Span {
        Span::new(
            self.slots[self.run.start].note.span().start,
            self.slots[self.run.end - 1].note.span().end,
        )
    }

    pub fn indices(&self) -> ArrayVec<u8, MOST_NOTES> {
        self.own().iter().map(|slot| decision(slot).index).collect()
    }

    /// The call, if it is one.
    pub fn tones(&self, rules: &Rules) -> Option<ToneSequence> {
        let is_call = self.is_sure && self.fault.is_none() && self.run.len() >= rules.min_tones;
        ToneSequence::from_indices(&self.indices()).filter(|_| is_call)
    }
}
