//! Keys that nobody pressed: echoes of earlier keys, and their ringing in a room.

use super::key::Key;

use crate::tones::{Bench, Span, slices};

/// A shorter gap is a dropout inside a key. Q.24 has 10 ms bridged and 40 ms taken as a pause.
const SHORTEST_GAP: i64 = slices(0.0275);
/// In a gap, the tones have less than this share of their power.
const GAP_POWER: f32 = 0.2;
/// Of a longer gap only the middle is looked at.
const LONGEST_GAP_LOOK: i64 = slices(0.06);
/// An echo is at most this many keys late, and has less than this share of their power.
const LATEST_ECHO: usize = 6;
const ECHO_POWER: f32 = 0.35;
/// So many keys before the original should have an echo too, within this factor of its power.
const FORERUNNERS: usize = 3;
const HEARD_AGAIN: f32 = 0.2;

/// Whether the tones were really off between two presses of a key. One that is held must not count
/// twice because noise hid a part of it, nor one that rings on in a room.
pub fn is_gap(bench: &mut Bench, first: &Key, second: &Key) -> bool {
    let gap = Span::new(first.span.end, second.span.start);
    let key = if second.power() < ECHO_POWER * first.power() { second } else { first };
    let look = Span::around(gap.middle(), gap.length().min(LONGEST_GAP_LOOK));
    let [row, column] = key.tones.map(|tone| bench.share(tone, look).unwrap_or(1.0));
    // Where there is room for another key, that one may have a tone in common with these.
    let has_room = gap.length() >= 4 * SHORTEST_GAP;
    let share = if has_room { 2.0 * row.min(column) } else { row.midpoint(column) };
    gap.length() >= SHORTEST_GAP && share < GAP_POWER
}

/// Whether `key` is only what the path makes of the `keys` before it.
pub fn is_phantom(bench: &mut Bench, keys: &[Key], key: &Key) -> bool {
    keys.last().is_some_and(|last| {
        key.power() < ECHO_POWER * last.power()
            && (is_ringing(last, key) || is_echo(bench, keys, key))
    })
}

/// Whether `key` lacks the pause and the crisp start of a real key.
fn is_ringing(last: &Key, key: &Key) -> bool {
    key.span.start - last.span.end < SHORTEST_GAP || !key.can_vouch()
}

/// Whether `key` is the echo of one of `keys`.
fn is_echo(bench: &mut Bench, keys: &[Key], key: &Key) -> bool {
    keys.iter().enumerate().rev().take(LATEST_ECHO).any(|(at, original)| {
        let (delay, gain) = (key.span.end - original.span.end, key.power() / original.power());
        original.index == key.index
            && gain < ECHO_POWER
            && (at > 0 || keys.len() == 1)
            && have_echoes(bench, keys, &keys[at.saturating_sub(FORERUNNERS)..at], delay, gain)
    })
}

/// Whether the tones of `forerunners` come again after `delay`, as far as `keys` do not hide that.
fn have_echoes(
    bench: &mut Bench,
    keys: &[Key],
    forerunners: &[Key],
    delay: i64,
    gain: f32,
) -> bool {
    let mut votes = 0;
    for forerunner in forerunners {
        let there = forerunner.span.delayed(delay);
        for (group, tone) in forerunner.tones.into_iter().enumerate() {
            let hides = |key: &Key| key.span.overlaps(there) && key.shares_tone(forerunner, group);
            let share = if keys.iter().any(hides) { None } else { bench.share(tone, there) };
            match share.map(|share| share / gain) {
                Some(..HEARD_AGAIN) => votes -= 1,
                Some(share) if share < 1.0 / HEARD_AGAIN => votes += 1,
                _ => {}
            }
        }
    }
    votes >= 0
}
