//! Collects keys into numbers. Keys vouch for each other: one that is mixed with speech counts
//! among pure ones like it, and one that stands alone must be flawless.

use super::key::{Glimpse, Key, Look};
use super::{KEYPAD, Keys};
use crate::tones::{Desk, HOP, Hop, Peak, Span, samples};
use crate::{Heard, Kind, Reason};

/// A pause this long ends a number.
const PAUSE_SECONDS: f64 = 0.3;
/// Between the 23 ms that must be refused and the 40 ms that must be accepted.
const SHORTEST_SECONDS: f64 = 0.029;
/// A shorter break is a dropout inside one key.
const DROPOUT_SECONDS: f64 = 0.021;

/// A weak copy of one of the last so many keys is its echo.
const ECHO_KEYS: usize = 3;

/// A key that is down.
struct Press {
    /// Where it was strongest.
    best: Glimpse,
    seen: Span,
}

pub(crate) struct Decoder {
    press: Option<Press>,
    /// The press before, which is measured once the tape shows what follows it.
    released: Option<Press>,
    keys: Vec<Key>,
}

impl Decoder {
    pub fn new() -> Self {
        Self { press: None, released: None, keys: Vec::with_capacity(Keys::MAX) }
    }

    pub fn hop(&mut self, hop: &Hop, desk: &mut Desk) {
        if let Some(key) =
            self.released.take().and_then(|press| Key::measure(&press.best, press.seen, desk))
        {
            self.add(key, desk);
        }
        let glimpse = Glimpse::of(hop);
        match (&mut self.press, glimpse) {
            // Between two presses of one key, the long window sees only a dip.
            (Some(press), Some(glimpse))
                if glimpse.place == press.best.place && glimpse.power > 0.2 * press.best.power =>
            {
                press.seen.end = hop.time;
                if glimpse.power > press.best.power {
                    press.best = glimpse;
                }
            }
            _ => {
                let next = glimpse.map(|best| Press { best, seen: Span::new(hop.time, hop.time) });
                // What is seen in one hop only and is strong there is too short for a key.
                self.released = std::mem::replace(&mut self.press, next)
                    .filter(|press| press.seen.len() > 0 || hop.top.ratio < 15.0);
            }
        }
        let pressed = self
            .released
            .as_ref()
            .or(self.press.as_ref())
            .map_or(hop.time, |press| press.seen.start);
        if self
            .keys
            .last()
            .is_some_and(|last| pressed - last.span.end > samples(PAUSE_SECONDS) + HOP / 2)
        {
            self.finish(desk);
        }
    }

    fn add(&mut self, key: Key, desk: &mut Desk) {
        match self.keys.last_mut() {
            Some(last)
                if last.place == key.place
                    && key.span.start - last.span.end < samples(DROPOUT_SECONDS) =>
            {
                let span =
                    Span::new(last.span.start.min(key.span.start), last.span.end.max(key.span.end));
                *last = Key {
                    span,
                    ..if (key.fault.is_none(), key.look) > (last.fault.is_none(), last.look) {
                        key
                    } else {
                        *last
                    }
                };
            }
            _ => {
                if self.keys.len() == Keys::MAX {
                    self.finish(desk);
                }
                self.keys.push(key);
            }
        }
    }

    fn finish(&mut self, desk: &mut Desk) {
        for key in self.keys.iter_mut().filter(|key| key.span.len() < samples(SHORTEST_SECONDS)) {
            key.fault = Some(Reason::TooShort(key.span.milliseconds()));
        }
        if let Some(model) = self.model() {
            self.read(&model, desk);
        }
        self.keys.clear();
    }

    /// A pure key of middling strength, if the keys are believed at all.
    fn model(&self) -> Option<Key> {
        let pure = || self.keys.iter().filter(|key| key.look >= Look::Pure);
        let rank = |key: &&Key| {
            pure()
                .filter(|other| other.peak.power < key.peak.power)
                .count()
                .abs_diff(pure().count() / 2)
        };
        let model = *pure().min_by_key(rank)?;
        let is_believed = pure().any(|key| key.look == Look::Flawless)
            || pure().filter(|key| key.resembles(&model)).count() >= 3;
        is_believed.then_some(model)
    }

    fn read(&mut self, model: &Key, desk: &mut Desk) {
        self.keys
            .retain(|key| key.look >= Look::Pure && key.fault.is_none() || key.resembles(model));
        // The noise of an open squelch can be as loud as the keys, but does not stand out like them.
        let is_noise = |key: &Key| {
            key.look < Look::Pure && key.peak.ratio < (model.peak.ratio / 4.0).min(Peak::SURE)
        };
        while self.keys.pop_if(|key| is_noise(key)).is_some() {}
        self.keys.drain(..self.keys.iter().take_while(|key| is_noise(key)).count());
        for at in (0..self.keys.len()).rev() {
            let key = self.keys[at];
            let is_original = |earlier: &Key| {
                earlier.place == key.place && earlier.peak.power > 5.0 * key.peak.power
            };
            if self.keys[at.saturating_sub(ECHO_KEYS)..at].iter().any(is_original)
                || key.peak.power < 0.01 * model.peak.power
            {
                self.keys.remove(at);
            }
        }
        let (Some(first), Some(last)) = (self.keys.first(), self.keys.last()) else { return };
        let span = Span::new(first.span.start, last.span.end);
        // A number with a key missing would be another number.
        let fault = |key: &Key| key.fault.or((key.look == Look::Faint).then_some(Reason::TooNoisy));
        match self.keys.iter().zip(1..).find_map(|(key, number)| Some((number, fault(key)?))) {
            Some((number, reason)) => {
                desk.explain(span, model.peak, Kind::Dtmf, Some(number), reason)
            }
            None => {
                let keys =
                    self.keys.iter().map(|key| char::from(KEYPAD.as_bytes()[key.place])).collect();
                desk.report(span, model.peak, 2.0, Heard::Dtmf(Keys(keys)));
            }
        }
    }
}

impl Key {
    /// Whether both could come from one sender.
    fn resembles(&self, other: &Self) -> bool {
        (0.4..2.5).contains(&(self.peak.power / other.peak.power))
            && (0.6..1.6).contains(&(self.span.len() as f32 / other.span.len() as f32))
    }
}
