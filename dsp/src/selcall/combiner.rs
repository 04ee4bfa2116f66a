//! Reads a call from both copies of an alarm, where neither is sure alone.
//!
//! The evidence of two copies adds up (square-law combining). But the loops of a chain follow each
//! other just as the copies of one loop do, and two different loops must never blend into a third.

use super::reading::{MARGIN, Reading};
use super::rules::Rules;
use super::timing::Slots;
use crate::lanes::{each, largest};
use crate::tones::model::SURE;
use crate::tones::{Note, Slot, slices};

/// The second copy begins this long after the end of the first. The standard has 600 ms.
const PAUSE: std::ops::RangeInclusive<i64> = slices(0.15)..=slices(1.2);

#[derive(Default)]
pub struct Combiner {
    /// The first copy of an alarm, until the second is due.
    first: Option<Reading>,
}

impl Combiner {
    /// Keeps `copy` as a first one, unless it is the second of the one that is kept. Gives what both
    /// are sure of, if neither was.
    pub fn pair(&mut self, copy: &Reading, rules: &Rules) -> Option<Reading> {
        let first = self.first.replace(copy.clone());
        let first =
            first.filter(|first| PAUSE.contains(&(copy.span().start - first.span().end)))?;
        // A copy that has lost an outer tone may be off by a slot, or by two if both have.
        let offset = first.run.start as isize - copy.run.start as isize;
        let mut shifts = [-2, -1, 0, 1, 2]
            .map(|shift| (gain(&aligned(&first, copy, offset + shift), copy), offset + shift));
        shifts.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let [(best, shift), (next, _), ..] = shifts;
        let earlier = aligned(&first, copy, shift);
        let both = Reading::new(copy.slots.iter().zip(&earlier).map(sum).collect(), rules, 2);
        let leads = [&earlier, &copy.slots].map(|slots| lead(&both, slots));
        if leads.iter().any(|&lead| lead < -MARGIN - 1.5) {
            return None;
        }
        self.first = None;
        // A blend is another call than either copy's own. So one copy must speak for the reading as
        // much as the other speaks against it. Strong copies are exempt: no copy between them can have
        // gone unnoticed, so they are known to be the first and the second.
        let is_no_blend = leads[0] + leads[1] >= 0.0 || first.usual.min(copy.usual) > 2.0 * SURE;
        let is_new = !first.is_sure && !copy.is_sure;
        (both.is_sure && is_new && is_no_blend && best - next >= MARGIN).then_some(both)
    }
}

/// For each slot of `copy`, that of `first` which is `shift` places further on, or an empty one.
fn aligned(first: &Reading, copy: &Reading, shift: isize) -> Slots {
    let slot = |(at, own): (usize, &Slot<1>)| {
        let empty = Slot { evidence: [[0.0; _]], ..*own };
        first.slots.get(at.wrapping_add_signed(shift)).copied().unwrap_or(empty)
    };
    copy.slots.iter().enumerate().map(slot).collect()
}

/// The slots `own` and `other` as one, in the place of the former.
fn sum((own, other): (&Slot<1>, &Slot<1>)) -> Slot<1> {
    let is_better = other.note.fit.sines[0].evidence > own.note.fit.sines[0].evidence;
    Slot {
        note: if is_better { Note { tone: own.note.tone, ..other.note } } else { own.note },
        is_found: own.is_found || other.is_found,
        evidence: [each(|at| own.evidence[0][at] + other.evidence[0][at])],
        odds: own.odds.max(other.odds),
    }
}

/// The evidence that adding the `earlier` slots to `copy` gains over the better of each two.
fn gain(earlier: &Slots, copy: &Reading) -> f32 {
    let most = |slot: &Slot<1>| largest(&slot.evidence[0]);
    copy.slots.iter().zip(earlier).map(|(a, b)| most(&sum((a, b))) - most(a).max(most(b))).sum()
}

/// The least lead that a tone of `reading` has over another in the `slots` of one copy.
fn lead(reading: &Reading, slots: &Slots) -> f32 {
    let lead = |(&Slot { evidence: [mut table], .. }, index): (&Slot<1>, u8)| {
        std::mem::take(&mut table[usize::from(index)]) - largest(&table)
    };
    slots[reading.run.clone()].iter().zip(reading.indices()).map(lead).fold(f32::MAX, f32::min)
}
