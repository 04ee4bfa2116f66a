//! The POCSAG receiver. A sample passes these stages, one to a file:
//!
//! 1. [`search`] looks for sync words at every rate, wherever no transmission is being read.
//! 2. [`acquire`] learns clock and audio path from the sync word and the preamble before it.
//! 3. [`clock`] cuts the audio into bits, and follows the transmitter's rate.
//! 4. [`path`] models the audio path, fitted by [`regression`], and undoes it. [`level`] evens
//!    out a level that swings faster than the model learns.
//! 5. [`bch`] finds the likeliest codeword, and how likely it is to be wrong.
//! 6. [`presence`] weighs each word against "the signal has gone" and "the bits have slipped".
//! 7. [`assembler`] joins words to pages.
//!
//! [`reader`] drives stages 3 to 5 and [`transmission`] the rest, a word at a time.

mod acquire;
mod assembler;
mod bch;
mod clock;
mod level;
mod path;
mod presence;
mod reader;
mod regression;
mod search;
mod transmission;

use self::search::{STRETCH, Search, SyncWord};
use self::transmission::Transmission;
use crate::front::Tape;
use crate::{Event, Settings};

/// Bits in a codeword.
const WORD: usize = 32;
/// The search stays this many samples behind the tape, since a word is read together with the
/// first bits of the next: 9 bits at 512 Bd.
const LOOKAHEAD: i64 = 180;
/// A false sync word in a fade must not end the transmission, so several are followed at once.
const MAX_TRANSMISSIONS: usize = 4;
/// A sync word with this likeness ends all that was followed before it.
const UNMISTAKABLE: f32 = 0.85;

pub(crate) struct Decoder {
    settings: Settings,
    search: Search,
    /// Sync words that end before this position have been looked for.
    searched: i64,
    /// Where the last word that was clearly part of a transmission ends.
    read: i64,
    /// Words before this position may have been reported, and are not read again.
    used: i64,
    transmissions: Vec<Transmission>,
}

impl Decoder {
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            search: Search::new(),
            searched: 0,
            read: 0,
            used: 0,
            transmissions: Vec::with_capacity(MAX_TRANSMISSIONS),
        }
    }

    pub fn frame(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        self.follow(tape, events);
        while tape.position() >= self.searched + STRETCH as i64 + LOOKAHEAD
            && !self.transmissions.iter().any(Transmission::is_clear)
        {
            self.searched += STRETCH as i64;
            for sync in self.search.run(tape, self.searched, &self.settings.pocsag.bauds) {
                self.begin(tape, sync, events);
            }
            self.follow(tape, events);
        }
    }

    /// Reads the words that have arrived, and ends the transmissions that are over.
    fn follow(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        if self.transmissions.is_empty() {
            return;
        }
        for transmission in &mut self.transmissions {
            transmission.follow(tape, self.searched, &self.settings, events);
            self.read = self.read.max(transmission.clear_until());
        }
        self.searched = self.searched.max(self.read);
        let (read, any_clear) = (self.read, self.transmissions.iter().any(Transmission::is_clear));
        let superseded = |old: &Transmission| any_clear && !old.is_clear() && old.born() < read;
        self.end_if(|old| old.is_over() || superseded(old), events);
    }

    fn begin(&mut self, tape: &Tape, sync: SyncWord, events: &mut Vec<Event>) {
        let known = sync.end() < self.read as f64 + sync.bit_length();
        if known || self.transmissions.iter().any(|old| old.owns(sync)) {
            return;
        }
        // Two that read the same words would report each page twice.
        let unmistakable = sync.likeness.abs() > UNMISTAKABLE;
        self.end_if(|old| unmistakable || old.is_in_step_with(sync), events);
        if let Some(newest) = self.transmissions.get(MAX_TRANSMISSIONS - 1) {
            let born = newest.born();
            self.end_if(|old| old.born() == born, events);
        }
        self.transmissions.extend(Transmission::begin(tape, sync, self.read.max(self.used)));
        self.follow(tape, events);
    }

    fn end_if(&mut self, over: impl Fn(&Transmission) -> bool, events: &mut Vec<Event>) {
        for transmission in self.transmissions.extract_if(.., |old| over(old)) {
            self.used = self.used.max(transmission.end(&self.settings, events));
        }
    }
}

/// The bits of a word as levels, first bit first. A 1 is +1.
fn levels(word: u32) -> [f32; WORD] {
    std::array::from_fn(|at| if word >> (WORD - 1 - at) & 1 == 1 { 1.0 } else { -1.0 })
}

/// The word that the signs of the first 32 values spell.
fn slice(values: &[f32]) -> u32 {
    values[..WORD].iter().fold(0, |word, &value| word << 1 | u32::from(value > 0.0))
}

/// The sum of products, in eight lanes so that it vectorises.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    total(sums) + rest
}

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: [f32; 8]) -> f32 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
fn mean(values: &[f32; WORD]) -> f32 {
    dot(values, &[1.0 / WORD as f32; WORD])
}

/// Pearson's correlation, or 0 if either side is constant.
fn correlation(a: &[f32; WORD], b: &[f32; WORD]) -> f32 {
    let (mean_a, mean_b) = (mean(a), mean(b));
    let (a, b) = (a.map(|x| x - mean_a), b.map(|x| x - mean_b));
    let scale = dot(&a, &a).sqrt() * dot(&b, &b).sqrt();
    if scale > 1e-12 { dot(&a, &b) / scale } else { 0.0 }
}

/// The first 32 values.
fn head(values: &[f32]) -> [f32; WORD] {
    std::array::from_fn(|at| values[at])
}
