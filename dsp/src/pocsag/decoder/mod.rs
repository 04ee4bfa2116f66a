//! The POCSAG receiver. A sample passes these stages, one to a file:
//!
//! 1. [`search`] looks for sync words at every rate, wherever no transmission is being read.
//! 2. [`acquire`] learns clock and audio path from the sync word and the preamble before it.
//! 3. [`clock`] cuts the audio into bits, and follows the transmitter's rate.
//! 4. [`path`] models the audio path, fitted by [`regression`], and undoes it. [`level`] evens
//!    out a level that swings faster than the model learns.
//! 5. [`bch`] finds the likeliest codeword, and how likely it is to be wrong.
//! 6. [`slip`] finds the words again after samples were lost.
//! 7. [`presence`] weighs each [`word`] against "the signal has gone" and "the bits have slipped".
//! 8. [`framing`] gives the words behind a slip their places in the batch.
//! 9. [`assembler`] cuts the words into pages, and [`draft`] reads their text.
//! 10. [`combiner`] adds up the copies of a page that was not whole.
//!
//! [`reader`] drives stages 3 to 5 and [`transmission`] stages 6 to 9, a word at a time.

mod acquire;
mod assembler;
mod bch;
mod clock;
mod combiner;
mod draft;
mod framing;
mod level;
mod path;
mod presence;
mod reader;
mod regression;
mod search;
mod slip;
mod transmission;
mod vector;
mod word;

use self::combiner::Combiner;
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

/// Where pages go.
struct Outlet<'a> {
    settings: &'a Settings,
    combiner: &'a mut Combiner,
    events: &'a mut Vec<Event>,
}

pub(crate) struct Decoder {
    settings: Settings,
    combiner: Combiner,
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
            combiner: Combiner::default(),
            search: Search::new(),
            searched: 0,
            read: 0,
            used: 0,
            transmissions: Vec::with_capacity(MAX_TRANSMISSIONS),
        }
    }

    pub fn frame(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        if !self.transmissions.is_empty() {
            self.follow(tape, events);
        }
        while tape.position() >= self.searched + STRETCH as i64 + LOOKAHEAD
            && !self.is_reading()
            && !self.transmissions.iter().any(Transmission::is_stalled)
        {
            self.searched += STRETCH as i64;
            for sync in self.search.run(tape, self.searched, &self.settings.pocsag.bauds) {
                self.begin(tape, sync, events);
            }
            self.follow(tape, events);
        }
    }

    /// Whether a transmission is being read without doubt.
    pub fn is_reading(&self) -> bool {
        self.transmissions.iter().any(Transmission::is_clear)
    }

    /// Reads the words that have arrived, and ends the transmissions that are over.
    fn follow(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        let mut outlet = Outlet { settings: &self.settings, combiner: &mut self.combiner, events };
        for transmission in &mut self.transmissions {
            transmission.follow(tape, self.searched, &mut outlet);
            self.read = self.read.max(transmission.clear_until());
        }
        self.searched = self.searched.max(self.read);
        let (read, any_clear) = (self.read, self.is_reading());
        let superseded = |old: &Transmission| any_clear && !old.is_clear() && old.born() < read;
        self.end_if(|old| old.is_over() || superseded(old), events);
    }

    // Inlined, its large stack frame would be set up for every frame of audio.
    #[inline(never)]
    fn begin(&mut self, tape: &Tape, sync: SyncWord, events: &mut Vec<Event>) {
        let known = sync.end() < self.read as f64 + sync.bit_length();
        let unmistakable = sync.likeness.abs() > UNMISTAKABLE;
        let explained = |old: &Transmission| old.owns(sync) || !unmistakable && old.reads(sync);
        if known
            || self.transmissions.iter().any(explained)
            || self.transmissions.iter_mut().any(|old| old.claims(tape, sync))
        {
            return;
        }
        // Two that read the same words would report each page twice.
        self.end_if(|old| unmistakable || old.is_in_step_with(sync), events);
        if let Some(newest) = self.transmissions.get(MAX_TRANSMISSIONS - 1) {
            let born = newest.born();
            self.end_if(|old| old.born() == born, events);
        }
        self.transmissions.extend(Transmission::begin(tape, sync, self.read.max(self.used)));
        self.follow(tape, events);
    }

    fn end_if(&mut self, over: impl Fn(&Transmission) -> bool, events: &mut Vec<Event>) {
        let mut outlet = Outlet { settings: &self.settings, combiner: &mut self.combiner, events };
        for transmission in self.transmissions.extract_if(.., |old| over(old)) {
            self.used = self.used.max(transmission.end(&mut outlet));
        }
    }
}
