//! The keys up to a pause, judged together. A number with a key missing would be another number,
//! so it is refused whole.

use std::collections::VecDeque;

use super::belief::{convincing_purity, is_number, is_real};
use super::company::Company;
use super::key::Key;
use super::{Keys, rhythm};
use crate::tones::{Bench, Span, slices};
use crate::{Kind, NearMiss, Reason};

/// This pause ends a number.
pub const PAUSE: i64 = slices(0.3);
/// A refused key this close to a number may be its first or its last.
const LONGEST_STEP: i64 = slices(0.15);
/// Refused keys that are remembered.
const MOST_DOUBTFUL: usize = 16;

/// A number that was really sent.
pub struct Finding {
    /// The keys, or which of them is at fault and why.
    pub verdict: Result<Keys, NearMiss>,
    pub span: Span,
    /// The mean of the keys.
    pub power: f32,
    pub last_key: Span,
}

pub struct Number {
    keys: Vec<Key>,
    /// The latest of what was refused as a key, which may still have been meant as one.
    doubtful: VecDeque<Key>,
    /// The end of the number before.
    earliest: i64,
}

impl Number {
    pub fn new() -> Self {
        Self {
            keys: Vec::with_capacity(Keys::MAX),
            doubtful: VecDeque::with_capacity(MOST_DOUBTFUL),
            earliest: i64::MIN,
        }
    }

    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    pub fn last(&mut self) -> Option<&mut Key> {
        self.keys.last_mut()
    }

    pub fn is_full(&self) -> bool {
        self.keys.len() == Keys::MAX
    }

    pub fn push(&mut self, key: Key) {
        self.keys.push(key);
    }

    pub fn doubt(&mut self, key: Key) {
        if self.doubtful.len() == MOST_DOUBTFUL {
            self.doubtful.pop_front();
        }
        self.doubtful.push_back(key);
    }

    /// Begins the next number, after one that filled `span`.
    pub fn close(&mut self, span: Option<Span>) {
        self.keys.clear();
        self.earliest = span.map_or(self.earliest, |span| span.end);
    }

    /// Leaves the keys that were really sent, and judges them if they make a number.
    pub fn judge(&mut self, bench: &mut Bench, company: &Company) -> Option<Finding> {
        let purity = convincing_purity(company.may_be_speech(self.span()?, self.power()));
        self.sift(purity);
        // What was sifted out may be the rest of the word.
        let is_amid_speech = company.may_be_speech(self.span()?, self.power());
        if !is_number(&self.keys, purity.max(convincing_purity(is_amid_speech))) {
            return None;
        }
        rhythm::trim(&mut self.keys);
        let unreadable = rhythm::complete(bench, &mut self.keys, self.earliest);
        let mut span = self.span()?;
        let missing = self.missing(span).map(|key| (key.span, key.fault()));
        // Only other sound can have kept the number open for so long.
        let gaps = self.keys.array_windows().map(|[a, b]| Span::new(a.span.end, b.span.start));
        let hole = unreadable.into_iter().chain(gaps.filter(|gap| gap.length() >= PAUSE)).next();
        let verdict = match missing.or(hole.map(|span| (span, None))) {
            Some((place, fault)) => {
                let before = self.keys.iter().filter(|key| key.span.start < place.start).count();
                let reason = fault.unwrap_or(Reason::TooNoisy);
                Err(NearMiss { kind: Kind::Dtmf, tone: Some(before as u8 + 1), reason })
            }
            None => Ok(Keys(self.keys.iter().map(Key::name).collect())),
        };
        span.end = unreadable.map_or(span.end, |beat| beat.end.max(span.end));
        Some(Finding { verdict, span, power: self.power(), last_key: self.keys.last()?.span })
    }

    /// Moves the keys that nothing speaks for to the doubtful ones.
    fn sift(&mut self, purity: f32) {
        let mut stay = [false; Keys::MAX];
        for (stays, key) in stay.iter_mut().zip(&self.keys) {
            *stays = is_real(key, &self.keys, purity);
        }
        for at in (0..self.keys.len()).rev().filter(|&at| !stay[at]) {
            let key = self.keys.remove(at);
            self.doubt(key);
        }
    }

    /// A doubtful key that seems to be part of the number.
    fn missing(&self, span: Span) -> Option<&Key> {
        self.doubtful.iter().find(|key| {
            key.span.overlaps(span.widened(LONGEST_STEP))
                && self.keys.iter().any(|real| key.may_go_with(real))
                && !self.keys.iter().any(|real| real.span.overlaps(key.span))
        })
    }

    fn span(&self) -> Option<Span> {
        Some(Span::new(self.keys.first()?.span.start, self.keys.last()?.span.end))
    }

    fn power(&self) -> f32 {
        self.keys.iter().map(Key::power).sum::<f32>() / self.keys.len() as f32
    }
}
