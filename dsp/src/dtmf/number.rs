//! Reads the keys of one sender.
//!
//! A number with a key missing would be another number. So a key that can neither be read nor ruled
//! out keeps its place, and the beat of an automatic dialler shows where one may be hidden.

use arrayvec::ArrayVec;

use super::KEYPAD;
use crate::Reason;
use crate::tones::model::{NOISE, SURE};
use crate::tones::{
    Decision, MOST_NOTES, MOST_TWIST_DB, Model, Note, SHORTEST, Sender, Slot, Span,
};
use crate::tones::{median, milliseconds, slices};

/// Between what Q.24 has accepted and refused.
pub const SHORTEST_KEY: i64 = slices(0.03);
/// The lead that each tone needs over the others of its group, in nats.
const MARGIN: f32 = 7.0;
/// The odds against other sound that a key needs to be beyond doubt, and those that a beat adds.
const KEY_ODDS: f32 = 2.0;
const ON_THE_BEAT: f32 = 4.0;

type Key = Note<2>;

/// A place in a number. A key in doubt has no name.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub key: Key,
    pub name: Option<char>,
}

pub fn read(sender: &Sender<2>) -> ArrayVec<Place, { 2 * MOST_NOTES }> {
    let (chain, model) = (sender.chain, &sender.phrase.model);
    let reach =
        Span::new(chain[0].span().start, chain[chain.len() - 1].span().end).widened(model.pause);
    // In a room no key is pure or crisp, so there all that is loud counts.
    let rings = median(chain.iter().map(|it| it.spills[1] - 2.0 * it.noise())) > 0.03;
    let loud = if rings { 0.1 * median(chain.iter().map(|it| it.fit.power())) } else { f32::MAX };
    let is_likely = |key: &Key| {
        key.span().overlap(reach) > 0
            && key.fit.weakest().evidence >= 2.0 * NOISE
            && fault(model, key, SHORTEST_KEY).is_none()
            && sender.odds(key)
                > if key.fit.power() > loud {
                    -3.0
                } else if key.echo_db.is_some() {
                    -1.0
                } else {
                    1.0
                }
    };
    let keys = sender.phrase.notes.iter().filter(|key| sender.has(key) || is_likely(key));
    let keys: ArrayVec<&Key, MOST_NOTES> = keys.collect();
    let is_faint = median(chain.iter().map(|it| it.tone.evidence)) < 30.0 && !rings;
    let reader = Reader { sender, beat: Beat::of(&keys), rings, is_faint };

    let beside = |outer: &Key, beats| reader.faint(reader.beat?.slot(outer, beats), outer);
    let mut places = ArrayVec::<Place, _>::new();
    for key in keys {
        let last = places.last().map(|it| it.key);
        let Some(place) = reader.place(key, last.as_ref()) else { continue };
        let outer = last.is_none().then(|| beside(key, -1)).flatten();
        let hidden = last.iter().flat_map(|last| reader.between(last, key));
        outer.into_iter().chain(hidden).chain([place]).for_each(|it| _ = places.try_push(it));
    }
    let outer = places.last().and_then(|last| beside(&last.key, 1));
    outer.into_iter().for_each(|it| _ = places.try_push(it));
    places
}

struct Reader<'a> {
    sender: &'a Sender<'a, 2>,
    beat: Option<Beat>,
    rings: bool,
    /// Whether noise is so strong that only a beat shows where the keys are.
    is_faint: bool,
}

