//! The sequence decoder. When a chain of tones is over, it is read as a call and held against the
//! [`Rules`]. If it is not sure, the [`Combiner`] adds it to the other copy of the alarm.

use super::combiner::Combiner;
use super::reading::{MARGIN, Reading};
use super::rules::Rules;
use super::{Settings, ToneSequence, USUAL_COUNT, diagnosis, timing};
use crate::tones::model::SURE;
use crate::tones::{
    Band, Bank, DROPOUT, Note, Outbox, Phrase, Sender, SlidingDft, Span, Viterbi, median, slices,
};
use crate::{Error, Heard};

/// A siren pair or a busy tone begins within this time of its call.
pub const ARMED: i64 = slices(7.0);

/// A call that was reported.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Call {
    pub tones: ToneSequence,
    /// In slices.
    pub end: i64,
}

pub struct Decoder {
    pub phrase: Phrase<1>,
    /// The call to which a siren pair or a busy tone would belong.
    pub last_call: Option<Call>,
    rules: Rules,
    rate: u32,
    combiner: Combiner,
}

impl Decoder {
    /// Its search also serves other signals, whose tones go down to `lowest_hz`.
    pub fn new(rate: u32, settings: &Settings, lowest_hz: f32) -> Result<Self, Error> {
        let rules = Rules::new(settings)?;
        let own = settings.series.frequencies().map(|hz| 0.95 * hz as f32);
        let band = Band::new(own.into_iter().fold(lowest_hz.min(500.0), f32::min), 3350.0);
        let nominal = SlidingDft::new(rules.model.tables[0], rules.nominal().round() as i64);
        let phrase = Phrase::new(rules.model.clone(), Viterbi::new([band], Some(nominal)));
        Ok(Self { phrase, last_call: None, rules, rate, combiner: Combiner::default() })
    }

    #[inline(always)]
    pub fn frame(&mut self, bank: &Bank, out: &mut Outbox) {
        // A tone that is held after a pause, or for longer than any in a call, is another signal.
        let may_follow = |tone: Span, last: Span| {
            let is_next = (2 * (tone.start - last.end)) as f32 <= self.rules.nominal();
            tone.length() as f32 <= 2.0 * self.rules.model.paces.end()
                || is_next && tone.length() <= slices(3.2)
        };
        if self.phrase.is_over(bank, may_follow) {
            self.conclude(bank, out);
            self.phrase.clear(self.last_call.map_or(0, |call| call.end));
        }
    }

    /// Parts the chain into calls.
    #[cold]
    fn conclude(&mut self, bank: &Bank, out: &mut Outbox) {
        let all = self.phrase.chain();
        let (sender, mut chain) = (Sender::new(bank, &self.phrase, &all), all.clone());
        // Other sound may have linked two calls.
        let is_own = |it: &Note<1>| {
            self.phrase.model.odds(it, None, f32::MAX) > 3.0 || sender.odds(it) > -1.0
        };
        chain.retain(|note| all.len() <= USUAL_COUNT || is_own(note));
        let pace = self.rules.pace_of(median(chain.iter().map(Note::length)));
        for chain in chain.chunk_by(|a, b| a.gap(b) as f32 <= 2.5 * pace).filter(|it| it.len() > 1)
        {
            // A pause of one tone parts two calls, but it is also what a lost tone leaves in one.
            let is_joined = |a: &Note<1>, b: &Note<1>| a.gap(b) as f32 <= 0.5 * pace;
            let are_whole =
                chain.chunk_by(is_joined).all(|call| call.len() >= self.rules.min_tones);
            let mut calls = chain.chunk_by(|a, b| is_joined(a, b) || !are_whole).peekable();
            while let Some(call) = calls.next() {
                let until = calls.peek().map_or(bank.now(), |next| next[0].span().start);
                let within = Span::new(self.last_call.map_or(i64::MIN, |call| call.end), until);
                let reading = self.read(&Sender::new(bank, &self.phrase, call), pace, within);
                self.judge(reading, call, out);
            }
        }
    }

    /// The reading with the likelier timing.
    fn read(&self, sender: &Sender<1>, pace: f32, within: Span) -> Reading {
        let read = |slots| Reading::new(timing::tidy(slots, within), &self.rules, 1);
        let on_the_beat = || read(timing::on_the_beat(sender, &self.rules));
        let Some(found) = timing::as_found(sender, pace.round() as i64).map(read) else {
            return on_the_beat();
        };
        // Without noise or a room, the tones were found as they were sent.
        let is_plain = |it: &Note<1>| it.tone.evidence >= 2.0 * SURE && it.impurity < 0.1;
        if sender.chain.iter().all(is_plain) && (found.is_sure || found.fault.is_some()) {
            return found;
        }
        let beat = on_the_beat();
        // One that is sure must be clearly ahead of one that differs.
        let worth = |it: &Reading| it.score - f32::from(it.is_sure) * MARGIN / 2.0;
        let is_alike = found.indices() == beat.indices();
        let is_tie = [&found, &beat].iter().all(|it| it.is_sure && it.fault.is_none())
            && !is_alike
            && (found.score - beat.score).abs() < MARGIN;
        let is_found_better = match (found.fault, beat.fault) {
            // In much noise, the freedom of the search alone lifts what it has found.
            (None, None) if found.usual <= 1.5 * SURE => false,
            (None, None) if is_alike => found.is_sure,
            (None, None) => worth(&found) >= worth(&beat),
            (_, fault) => fault.is_some(),
        };
        let best = if is_found_better { found } else { beat };
        Reading { is_sure: best.is_sure && !is_tie, ..best }
    }

    /// Reports the call in `chain`, or a near miss.
    fn judge(&mut self, alone: Reading, chain: &[Note<1>], out: &mut Outbox) {
        let (notes, fault, rules) = (alone.notes(), alone.fault, &self.rules);
        let run = if alone.has_ends { &notes } else { chain };
        let is_copy = fault.is_none() && alone.score > 0.0;
        let reading = is_copy.then(|| self.combiner.pair(&alone, rules)).flatten().unwrap_or(alone);
        let (span, fits) = (reading.span(), run.iter().map(|note| note.fit));
        let sure = || run.iter().filter(|note| note.is_sure());
        if let Some(tones) = reading.tones(rules) {
            self.last_call = Some(Call { tones, end: span.end });
            let event = out.report(Heard::Selcall { series: rules.series, tones }, span, fits);
            let own = || chain.iter().filter(|note| note.span().overlap(span) > 0);
            event.combined = reading.copies;
            event.interrupted = own().any(|note| note.tone.has_dropout)
                || own().zip(own().skip(1)).any(|(a, b)| a.gap(b) >= DROPOUT);
        } else if sure().count() >= 3 {
            // A siren pair after a call that could not be read is not for the call before it.
            self.last_call.take_if(|call| {
                let mut tones = call.tones.indices().iter();
                !sure().all(|note| tones.any(|&it| it == note.indices[0]))
            });
            if out.near_misses {
                let (miss, measured) = diagnosis::explain(rules, self.rate, run, fault);
                out.report(Heard::NearMiss(miss), span, fits).measured = Some(measured);
            }
        }
    }
}
