//! The DTMF decoder: a [`Cue`] asks for a close look at a [`Key`], and keys gather in a
//! [`Number`] until there is a pause.

use super::company::Company;
use super::cue::Cue;
use super::key::Key;
use super::number::{Finding, Number, can_vouch, is_alone};
use crate::tones::{Bench, Span, Spectrum, now, slices};
use crate::{Heard, Kind, Reason};

/// This pause ends a number.
const PAUSE: i64 = slices(0.3);
/// A key has been looked at this long after its start, at the latest.
const DELAY: i64 = slices(0.14);
/// A shorter gap is a dropout inside a key. Q.24 has 10 ms bridged and 40 ms taken as a pause.
const SHORTEST_GAP: i64 = slices(0.0275);
/// In a gap, the tones have less than this share of their power.
const GAP_POWER: f32 = 0.2;
/// Of a longer gap only the middle is looked at.
const LONGEST_GAP_LOOK: i64 = slices(0.06);
/// An echo is at most this many keys late, and has less than this share of their power.
const LATEST_ECHO: usize = 6;
const ECHO_POWER: f32 = 0.35;
/// What a dropout of 15 ms leaves of the shortest key, as it is measured.
const SHORTEST_REST_MS: u32 = 20;
/// A cue is only followed if it lies this far after the last key.
const CLEARANCE: i64 = slices(0.0125);

pub struct Decoder {
    cue: Cue,
    company: Company,
    /// The time of a cue, until enough audio after it has come.
    pending: Option<i64>,
    number: Number,
    /// The end of the last key, and of the last near miss.
    heard_until: i64,
    refused_until: i64,
}

impl Decoder {
    pub fn new() -> Self {
        Self {
            cue: Cue::new(),
            company: Company::new(),
            pending: None,
            number: Number::new(),
            heard_until: -PAUSE,
            refused_until: -PAUSE,
        }
    }

    pub fn hop(&mut self, bench: &mut Bench, spectrum: &Spectrum) {
        let now = now(bench.tape);
        self.company.hop(spectrum);
        if let Some(time) = self.pending.take_if(|time| now >= *time + Key::LOOKS_AHEAD)
            && let Some(key) = Key::measure(bench, time, self.heard_until)
        {
            self.take(bench, key);
        }
        let cue = self.cue.hop(spectrum).filter(|&time| time >= self.heard_until + CLEARANCE);
        self.pending = self.pending.or(cue);

        let may_go_on = self.pending.is_some() || self.cue.is_rising();
        if now >= self.heard_until + PAUSE + if may_go_on { DELAY } else { DELAY / 4 } {
            self.finish(bench);
        }
    }

    fn take(&mut self, bench: &mut Bench, key: Key) {
        if self.number.keys().last().is_some_and(|last| is_ringing(last, &key))
            || is_echo(bench, self.number.keys(), &key)
        {
            return;
        }
        if let Some(last) = self.number.last()
            && last.index == key.index
            && !is_gap(bench, last, &key)
        {
            last.prolong(&key);
            self.heard_until = key.span.end;
        } else if let Some(reason) = key.fault().filter(|&it| !self.may_be_clipped(&key, it)) {
            self.number.doubt(key);
            // A held pair that is no key is a siren's, most likely.
            if is_alone(&key) && can_vouch(&key) {
                if key.span.start >= self.refused_until.max(self.heard_until) + PAUSE {
                    bench.refuse(Kind::Dtmf, reason, key.span, key.power());
                }
                self.refused_until = key.span.end;
            }
        } else {
            if self.number.is_full() || key.span.start >= self.heard_until + PAUSE {
                self.finish(bench);
            }
            self.number.push(key);
            self.heard_until = key.span.end;
        }
    }

    /// Whether a dropout may have taken the edge of a key. The other keys must then vouch for it.
    fn may_be_clipped(&self, key: &Key, fault: Reason) -> bool {
        let is_as_loud = |last: &Key| key.power() > 0.5 * last.power();
        let follows = self.number.keys().last().is_some_and(is_as_loud);
        matches!(fault, Reason::TooShort(SHORTEST_REST_MS..)) && follows && is_alone(key)
    }

    fn finish(&mut self, bench: &mut Bench) {
        let Some(Finding { verdict, span, power, last_key }) = self.number.take(&self.company)
        else {
            return;
        };
        let heard = match verdict {
            Ok(keys) => Heard::Dtmf(keys),
            Err(miss) if bench.near_misses => Heard::NearMiss(miss),
            Err(_) => return,
        };
        // The start of a key that was held may have left the tape.
        let strength = bench.strength(power, last_key.since(last_key.end - PAUSE));
        bench.report(heard, span, strength);
    }
}

/// Whether the tones were really off between two presses of a key. One that is held must not count
/// twice because noise hid a part of it, nor one that rings on in a room.
fn is_gap(bench: &mut Bench, first: &Key, second: &Key) -> bool {
    let gap = Span::new(first.span.end, second.span.start);
    let key = if second.power() < ECHO_POWER * first.power() { second } else { first };
    let look = Span::around(gap.middle(), gap.length().min(LONGEST_GAP_LOOK));
    let mut share = |tone| bench.share(tone, look).unwrap_or(1.0);

    gap.length() >= SHORTEST_GAP && share(key.tones[0]).midpoint(share(key.tones[1])) < GAP_POWER
}

/// Whether `key` is only what a room makes of the keys up to `last`: faint, and without the pause
/// and the crisp start of a real key.
fn is_ringing(last: &Key, key: &Key) -> bool {
    key.power() < ECHO_POWER * last.power()
        && (key.span.start - last.span.end < SHORTEST_GAP || !can_vouch(key))
}

/// Whether `key` is the echo of one of `keys`. Then the key before that one has an echo too.
fn is_echo(bench: &mut Bench, keys: &[Key], key: &Key) -> bool {
    if keys.last().is_none_or(|last| key.power() >= ECHO_POWER * last.power()) {
        return false;
    }
    (0..keys.len()).rev().take(LATEST_ECHO).any(|at| {
        let gain = key.power() / keys[at].power();
        let is_heard_again = |forerunner: usize| {
            let there = keys[forerunner].span.delayed(key.span.end - keys[at].span.end);
            let mut shares =
                keys[forerunner].tones.into_iter().map(|tone| bench.share(tone, there));
            shares.all(|share| share.is_some_and(|share| share > 0.3 * gain))
        };
        keys[at].index == key.index
            && gain < ECHO_POWER
            && at.checked_sub(1).map_or(keys.len() == 1, is_heard_again)
    })
}