impl Reader<'_> {
    /// The place of a `key` that the search has found after the `last`, unless it is off a dialler's
    /// beat and unlike its keys.
    fn place(&self, key: &Key, last: Option<&Key>) -> Option<Place> {
        let (slot, others) = (self.sender.slot_of(*key), self.sender.neighbours(key));
        let is_weak = others.clone().all(|other| key.fit.power() < 0.3 * other.fit.power());
        let others = || others.clone().chain(last);
        let is_crowded = self.rings && others().any(|it| it.span().overlap(key.span()) > -SHORTEST);
        let name = match self.beat {
            Some(beat)
                if self.rings && last.is_some_and(|it| period(key, it) < 0.6 * beat.period) =>
            {
                return None;
            }
            Some(beat) if others().any(|other| beat.is_kept(period(key, other))) => {
                // The edges that the beat gives may be better than those that were found.
                let bonus = if self.rings && is_weak { 0.0 } else { ON_THE_BEAT };
                let again = || Some(self.sender.slot_at(beat.slot(key, 0)));
                let is_better = |it: &Slot<2>| it.note.indices == key.indices || it.least() >= SURE;
                self.name(&slot, bonus).or_else(|| self.name(&again().filter(is_better)?, bonus))
            }
            Some(_) if self.is_faint || is_weak || is_crowded || slot.odds < 5.0 => return None,
            None if self.is_faint && self.sender.chain.len() > 1 => None,
            _ => self.name(&slot, 0.0),
        };
        Some(Place { key: *key, name })
    }

    /// The keys that the search may have missed between two others.
    fn between(&self, key: &Key, next: &Key) -> impl Iterator<Item = Place> {
        let is_inner = key.gap(next) < self.sender.phrase.model.pause;
        let beat = self.beat.filter(|_| is_inner);
        let count = beat.map_or(0, |beat| (period(key, next) / beat.period + 0.4) as i64);
        // A dialler seldom skips a beat, so only silence rules a key out there.
        let on_the_beat = (1..count).filter_map(move |beats| {
            let (span, Key { fit, .. }) = (beat?.slot(key, beats), key);
            let (slot, silence) =
                (self.sender.slot_at(span), 0.004 * fit.power() + 1.5 * fit.noise);
            let is_silent = self.sender.bank.has(span.start)
                && self.sender.bank.loudness(span.widened(-1)) < silence
                && slot.note.fit.power() < 0.1 * fit.power()
                && slot.least() < 1.5 * NOISE;
            (!is_silent)
                .then(|| Place { key: slot.note, name: self.name(&slot, ON_THE_BEAT + KEY_ODDS) })
        });
        let length =
            key.span().length().min(next.span().length()).clamp(SHORTEST_KEY, 2 * SHORTEST_KEY);
        let starts = (key.span().end + SHORTEST..=next.span().start - SHORTEST - length).step_by(3);
        let starts = starts.filter(move |_| is_inner && count < 2);
        let anywhere =
            starts.filter_map(move |start| self.faint(Span::new(start, start + length), key));
        on_the_beat.chain(anywhere.take(1).map(|it| Place { name: None, ..it }))
    }

    /// A key in `span` that has at least half the amplitude of the `other`.
    fn faint(&self, span: Span, other: &Key) -> Option<Place> {
        let slot = self.sender.slot_at(span);
        // The noise of an open squelch has that much in any bin, so there it takes evidence.
        let least = if slot.note.fit.noise > 2.0 * other.fit.noise { 2.0 * NOISE } else { 3.5 };
        let is_there = slot.note.fit.power() > 0.25 * other.fit.power()
            && slot.least() > least
            && slot.odds > -1.0;
        is_there.then(|| Place { key: slot.note, name: self.name(&slot, 0.0) })
    }

    /// The name of the key in `slot`, if that is beyond doubt with a `bonus` to its odds.
    fn name(&self, Slot { note, evidence, odds, .. }: &Slot<2>, bonus: f32) -> Option<char> {
        let (Sender { bank, phrase, chain, .. }, core) = (self.sender, note.span().core());
        // Of four tones, the best that was not sent has less evidence than of sixteen.
        let is_ahead = |(table, index)| {
            let decision = Decision::of(table);
            decision.index == index && decision.lead(decision.evidence, 0.4 * NOISE) >= MARGIN
        };
        // The tones sound at the same time: alike in both halves of the key.
        let twist = |half: Span| {
            bank.power(note.fit.sines[1].hz, half) / bank.power(note.fit.sines[0].hz, half)
        };
        let change = twist(Span::new(core.start, core.middle())) / twist(core.since(core.middle()));
        let is_clear = evidence.iter().zip(note.indices).all(is_ahead)
            && (change.is_nan() || 10.0 * change.log10().abs() <= 2.0 * MOST_TWIST_DB);
        // A dropout may have taken the edge of one key.
        let shortest =
            SHORTEST_KEY - i64::from(median(chain.iter().map(Note::length)) > SHORTEST_KEY as f32);
        let is_sure =
            is_clear && fault(&phrase.model, note, shortest).is_none() && odds + bonus >= KEY_ODDS;
        is_sure.then(|| {
            char::from(KEYPAD.as_bytes()[usize::from(4 * note.indices[0] + note.indices[1])])
        })
    }
}

/// Which limit of Q.24 `key` breaks, if it may be as short as `shortest`.
pub fn fault(model: &Model<2>, key: &Key, shortest: i64) -> Option<Reason> {
    // A jump in phase shows as foreign sound, and shifts the frequency that is measured.
    let tolerance = model.tolerance + 0.12 * key.impurity.min(0.08);
    if let Some(offset) = key.offsets.iter().find(|offset| offset.abs() > tolerance) {
        Some(Reason::OffPitch(100.0 * offset))
    } else if key.fit.twist_db().abs() > MOST_TWIST_DB {
        Some(Reason::Twist(key.fit.twist_db()))
    } else {
        (key.span().length() < shortest).then(|| Reason::TooShort(milliseconds(key.length())))
    }
}

/// The slices between the starts of two keys.
fn period(a: &Key, b: &Key) -> f32 {
    (b.span().start - a.span().start).abs() as f32
}

/// The rhythm of an automatic dialler, in slices.
#[derive(Debug, Clone, Copy)]
struct Beat {
    period: f32,
    length: i64,
}

impl Beat {
    /// The one that at least three periods keep, and half of all.
    fn of(keys: &[&Key]) -> Option<Self> {
        let periods = || keys.array_windows().map(|[a, b]| period(a, b));
        let length = median(keys.iter().map(|key| key.length()));
        // In a room the keys seem to last until the next.
        let beat =
            |period: f32| Self { period, length: SHORTEST.max(length.min(0.65 * period) as i64) };
        // A key that is missing makes a period twice as long, which counts for less.
        let votes = |it: Self| {
            let kept = periods().filter(|&time| it.is_kept(time));
            kept.map(|time| (time / it.period).round().max(1.0).powf(-0.5)).sum::<f32>()
        };
        // A short period fits more by chance.
        let merit = |it: Self| votes(it) * (1.0 - 5.0 / it.period);
        let best = periods()
            .flat_map(|it| [it - 1.0, it + 1.0, it])
            .map(beat)
            .max_by(|&a, &b| merit(a).total_cmp(&merit(b)))?;
        let period = median(periods().filter(|time| (time - best.period).abs() <= 2.0));
        (2.0 * votes(best) >= periods().count().max(5) as f32).then(|| beat(period))
    }

    /// Whether `time` is a whole number of periods.
    fn is_kept(&self, time: f32) -> bool {
        (time - (time / self.period).round().max(1.0) * self.period).abs() <= 2.0
    }

    /// Where the key belongs that comes so many `beats` after `key`.
    fn slot(&self, key: &Key, beats: i64) -> Span {
        let start = key.span().start + (beats as f32 * self.period).round() as i64;
        Span::new(start, start + self.length)
    }
}
