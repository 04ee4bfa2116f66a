//! From leaders to telegrams.

use super::code::{Code, Decision};
use super::combiner::{Combiner, Copies};
use super::filter::{BIT, Filter};
use super::following::{Damaged, Following};
use super::symbols::{self, KNOWN, Known, MAX_BITS, MIN_QUALITY, Reading, is_on};
use super::sync::{STRETCH, Search};
use super::{ZveiFraming, ZveiTelegram, impostor};
use crate::fms::{self, Assembly, Block, Telegram};
use crate::front::Tape;
use crate::{Event, Heard, Kind, NearMiss, Reason, Settings};

/// What is not good enough alone is still worth adding to another copy, from this quality on.
const MIN_COPY_QUALITY: f32 = 2.0;
/// From here on anyone would hear that it is FMS, so a refusal is worth a near miss.
const AUDIBLE_QUALITY: f32 = 4.5;
/// 10 dB in 3 kHz.
const CLEAN_QUALITY: f32 = 45.0;
const MAX_DISSENT: f32 = 7.0;
/// The greatest chance of being wrong with which a block is taken. The mean is far lower.
const MAX_DOUBT: f32 = 0.0003;
/// The chance that a leader is followed by no block.
const NO_BLOCK: f32 = 1e-3;
/// The edges of POCSAG now and then pass for a weak telegram, but never for a leader with this share.
const SHARE_IN_PAGE: f32 = 0.7;
/// Leaders that wait for their block to be on the tape.
const MAX_CANDIDATES: usize = 16;

struct Format {
    kind: Kind,
    leader: Known,
    code: Code,
    /// With the closing bit, if there is one.
    bits: usize,
    /// How long the transmission lasts before its block.
    leader_bits: usize,
    zvei: Option<ZveiFraming>,
}

#[derive(Clone, Copy)]
struct Candidate {
    format: usize,
    position: i64,
    share: f32,
}

/// The likeliest block, out of so many copies.
#[derive(Clone, Copy)]
struct Guess {
    /// With the check bits, first bit highest.
    bits: u64,
    doubt: f32,
    copies: u32,
}

pub(crate) struct Decoder {
    filter: Filter,
    search: Search,
    /// FMS comes first.
    formats: Vec<Format>,
    candidates: Vec<Candidate>,
    combiner: Combiner,
    following: Option<Following>,
    damaged: Damaged,
    /// No leader lies before this, where blocks have been read.
    read_until: i64,
    explains: bool,
}

fn event(reading: &Reading, format: &Format, heard: Heard) -> Event {
    // A bit's energy is spread over 1200 Hz, and the quality counts the noise along one line only.
    let snr_db = 10.0 * (reading.quality / 2.0 * 1200.0 / 3000.0).log10();
    let [start, end] = [-(format.leader_bits as i64), format.bits as i64]
        .map(|bits| Tape::seconds(reading.start + bits * BIT as i64));
    Event { level_dbfs: 20.0 * reading.amplitude.log10(), snr_db, ..Event::new(start, end, heard) }
}

/// The logarithm of how much likelier than usual it is that a leader with this `share` of the energy
/// is followed by no block. Other data now and then pass for MSK, but then the leader fits worse
/// than the quality would have it.
fn suspicion(reading: &Reading, share: f32) -> f32 {
    let misfit = (0.62 - 0.5 / reading.quality - share).max(0.0);
    0.7 * reading.dissent + 40.0 * misfit
}

impl Decoder {
    pub fn new(settings: &Settings) -> Self {
        // Of the twelve ones, some control centres send only eight.
        let leader = symbols::known(fms::LEADER as u16);
        let (code, leader_bits) = (Code::new(40, fms::GENERATOR, 7), fms::LEADER_BITS as usize);
        let fms = Format { kind: Kind::Fms, leader, code, bits: MAX_BITS, leader_bits, zvei: None };
        let zvei = settings.zvei_digital.map(|framing| Format {
            kind: Kind::ZveiDigital,
            leader: symbols::known(framing.sync),
            code: Code::new(32, framing.polynomial, 8),
            bits: 40,
            leader_bits: 32,
            zvei: Some(framing),
        });
        Self {
            filter: Filter::new(),
            search: Search::new(),
            formats: [fms].into_iter().chain(zvei).collect(),
            candidates: Vec::with_capacity(MAX_CANDIDATES),
            combiner: Combiner::new(),
            following: None,
            damaged: Damaged::default(),
            read_until: i64::MIN,
            explains: settings.near_misses,
        }
    }

