//! Symbol timing: where the slots of a call lie. There are two hypotheses. Either the search has
//! found the tones as they were sent, or noise and rooms have bent them and the sender keeps a beat.

use std::f32::consts::TAU;

use arrayvec::ArrayVec;
use rustfft::num_complex::Complex32;

use super::ToneSequence;
use super::rules::Rules;
use crate::tones::model::SURE;
use crate::tones::{Note, Sender, Slot, Span};

/// So many slots are added on either side of the tones that were found, and must turn out empty.
const GUARD: i64 = 2;
const MOST_SLOTS: usize = ToneSequence::MAX_TONES + 4 * GUARD as usize;

pub type Slots = ArrayVec<Slot<1>, MOST_SLOTS>;

/// The notes of `sender` that noise has not made, with slots of length `pace` between and beside them.
pub fn as_found(sender: &Sender<1>, pace: i64) -> Option<Slots> {
    let notes = || sender.chain.iter().filter(|note| note.tone.evidence >= 14.0);
    let all = Span::new(notes().next()?.span().start, notes().next_back()?.span().end)
        .widened(GUARD * pace);
    let (mut slots, mut end) = (Slots::new(), all.start);
    for note in notes().map(Some).chain([None]) {
        let gap = Span::new(end, note.map_or(all.end, |it| it.span().start));
        for span in gap.parts((gap.length() + pace / 2 - 1) / pace) {
            let other = sender
                .note_in(span)
                .filter(|it| slots.last().is_none_or(|last| last.note.span() != it.span()));
            _ = slots.try_push(other.map_or_else(|| sender.slot_at(span), |it| sender.slot_of(it)));
        }
        if let Some(note) = note {
            (end, _) = (note.span().end, slots.try_push(sender.slot_of(*note)));
        }
    }
    Some(slots)
}

/// The slots on the beat that the notes of `sender` keep best.
pub fn on_the_beat(sender: &Sender<1>, rules: &Rules) -> Slots {
    let (first, last) = (sender.chain[0].span(), sender.chain[sender.chain.len() - 1].span());
    // The spectral line of their edges. A room blurs where a tone ends, but not where it begins.
    let line = |pace: f32| {
        let turned = |time: i64| Complex32::cis(TAU * (time - first.end) as f32 / pace);
        let edges = |it: &Note<1>| {
            (turned(it.span().start) + 0.5 * turned(it.span().end))
                * it.tone.evidence.min(2.0 * SURE)
        };
        sender.chain.iter().map(edges).sum::<Complex32>()
    };
    let (least, most) = rules.usual.clone().into_inner();
    let paces = (0..=20).map(|step| least + (most - least) * step as f32 / 20.0);
    // The nominal pace is the likeliest.
    let lines = paces
        .map(|pace| (pace, line(pace)))
        .chain([(rules.nominal(), 1.2 * line(rules.nominal()))]);
    let (pace, line) = lines.max_by(|a, b| a.1.norm().total_cmp(&b.1.norm())).unwrap_or_default();
    let edge = |beat: i64| first.end + ((beat as f32 + line.arg() / TAU) * pace).round() as i64;
    let beat = |time: i64| ((time - edge(0)) as f32 / pace).round() as i64;
    let slot = |at: i64| {
        let slot = sender.slot_at(Span::new(edge(at), edge(at + 1)));
        let mut here = sender.phrase.notes.iter().filter(|it| beat(it.span().start) == at);
        // A tone that is not in the table is still no pause.
        let is_off = |it: &&Note<1>| {
            it.is_sure() && it.offsets[0].abs() > rules.model.tolerance && it.length() > pace / 2.0
        };
        match (
            here.clone().find(is_off),
            here.find(|it| sender.has(it) && it.indices == slot.note.indices),
        ) {
            (Some(other), _) => sender.slot_of(*other),
            (_, Some(own)) => {
                Slot { is_found: true, odds: slot.odds.max(sender.odds(own)), ..slot }
            }
            _ => slot,
        }
    };
    (beat(first.start) - GUARD..=beat(last.start) + GUARD).take(MOST_SLOTS).map(slot).collect()
}

/// Takes out what is not a slot's own: all that is not `within` the time of this call, and what has
/// spilt over from the slot beside it, since no tone follows itself.
pub fn tidy(mut slots: Slots, within: Span) -> Slots {
    for (at, beside) in (1..slots.len()).flat_map(|at| [(at, at - 1), (at - 1, at)]) {
        let ([index], [other]) =
            (slots[beside].note.indices.map(usize::from), slots[beside].evidence);
        if other[index] > slots[at].evidence[0][index].max(SURE) {
            slots[at].evidence[0][index] = 0.0;
        }
    }
    for slot in slots.iter_mut().filter(|it| !within.times().contains(&it.note.span().middle())) {
        (slot.evidence, slot.odds) = ([[0.0; _]], f32::MIN);
    }
    slots
}
