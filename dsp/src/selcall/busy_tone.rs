//! The busy tone (Kanalbelegton): a train of beeps at 2600 Hz after a call. Its cadence varies;
//! 240 ms on and off is in use, and so is 800 ms on and 300 ms off.

use std::ops::{Range, RangeInclusive};

use super::Call;
use super::encoder::BUSY_TONE_HZ;
use crate::Heard;
use crate::tones::{Ages, Bench, HANGOVER, Held, Span, Spectrum, largest, slices};

const HZ: f32 = BUSY_TONE_HZ as f32;
const TOLERANCE: f32 = 0.028;
const BEEP: RangeInclusive<i64> = slices(0.14)..=slices(1.1);
/// The longest time between two beeps of a train. One of the short cadence may be lost in it.
const LONGEST_PAUSE: i64 = slices(0.9);
/// The train begins within this time of the call.
const ARMED: i64 = slices(7.0);
/// Some senders leak the tone between the beeps, with less than this share of its power.
const LEAK: f32 = 0.003;
/// So many beeps make a train.
const BEEPS: u32 = 3;

pub struct BusyTone {
    bins: Range<usize>,
    /// The age of the tone at the last hop.
    age: i64,
    /// The tone's greatest power since the call, and when it was last off by that measure.
    loudest: f32,
    off_at: i64,
    call: Option<Call>,
    /// The beeps since that call.
    train: Span,
    beeps: u32,
    /// Until when a beep may begin.
    open_until: i64,
}

impl BusyTone {
    pub fn new() -> Self {
        Self {
            bins: Spectrum::bins_around(HZ, TOLERANCE),
            age: 0,
            loudest: 0.0,
            off_at: 0,
            call: None,
            train: Span::default(),
            beeps: 0,
            open_until: i64::MIN,
        }
    }

    /// Whether a tone, as far as it has been heard, may be one of the beeps.
    pub fn may_claim(&self, tone: &Held) -> bool {
        tone.span.start <= self.open_until
            && tone.line.offset(HZ).abs() <= TOLERANCE
            && tone.span.length() <= *BEEP.end()
    }

    pub fn hop(&mut self, bench: &mut Bench, ages: &Ages, spectrum: &Spectrum, call: Option<Call>) {
        if let Some(new) = call.filter(|_| call != self.call) {
            (self.call, self.beeps, self.open_until) = (call, 0, new.end + ARMED);
            self.loudest = 0.0;
        }
        let (time, power) = (spectrum.time, largest(&spectrum.power[self.bins.clone()]));
        if power < LEAK * self.loudest || self.loudest < LEAK * power {
            self.off_at = time;
        }
        self.loudest = self.loudest.max(power);
        let age = ages.oldest(&self.bins).min(time - self.off_at);
        let age_before = std::mem::replace(&mut self.age, age);
        let rough = Span::new(time - age_before, time - HANGOVER);
        let has_ended = self.age < age_before && self.age < *BEEP.start();
        if has_ended
            && rough.start <= self.open_until
            && rough.length() >= BEEP.start() - HANGOVER / 2
            && let Some(beep) = Held::measure(bench, rough)
            && self.may_claim(&beep)
            && BEEP.contains(&beep.span.length())
        {
            self.count(bench, beep);
        }
    }

    fn count(&mut self, bench: &mut Bench, beep: Held) {
        let is_in_train = self.beeps > 0 && beep.span.start - self.train.end <= LONGEST_PAUSE;
        if !is_in_train && self.beeps < BEEPS {
            (self.train, self.beeps) = (beep.span, 0);
        }
        self.train.end = beep.span.end;
        self.beeps = self.beeps.saturating_add(1);
        self.open_until = self.open_until.max(beep.span.end + LONGEST_PAUSE);
        if self.beeps == BEEPS {
            let strength = bench.strength(beep.line.power, beep.span);
            bench.report(Heard::BusyTone, self.train, strength);
        }
    }
}
