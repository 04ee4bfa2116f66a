//! The decoder of tone calls. When the spectrogram has shown a tone near a call for long enough,
//! a close look measures its frequency and its length.

use std::ops::Range;

use super::ToneCall;
use crate::selcall::BusyTone;
use crate::tones::{Ages, Bench, HANGOVER, HOP, Held, SETTABLE_HZ, Span, Spectrum};
use crate::tones::{milliseconds, peak, slices};
use crate::{Error, Heard, Kind, Reason};

/// A measured frequency may miss the tolerance by this share, and a length by this many slices.
const PITCH_SLACK: f32 = 0.002;
const LENGTH_SLACK: i64 = slices(0.0075);
/// With a larger share of foreign sound, a tone is a harmonic that a voice holds.
const MOST_FOREIGN: f32 = 0.2;
/// A tone that does not fit is looked at again after this time.
const RETRY: i64 = slices(0.16);
/// A tone that comes back within this time has only faded. For short calls the time is shorter.
const LONGEST_FADE: i64 = slices(0.2);
/// A tone is a near miss up to this share beyond the tolerance, and from this length.
const NEAR_PITCH: f32 = 0.03;
const NEAR_LENGTH: i64 = slices(0.14);

pub struct Decoder {
    watches: Vec<Watch>,
}

/// One tone call and the tone near it, if there is one. Times are in slices.
struct Watch {
    call: ToneCall,
    min_length: i64,
    bins: Range<usize>,
    age: i64,
    next_look: i64,
    /// While a tone that was reported sounds: its bins, and when it was last heard.
    reported: Option<(Range<usize>, i64)>,
    /// What is wrong with the tone so far.
    fault: Option<(Reason, Held)>,
}

impl Decoder {
    pub fn new(calls: &[ToneCall]) -> Result<Self, Error> {
        Ok(Self { watches: calls.iter().map(Watch::new).collect::<Result<_, _>>()? })
    }

    pub fn hop(
        &mut self,
        bench: &mut Bench,
        ages: &Ages,
        spectrum: &Spectrum,
        busy_tone: &BusyTone,
    ) {
        let time = spectrum.time;
        for at in 0..self.watches.len() {
            let Some(rough) = self.watches[at].due(bench, ages, spectrum) else { continue };
            let tone = Held::measure(bench, rough).filter(|tone| tone.foreign <= MOST_FOREIGN);
            let Some(tone) = tone.filter(|tone| !busy_tone.may_claim(tone)) else { continue };
            match self.watches.iter().find(|watch| watch.fault(&tone).is_none()) {
                Some(watch) if watch.reported.is_none() => {
                    let strength = bench.strength(tone.line.power, tone.span);
                    bench.report(Heard::ToneCall { hz: watch.call.hz }, tone.span, strength);
                    self.watches.iter_mut().for_each(|watch| watch.settle(&tone, time));
                }
                Some(_) => {}
                None => self.watches[at].note_fault(tone, time),
            }
        }
    }
}

impl Watch {
    fn new(&call: &ToneCall) -> Result<Self, Error> {
        let ToneCall { hz, tolerance, min_seconds } = call;
        let refuse = |what: String| Err(Error::new(format!("the tone call at {hz} Hz {what}")));
        if !SETTABLE_HZ.contains(&hz) {
            return refuse("cannot be received: expected 300 to 3100 Hz".into());
        }
        if !(0.005..=0.2).contains(&tolerance) {
            return refuse(format!("has a tolerance of {tolerance}: expected 0.005 to 0.2"));
        }
        if !(0.05..=10.0).contains(&min_seconds) {
            return refuse(format!("has a length of {min_seconds} s: expected 0.05 to 10 s"));
        }
        Ok(Self {
            call,
            min_length: slices(min_seconds),
            bins: Spectrum::bins_around(hz as f32, tolerance as f32 + NEAR_PITCH),
            age: 0,
            next_look: 0,
            reported: None,
            fault: None,
        })
    }

    /// Follows the tone, and gives the span that it roughly fills when that is worth a look.
    fn due(&mut self, bench: &mut Bench, ages: &Ages, spectrum: &Spectrum) -> Option<Span> {
        let time = spectrum.time;
        let age_before = std::mem::replace(&mut self.age, ages.oldest(&self.bins));
        if let Some((bins, heard)) = &mut self.reported {
            // Noise keeps a bin alive for a hop or two.
            if ages.oldest(bins) > 3 * HOP {
                *heard = time;
            }
            if time - *heard <= LONGEST_FADE.min(self.min_length / 2) {
                return None;
            }
            (self.reported, self.next_look) = (None, time);
            return None;
        }
        if self.age < age_before {
            self.next_look = time;
            self.tell_fault(bench, Span::new(time - age_before, time - HANGOVER));
        }
        let is_alone = || spectrum.is_alone(peak(&spectrum.prominence, self.bins.clone()));
        (self.age >= self.min_length + HOP && time >= self.next_look && is_alone()).then(|| {
            self.next_look = time + RETRY.max(self.age.min(slices(4.0)) / 4);
            Span::new(time - self.age + HOP, time)
        })
    }

    fn fault(&self, tone: &Held) -> Option<Reason> {
        let offset = tone.line.offset(self.call.hz as f32);
        if offset.abs() > self.call.tolerance as f32 + PITCH_SLACK {
            return Some(Reason::OffPitch(100.0 * offset));
        }
        let length = tone.span.length();
        let slack = LENGTH_SLACK.max(self.min_length / 25);
        (length < self.min_length - slack).then(|| Reason::TooShort(milliseconds(length)))
    }

    fn is_near(&self, tone: &Held) -> bool {
        tone.line.offset(self.call.hz as f32).abs() <= self.call.tolerance as f32 + NEAR_PITCH
    }

    /// Takes note that `tone` was reported, as this call or as another.
    fn settle(&mut self, tone: &Held, time: i64) {
        if self.is_near(tone) {
            self.reported = Some((Spectrum::bins_around(tone.line.hz, 0.005), time));
            self.fault = None;
        }
    }

    fn note_fault(&mut self, tone: Held, time: i64) {
        self.fault = self.fault(&tone).filter(|_| self.is_near(&tone)).map(|fault| (fault, tone));
        if let Some((Reason::TooShort(_), _)) = self.fault {
            let missing = self.min_length - tone.span.length();
            self.next_look = self.next_look.min(time + missing);
        }
    }

    /// Reports the tone that has just ended, roughly filling `rough`, as a near miss.
    fn tell_fault(&mut self, bench: &mut Bench, rough: Span) {
        if bench.near_misses
            && self.fault.is_none()
            && (NEAR_LENGTH..self.min_length).contains(&rough.length())
            && let Some(tone) = Held::measure(bench, rough)
            && let Some(fault @ Reason::TooShort(_)) = self.fault(&tone)
        {
            self.fault = Some((fault, tone));
        }
        if let Some((reason, tone)) = self.fault.take() {
            bench.refuse(Kind::ToneCall, reason, tone.span, tone.line.power);
        }
    }
}
