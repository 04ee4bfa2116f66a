//! Joins the segments of the best path into tones, and cuts them where the level says so.
//!
//! The search is deaf to level, so a tone that rings on in a room looks to it like one that is
//! held. Here a tone begins and ends where its envelope crosses half of its amplitude.

use arrayvec::ArrayVec;

use super::bank::{Bank, SPREAD};
use super::goertzel::{BINS, bin_of};
use super::span::{LONGEST, SHORTEST, Span, slices};

/// Half the amplitude, as a share of the power.
pub const EDGE: f32 = 0.25;
/// The level follows a fading tone by this share in each slice.
const FOLLOWING: f32 = 0.15;
/// A shorter gap may be no more than the error of two edges.
pub const DROPOUT: i64 = slices(0.015);

/// `N` sines that sounded together without a pause.
#[derive(Debug, Clone, Copy)]
pub struct Tone<const N: usize> {
    pub span: Span,
    /// The frequencies and the evidence of its best segment.
    pub hz: [f32; N],
    pub evidence: f32,
    pub has_dropout: bool,
}

impl<const N: usize> Tone<N> {
    pub fn new(span: Span, hz: [f32; N], evidence: f32) -> Self {
        Self { span, hz, evidence, has_dropout: false }
    }

    /// A whistle or a ringing room has no onset: it was there all along, and only comes to the fore
    /// when something louder ends.
    pub fn has_onset(&self, bank: &Bank) -> bool {
        self.hz.iter().any(|&hz| bank.ringing(hz, self.evidence, self.span) < 0.7)
    }

    /// Whether `hz` are its own frequencies, as far as a short or broken segment can tell.
    pub fn is_at(&self, hz: [f32; N]) -> bool {
        self.hz.iter().zip(hz).all(|(own, hz)| (own - hz).abs() <= 0.01 * own + 10.0)
    }

    /// It and the tone `after` it as one.
    pub fn joined(&self, after: &Self) -> Self {
        Self {
            span: Span::new(self.span.start, after.span.end),
            has_dropout: self.has_dropout || after.span.start - self.span.end >= DROPOUT,
            ..*if after.evidence > self.evidence { after } else { self }
        }
    }
}

#[derive(Default)]
pub struct Slicer<const N: usize> {
    /// The tone that may go on, and its power.
    pub open: Option<Tone<N>>,
    level: f32,
    heard_until: i64,
}

impl<const N: usize> Slicer<N> {
    /// Takes the next `segment`, and gives the tones that it ends.
    pub fn push(
        &mut self,
        bank: &Bank,
        segment: &Tone<N>,
    ) -> ArrayVec<Tone<N>, { 2 * LONGEST as usize }> {
        let mut ended = ArrayVec::new();
        let start = if self.goes_on_in(segment) {
            self.heard_until
        } else {
            ended.extend(self.open.take());
            segment.span.start
        };
        for time in start..segment.span.end {
            let (slice, piece) = (bank.slice(time), Span::new(time, time + 1));
            let power: f32 = segment.hz.iter().map(|&hz| slice.at(bin_of(hz)).norm_sqr()).sum();
            // Only a change that noise cannot have made counts.
            let noise = 4.0 * N as f32 * (slice.total - SPREAD * power).max(0.0) / BINS as f32;
            let [least, most] =
                [-1.0, 1.0].map(|side| (power.sqrt() + side * noise.sqrt()).max(0.0).powi(2));
            let is_over =
                |open: &mut Tone<N>| time - open.span.end >= SHORTEST || EDGE * least > self.level;
            ended.extend(self.open.take_if(is_over));
            match &mut self.open {
                Some(_) if most < EDGE * self.level => {}
                Some(open) => {
                    *open = open.joined(&Tone { span: piece, ..*segment });
                    self.level += FOLLOWING * (power - self.level).min(self.level);
                    self.level = self.level.max(least);
                }
                None => (self.open, self.level) = (Some(Tone { span: piece, ..*segment }), power),
            }
        }
        self.heard_until = segment.span.end;
        ended
    }

    /// Whether `segment` is more of the open tone.
    pub fn goes_on_in(&self, segment: &Tone<N>) -> bool {
        segment.span.start - self.heard_until <= SHORTEST
            && self.open.is_some_and(|open| open.is_at(segment.hz))
    }
}
