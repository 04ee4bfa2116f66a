//! The DTMF decoder. When a chain of keys is over and is no voice, it is read as a number.

use super::number::{self, Place, SHORTEST_KEY};
use super::{COLUMNS_HZ, DamagedKeys, Keys, ROWS_HZ};
use crate::tones::{Band, Bank, Model, Outbox, Phrase, Sender, Span, Viterbi, model, slices};
use crate::{Heard, Kind};

/// The freedom that the search has for each key, in nats: 16 keys, 15 pitches and 10 lengths.
const CHOICES: f32 = 7.8;
/// The odds against other sound that a number needs. A voice now and then makes something like one
/// key, which is called talk-off, and in ten hours reaches about 2.
const NUMBER_ODDS: f32 = 4.0;

pub struct Decoder {
    pub phrase: Phrase<2>,
}

impl Decoder {
    pub fn new() -> Self {
        let table =
            |hz: [f64; 4]| std::array::from_fn(|at| hz.get(at).map_or(0.0, |&hz| hz as f32));
        let model = Model {
            tables: [ROWS_HZ, COLUMNS_HZ].map(table),
            // Between what Q.24 has accepted and refused.
            tolerance: 0.025,
            nominal: None,
            paces: 0.0..=0.0,
            pause: slices(0.3),
        };
        // Rows and columns, with room for tones that are far off.
        let search = Viterbi::new([Band::new(650.0, 999.0), Band::new(1150.0, 1699.0)], None);
        Self { phrase: Phrase::new(model, search) }
    }

    #[inline(always)]
    pub fn frame(&mut self, bank: &Bank, out: &mut Outbox) {
        if self.phrase.is_over(bank, |_, _| true) {
            let end =
                if self.phrase.score() >= NUMBER_ODDS { self.conclude(bank, out) } else { None };
            self.phrase.clear(end.unwrap_or(0));
        }
    }

    /// Reads the chain unless it is noise, and tells until when.
    #[cold]
    fn conclude(&self, bank: &Bank, out: &mut Outbox) -> Option<i64> {
        let chain = self.phrase.chain();
        let evidence: f32 = chain.iter().flat_map(|key| key.fit.sines).map(|it| it.evidence).sum();
        if evidence < model::threshold(2 * chain.len(), CHOICES * chain.len() as f32) {
            return None;
        }
        let places = number::read(&Sender::new(bank, &self.phrase, &chain));
        let numbers = places.chunk_by(|a, b| a.key.gap(&b.key) < self.phrase.model.pause);
        numbers.flat_map(|it| it.chunks(Keys::MAX)).for_each(|it| self.report(it, out));
        places.last().map(|last| last.key.span().end)
    }

    /// Reports a number of which at least half is sure, or else the first key that is at fault.
    fn report(&self, number: &[Place], out: &mut Outbox) {
        let (model, sure) = (&self.phrase.model, || number.iter().filter(|it| it.name.is_some()));
        let span = Span::new(number[0].key.span().start, number[number.len() - 1].key.span().end);
        let fault = |it: &Place| Some((it.key, number::fault(model, &it.key, SHORTEST_KEY)?));
        if 2 * sure().count() >= number.len() {
            let heard = match number.iter().map(|it| it.name.unwrap_or('?')).collect::<String>() {
                text if text.contains('?') => Heard::DamagedDtmf(DamagedKeys(text)),
                text => Heard::Dtmf(Keys(text)),
            };
            out.report(heard, span, sure().map(|it| it.key.fit));
        } else if let Some((key, reason)) = number.iter().find_map(fault)
            // A pair that is held and is no key is a siren's, most likely.
            && key.span().length() < model.pause
        {
            out.refuse(Kind::Dtmf, reason, key.span(), key.fit);
        }
    }
}
