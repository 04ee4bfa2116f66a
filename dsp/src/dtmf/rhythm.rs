//! A dialler sends its keys on a beat. That tells where to look for a key that noise, a fade or a
//! dropout has hidden from the cue, and it gives away a number that lacks a key.

use super::Keys;
use super::echo::is_phantom;
use super::key::Key;
use crate::tones::{Bench, Span, slices};

/// The middle of a key misses its beat by no more than this.
const JITTER: i64 = slices(0.01);
/// So many steps from one beat to the next make a rhythm.
const LEAST_STEPS: usize = 2;
/// A hand does not keep the beat for so many keys. One beside them with less than this share of
/// their power, and off their beat, is other sound.
const STEADY_KEYS: usize = 5;
const STRAY: f32 = 0.5;
/// Noise makes a pair with this SNR, in tune and on a given beat, less than once in a thousand times.
const TRACE_SNR: f32 = 15.0;
/// In a number whose level is steady, no key has less than this share of the others' power.
const FAINTEST: f32 = 0.1;
/// A beat with less than this share of the power of the keys around it was left out on purpose.
const REST: f32 = 0.15;

#[derive(Debug, Clone, Copy)]
struct Rhythm {
    step: f32,
    /// Of a key.
    length: i64,
}

/// What is on a beat.
enum Beat {
    Key(Key),
    Unreadable,
    Empty,
}

/// Takes away a weak first or last key that is off the beat which all others keep.
pub fn trim(keys: &mut Vec<Key>) {
    let is_stray = |key: &Key, others: &[Key]| {
        others.len() >= STEADY_KEYS
            && others.iter().all(|other| key.power() < STRAY * other.power())
            && Rhythm::of(others).is_some()
    };
    if Rhythm::of(keys).is_some() {
        return;
    }
    match &keys[..] {
        [first, others @ ..] if is_stray(first, others) => _ = keys.remove(0),
        [others @ .., last] if is_stray(last, others) => _ = keys.pop(),
        _ => {}
    }
}

/// Adds the keys that are on the beats between and beside `keys`, but not before `earliest`.
/// Gives the last beat that has a key which cannot be read.
pub fn complete(bench: &mut Bench, keys: &mut Vec<Key>, earliest: i64) -> Option<Span> {
    let rhythm = Rhythm::of(keys)?;
    let weakest = keys.iter().map(Key::power).fold(f32::MAX, f32::min);
    let faintest = FAINTEST * weakest * weakest / keys.iter().map(Key::power).fold(0.0, f32::max);
    let (mut at, mut unreadable) = (0, None);
    while at <= keys.len() && keys.len() < Keys::MAX {
        let (before, after) = keys.split_at(at);
        let (span, beat) = match (before.last(), after.first()) {
            (Some(last), Some(next)) if rhythm.beats(last, next) < 2 => (last.span, Beat::Empty),
            (Some(last), Some(next)) => {
                let span = rhythm.beat(last, 1);
                (span, between(bench, span, before, next))
            }
            (Some(edge), None) | (None, Some(edge)) => {
                let span = rhythm.beat(edge, if at == 0 { -1 } else { 1 });
                let is_free = span.start >= earliest;
                (
                    span,
                    if is_free { beside(bench, span, before, edge, faintest) } else { Beat::Empty },
                )
            }
            (None, None) => break,
        };
        match beat {
            Beat::Key(key) => keys.insert(at, key),
            Beat::Unreadable => (at, unreadable) = (at + 1, Some(span)),
            Beat::Empty => at += 1,
        }
    }
    unreadable
}

/// A beat inside a number holds a key unless it is silent.
fn between(bench: &mut Bench, span: Span, before: &[Key], next: &Key) -> Beat {
    let around = before.last().map_or(next.power(), |last| last.power().min(next.power()));
    let is_rest = |bench: &mut Bench| {
        bench.lens.lines(bench.tape, span).is_some_and(|lines| lines.total < REST * around)
    };
    match trace(bench, span, next) {
        Some(key) if key.power() < REST * around && is_phantom(bench, before, &key) => Beat::Empty,
        Some(key) if key.fault().is_none() => Beat::Key(key),
        None if is_rest(bench) => Beat::Empty,
        _ => Beat::Unreadable,
    }
}

/// A beat beside a number is empty unless it has a trace of a key.
fn beside(bench: &mut Bench, span: Span, before: &[Key], edge: &Key, faintest: f32) -> Beat {
    match trace(bench, span, edge) {
        Some(key) if key.power() < faintest => Beat::Empty,
        Some(key) if !key.can_vouch() || is_phantom(bench, before, &key) => Beat::Empty,
        Some(key) if key.fault().is_none() => Beat::Key(key),
        Some(_) => Beat::Unreadable,
        None => Beat::Empty,
    }
}

/// The pair in `span`, if it may come from the sender of `neighbour`.
fn trace(bench: &mut Bench, span: Span, neighbour: &Key) -> Option<Key> {
    Key::filling(bench, span).filter(|key| key.snr() >= TRACE_SNR && key.is_in_tune(neighbour))
}

impl Rhythm {
    /// The rhythm that all of `keys` keep, if there is one.
    fn of(keys: &[Key]) -> Option<Self> {
        let steps = keys.array_windows().map(|[a, b]| b.span.middle() - a.span.middle());
        let shortest = steps.clone().min()?;
        let single = steps.filter(|&step| step <= shortest + 2 * JITTER);
        let count = single.clone().count();
        let rhythm = Self {
            step: single.sum::<i64>() as f32 / count as f32,
            length: keys.iter().map(|key| key.span.length()).sum::<i64>() / keys.len() as i64,
        };
        let is_on_beat = |[a, b]: &[Key; 2]| {
            (rhythm.beat(a, rhythm.beats(a, b)).middle() - b.span.middle()).abs() <= JITTER
        };
        let is_even = keys.iter().all(|key| (key.span.length() as f32) < rhythm.step);
        (count >= LEAST_STEPS && is_even && keys.array_windows().all(is_on_beat)).then_some(rhythm)
    }

    /// The steps from `first` to `second`.
    fn beats(&self, first: &Key, second: &Key) -> i64 {
        ((second.span.middle() - first.span.middle()) as f32 / self.step).round() as i64
    }

    /// Where a key would be that comes so many `beats` after `key`.
    fn beat(&self, key: &Key, beats: i64) -> Span {
        Span::around(key.span.middle() + (beats as f32 * self.step).round() as i64, self.length)
    }
}
