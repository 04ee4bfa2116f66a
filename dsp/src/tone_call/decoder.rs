use std::ops::Range;

use super::ToneCall;
use crate::tones::{BAND, Desk, HOP, Held, Hop, Peak, samples};
use crate::{Error, Heard, Kind, Reason};

/// The error of our own measurement, which is added to the tolerance.
const MEASURING: f32 = 0.0025;
/// A tone this far beyond its tolerance is still worth a near miss.
const NEAR: f32 = 0.03;
/// Any other tone must be this much weaker: speech, music and data all have several.
const PURITY: f32 = 4.0;
/// A fade shorter than this does not make two calls out of one.
const BRIDGE_SECONDS: f64 = 0.14;

struct Watch {
    call: ToneCall,
    band: Range<f32>,
    tone: Option<Held>,
    is_settled: bool,
}

pub(crate) struct Decoder {
    watches: Vec<Watch>,
}

impl ToneCall {
    fn fits(&self, peak: &Peak) -> bool {
        peak.offset_from(self.hz as f32).abs() <= self.tolerance as f32 + MEASURING
    }
}

impl Decoder {
    pub fn new(calls: &[ToneCall]) -> Result<Self, Error> {
        let watch = |&call: &ToneCall| {
            if !((300..=3100).contains(&call.hz)
                && (0.005..=0.2).contains(&call.tolerance)
                && (0.05..=10.0).contains(&call.min_seconds))
            {
                let limits =
                    "300 to 3100 Hz, a tolerance of 0.5 to 20 % and a length of 0.05 to 10 s";
                return Err(Error::new(format!(
                    "the tone call at {} Hz cannot be decoded: expected {limits}",
                    call.hz
                )));
            }
            let reach = call.hz as f32 * (call.tolerance as f32 + NEAR);
            Ok(Watch {
                call,
                band: call.hz as f32 - reach..call.hz as f32 + reach,
                tone: None,
                is_settled: false,
            })
        };
        Ok(Self { watches: calls.iter().map(watch).collect::<Result<_, _>>()? })
    }

    pub fn hop(&mut self, hop: &Hop, desk: &mut Desk) {
        for at in 0..self.watches.len() {
            let Some(tone) = self.watches[at].follow(hop, desk) else { continue };
            let call = self.watches[at].call;
            match self.watches.iter().position(|watch| watch.call.fits(&tone.peak)) {
                Some(first) if first == at => {
                    desk.report(tone.span, tone.peak, 1.0, Heard::ToneCall { hz: call.hz })
                }
                Some(_) => {}
                None => {
                    let reason = Reason::OffPitch(100.0 * tone.peak.offset_from(call.hz as f32));
                    desk.explain(tone.span, tone.peak, Kind::ToneCall, None, reason);
                }
            }
        }
    }
}

impl Watch {
    /// Returns the tone once, when it has lasted long enough and is pure.
    fn follow(&mut self, hop: &Hop, desk: &mut Desk) -> Option<Held> {
        let needed = samples(self.call.min_seconds) - HOP;
        // Until it has proved itself, a tone soon gives way to another.
        let bridge =
            |tone: &Held| samples(BRIDGE_SECONDS).min(needed).min(tone.span.len() / 2 + HOP);
        if let Some(ended) = self.tone.take_if(|tone| !tone.follow(hop, bridge(tone))) {
            let was_close =
                2 * ended.span.len() > needed && ended.is_clear() && self.call.fits(&ended.peak);
            if was_close && !self.is_settled && ended.span.len() < needed && is_pure(&ended, desk) {
                desk.explain(
                    ended.span,
                    ended.peak,
                    Kind::ToneCall,
                    None,
                    Reason::TooShort(ended.span.milliseconds()),
                );
            }
        }
        let Some(tone) = &self.tone else {
            (self.tone, self.is_settled) = (Held::begin(hop, &self.band), false);
            return None;
        };
        // An impure tone is looked at again now and then, since what disturbs it may end.
        let is_due = tone.span.end == hop.time
            && tone.span.len() >= needed
            && (tone.span.len() - needed) / HOP % 5 == 0;
        let is_call = !self.is_settled && is_due && tone.is_clear() && is_pure(tone, desk);
        self.is_settled |= is_call;
        is_call.then_some(*tone)
    }
}

fn is_pure(tone: &Held, desk: &mut Desk) -> bool {
    let Some(spectrum) = desk.look(tone.span) else { return false };
    let peak = spectrum.peak(tone.peak.hz - 10.0..tone.peak.hz + 10.0, &[]);
    // Repeating data has a comb of lines, of which one can stand out where the others leave a gap.
    peak.ratio >= 16.0
        && 2.0 * peak.power >= spectrum.loudest()
        && peak.dominates(&spectrum.peak(BAND, &[peak.hz]), PURITY)
}
