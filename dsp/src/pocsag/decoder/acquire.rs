//! Starts on a transmission: walks back from its sync word through the preamble, then forward
//! again, so that clock and path are known before the first address.

use super::clock::{Bits, Clock, Scale, WINDOW};
use super::path::Path;
use super::reader::Reader;
use super::search::SyncWord;
use super::{WORD, correlation, dot, head, levels, mean, slice};
use crate::front::Tape;
use crate::pocsag::codeword::{BATCH, PREAMBLE, SYNC};

/// More words of preamble add little.
const MAX_PREAMBLE: usize = 6;
/// Noise reaches this correlation with a word of preamble once in 300 times.
const MIN_PREAMBLE_MATCH: f32 = 0.5;
/// A single word of preamble counts from here, which noise reaches once in a million times.
const SURE_PREAMBLE_MATCH: f32 = 0.73;
/// Preamble that is this much louder or softer would teach the wrong gain.
const MAX_LEVEL_CHANGE: f32 = 0.35;
/// Preamble with this many times the noise of its best word has been hit by a burst.
const BURST: f32 = 3.0;
/// Above this correlation with the sync word, the path is flat.
const FLAT_MATCH: f32 = 0.985;
/// Above this correlation with its own signs, a word was sent as it is heard, errors included.
const CLEAR_MATCH: f32 = 0.97;

/// A reader for the words after `sync`, and whether a preamble came before it.
pub(super) fn acquire(tape: &Tape, sync: SyncWord) -> Option<(Reader, bool)> {
    let mut clock = Clock::at(sync);
    let scale = Scale::of(clock.samples(tape)?, sync.likeness)?;
    let heard = clock.bits(tape, &scale)?;
    align(&mut clock, &heard, SYNC);
    // A clean sync word tells all there is to know of the path.
    let flat = likeness(&clock.bits(tape, &scale)?, SYNC) > FLAT_MATCH;

    // Some transmitters end their preamble on a 1.
    let (mut words, mut preamble) = (0, PREAMBLE);
    clock.step(-1);
    let mut heard = clock.bits(tape, &scale)?;
    if likeness(&heard, preamble) < 0.0 {
        preamble = !preamble;
    }
    let strong = likeness(&heard, preamble) > SURE_PREAMBLE_MATCH;
    let mut least_noise = f32::MAX;
    let nearest = gain(&heard, preamble);
    while words < MAX_PREAMBLE
        && likeness(&heard, preamble) > MIN_PREAMBLE_MATCH
        && (gain(&heard, preamble) / nearest - 1.0).abs() < MAX_LEVEL_CHANGE
    {
        align(&mut clock, &heard, preamble);
        least_noise = least_noise.min(noise_share(&heard, preamble));
        words += 1;
        clock.step(-1);
        heard = clock.bits(tape, &scale)?;
    }

    let mut path = Path::default();
    let before = if likeness(&heard, preamble) > MIN_PREAMBLE_MATCH {
        preamble
    } else {
        slice(&heard.means)
    };
    path.advance(&heard, &window(before, 0.0), None);
    for left in (0..=words).rev() {
        clock.step(1);
        let heard = clock.bits(tape, &scale)?;
        let (word, next) = match left {
            0 => (as_sent(&heard, SYNC), heard.means[WORD].clamp(-1.0, 1.0)),
            1 => (preamble, levels(SYNC)[0]),
            _ => (preamble, levels(preamble)[0]),
        };
        align(&mut clock, &heard, word);
        let teaches = left == 0 || !flat && noise_share(&heard, word) < BURST * least_noise;
        path.advance(&heard, &window(word, next), teaches.then_some(&[1.0; WORD]));
    }
    path.refit();
    clock.step(1);
    Some((Reader::after_sync(clock, scale, path), strong || words > 1))
}

/// A reader for the batch before the one that `reader` is about to read, so that a sync word
/// that was missed costs nothing. It leaves out the word after `earliest`, which a slip may have torn.
pub(super) fn look_back(tape: &Tape, reader: &Reader, earliest: i64) -> Option<Reader> {
    let mut back = reader.clone();
    back.clock.step(-1);
    back.slot = BATCH + 1;
    while back.slot > 1 && back.clock.position(-1.5 * WORD as f64) > earliest as f64 {
        back.clock.step(-1);
        back.slot -= 1;
        let heard = back.clock.bits(tape, &back.scale)?;
        align(&mut back.clock, &heard, slice(&heard.means));
    }
    let mut before = back.clock.clone();
    before.step(-1);
    let heard = before.bits(tape, &back.scale)?;
    back.path.advance(&heard, &window(slice(&heard.means), 0.0), None);
    (back.slot <= BATCH).then_some(back)
}

fn likeness(heard: &Bits, word: u32) -> f32 {
    correlation(&head(&heard.means), &levels(word))
}

fn noise_share(heard: &Bits, word: u32) -> f32 {
    1.0 - likeness(heard, word).powi(2)
}

fn gain(heard: &Bits, word: u32) -> f32 {
    dot(&heard.means[..WORD], &levels(word)) / WORD as f32
}

fn as_sent(heard: &Bits, word: u32) -> u32 {
    let signs = slice(&heard.means);
    if likeness(heard, signs) > CLEAR_MATCH { signs } else { word }
}

fn window(word: u32, next: f32) -> [f32; WINDOW] {
    let mut window = [next; WINDOW];
    window[..WORD].copy_from_slice(&levels(word));
    window
}

/// Corrects the clock by a known word, before anything is known of the path.
fn align(clock: &mut Clock, heard: &Bits, word: u32) {
    let middle = mean(&head(&heard.means));
    let means = head(&heard.means).map(|x| x - middle);
    let gain = dot(&means, &levels(word)) / WORD as f32;
    let noise = (dot(&means, &means) / WORD as f32 - gain * gain).max(0.0);
    clock.adjust(&levels(word).map(|level| gain * level), &heard.slopes, noise);
}