    /// `is_paging` tells that the audio has been POCSAG until just now.
    pub fn frame(&mut self, tape: &Tape, is_paging: bool, events: &mut Vec<Event>) {
        if tape.position() % STRETCH as i64 == 0 {
            self.search.advance(tape, &self.filter);
            for format in 0..self.formats.len() {
                for (position, share) in self.search.matches(tape, &self.formats[format].leader) {
                    self.note(Candidate { format, position, share });
                }
            }
        }
        if is_paging {
            // What looked like a telegram was the start of this page, and will come again.
            self.combiner.clear();
        }
        self.follow(tape, events);
        while let Some(at) = self
            .candidates
            .iter()
            .position(|it| is_on(tape, it.position, self.formats[it.format].bits))
        {
            let candidate = self.candidates.remove(at);
            if candidate.position > self.read_until
                && (!is_paging || candidate.share > SHARE_IN_PAGE)
            {
                self.try_telegram(candidate, tape, events);
            }
        }
    }

    /// Of two matches within a bit, the better one stays.
    fn note(&mut self, new: Candidate) {
        let is_full = self.candidates.len() == MAX_CANDIDATES;
        match self.candidates.iter_mut().rfind(|it| it.format == new.format) {
            Some(last) if new.position - last.position <= BIT as i64 || is_full => {
                *last = if new.share > last.share { new } else { *last }
            }
            _ if is_full => {}
            _ => self.candidates.push(new),
        }
    }

    fn try_telegram(&mut self, candidate: Candidate, tape: &Tape, events: &mut Vec<Event>) {
        let Format { leader, bits, .. } = self.formats[candidate.format];
        let Some(reading) = symbols::read(tape, &self.filter, candidate.position, &leader, bits)
            .filter(|it| it.quality >= MIN_COPY_QUALITY && it.dissent <= MAX_DISSENT)
        else {
            return;
        };
        let Some(guess) = self.decide(&reading, candidate, tape) else { return };
        let format = &self.formats[candidate.format];
        let block = Block::from_bits(guess.bits << 1);
        let telegram = Telegram::new(block.digits().into(), block.status(), block.field());
        let heard = format.zvei.map_or(Heard::Fms(telegram), |framing| {
            Heard::ZveiDigital(ZveiTelegram(framing.reorder(guess.bits >> 8) as u32))
        });
        let header = Event { combined: guess.copies, ..event(&reading, format, heard) };
        let end = reading.start + (bits * BIT) as i64;
        let following = Assembly::after(telegram)
            .filter(|_| format.zvei.is_none() && guess.doubt < 0.5)
            .map(|it| Following::new(it, header.clone(), guess.doubt <= MAX_DOUBT, end));
        if guess.doubt <= MAX_DOUBT {
            self.end_following(events);
            (self.following, self.read_until) = (following, end);
            return events.push(header);
        }
        if self.explains && reading.quality >= AUDIBLE_QUALITY && reading.dissent == 0.0 {
            let is_clear = reading.quality > 4.0 * AUDIBLE_QUALITY;
            let reason = if is_clear { Reason::BadCheck } else { Reason::TooNoisy };
            let miss = NearMiss { kind: format.kind, tone: None, reason };
            events.push(event(&reading, format, Heard::NearMiss(miss)));
        }
        self.following = self.following.take().or(following);
    }

    /// The likeliest block in `reading`, with the help of earlier copies if it needs them.
    fn decide(&mut self, reading: &Reading, found: Candidate, tape: &Tape) -> Option<Guess> {
        let Format { leader, code, bits, .. } = &self.formats[found.format];
        let is_clean = reading.quality >= CLEAN_QUALITY && found.share > SHARE_IN_PAGE;
        let guess = |copies: &Copies| {
            let Decision { bits, doubt } = code.decide(
                leader[KNOWN - 1],
                &copies.odds[1..],
                NO_BLOCK * copies.suspicion.exp(),
            );
            let is_periodic = impostor::is_periodic(bits, code.bits, is_clean);
            Guess { bits, doubt: if is_periodic { 1.0 } else { doubt }, copies: copies.count }
        };
        let new = Copies {
            format: found.format,
            position: reading.start,
            odds: reading.odds(),
            suspicion: suspicion(reading, found.share),
            count: 1,
        };
        let sum = self.combiner.take_sum(&new);
        let alone = (reading.quality >= MIN_QUALITY).then(|| guess(&new));
        let is_sure = |guess: &Guess| guess.doubt <= MAX_DOUBT;
        let best = alone.filter(is_sure).or_else(|| sum.as_ref().map(guess)).or(alone);
        if !best.as_ref().is_some_and(is_sure) {
            self.combiner.keep(sum.unwrap_or(new));
        } else if impostor::is_spliced(tape, &self.filter, reading, *bits) {
            return best.map(|guess| Guess { doubt: 1.0, ..guess });
        }
        best
    }

    /// Reads the next block of a text or follow-up, once it is on the tape.
    fn follow(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        let Some(following) = &mut self.following else { return };
        if let Some(end) = following.read(tape, &self.filter, &self.formats[0].code) {
            self.read_until = end;
        }
        if following.is_over() {
            self.end_following(events);
        }
    }

    fn end_following(&mut self, events: &mut Vec<Event>) {
        let code = &self.formats[0].code;
        events.extend(self.following.take().and_then(|it| self.damaged.finish(it, code)));
    }
}
