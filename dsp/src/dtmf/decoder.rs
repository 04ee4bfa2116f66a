//! The DTMF decoder: a [`Cue`] asks for a close look at a [`Key`], and keys gather in a
//! [`Number`] until there is a pause.

use super::company::Company;
use super::cue::Cue;
use super::echo::{is_gap, is_phantom};
use super::key::Key;
use super::number::{Finding, Number, PAUSE};
use crate::tones::{Bench, Spectrum, now, slices};
use crate::{Heard, Kind, Reason};

/// A key has been looked at this long after its start, at the latest.
const DELAY: i64 = slices(0.14);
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
        if is_phantom(bench, self.number.keys(), &key) {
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
            if key.is_alone() && key.can_vouch() {
                if key.span.start >= self.refused_until.max(self.heard_until) + PAUSE {
                    bench.refuse(Kind::Dtmf, reason, key.span, key.power());
                }
                self.refused_until = key.span.end;
            }
        } else {
            while self.number.is_full()
                || key.span.start >= self.heard_until + PAUSE && !self.number.keys().is_empty()
            {
                self.finish(bench);
            }
            // Looking along the beat may have found this very key.
            if key.span.middle() > self.heard_until {
                self.number.push(key);
                self.heard_until = key.span.end;
            }
        }
    }

    /// Whether a dropout may have taken the edge of a key. The other keys must then vouch for it.
    fn may_be_clipped(&self, key: &Key, fault: Reason) -> bool {
        let is_as_loud = |last: &Key| key.power() > 0.5 * last.power();
        let follows = self.number.keys().last().is_some_and(is_as_loud);
        matches!(fault, Reason::TooShort(SHORTEST_REST_MS..)) && follows && key.is_alone()
    }

    /// Ends the number, unless it goes on with keys that the cue has missed.
    fn finish(&mut self, bench: &mut Bench) {
        if self.number.keys().is_empty() {
            return;
        }
        let finding = self.number.judge(bench, &self.company);
        let span = finding.as_ref().map(|finding| finding.span);
        if let Some(span) = span.filter(|it| it.end > self.heard_until && !self.number.is_full()) {
            self.heard_until = span.end;
            return;
        }
        self.number.close(span);
        let Some(Finding { verdict, span, power, last_key }) = finding else { return };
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
