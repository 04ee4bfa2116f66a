//! Everything that is made of tones: sequences, siren pairs, the busy tone, tone calls and DTMF.
//!
//! One spectrum every 20 ms is all that runs all the time. It only raises suspicions; each decoder
//! then looks back at the tape, with a window that fits the tone, to decide.

mod burst;
mod held;
mod spectrum;

pub(crate) use burst::{Burst, Span};
pub(crate) use held::Held;
pub(crate) use spectrum::{BAND, Peak, Spectrum};

use crate::front::{FRAME, RATE, Tape};
use crate::{
    Error, Event, Heard, Kind, NearMiss, Reason, Settings, dtmf, selcall, siren, tone_call,
};

/// Samples from one shared spectrum to the next.
pub(crate) const HOP: i64 = 2 * FRAME as i64;
/// 53 ms, which lies between the shortest and the longest tones of the series.
pub(crate) const WINDOW: usize = 512;

/// Seconds as samples.
pub(crate) fn samples(seconds: f64) -> i64 {
    (seconds * f64::from(RATE)).round() as i64
}

/// The shared spectrum at one moment.
pub(crate) struct Hop<'a> {
    /// The middle of its window.
    pub time: i64,
    pub spectrum: &'a Spectrum,
    /// What stands out most, and what does after that.
    pub top: Peak,
    pub second: Peak,
}

/// What the decoders work with besides the hop.
pub(crate) struct Desk<'a> {
    pub tape: &'a Tape,
    pub events: &'a mut Vec<Event>,
    /// For looking back.
    probe: &'a mut Spectrum,
    explains: bool,
}

impl Desk<'_> {
    /// The spectrum of `span`, or of its last 200 ms. `None` if that is not on the tape.
    pub fn look(&mut self, span: Span) -> Option<&Spectrum> {
        let length = span.len().min(Spectrum::MAX_PROBE as i64);
        self.probe.load_flat(self.tape.get(span.end - length, usize::try_from(length).ok()?)?);
        Some(self.probe)
    }

    /// `peak` is one tone of the signal, which has `tones` of them at a time.
    pub fn report(&mut self, span: Span, peak: Peak, tones: f32, heard: Heard) {
        let level_dbfs = 10.0 * (tones * peak.power).max(1e-12).log10();
        let snr_db = 10.0 * (tones * peak.ratio * peak.bandwidth / 3000.0).max(1e-3).log10();
        self.events.push(Event {
            start: Tape::seconds(span.start),
            end: Tape::seconds(span.end),
            level_dbfs,
            snr_db,
            heard,
        });
    }

    pub fn explain(
        &mut self,
        span: Span,
        peak: Peak,
        kind: Kind,
        tone: Option<u8>,
        reason: Reason,
    ) {
        if self.explains {
            self.report(span, peak, 1.0, Heard::NearMiss(NearMiss { kind, tone, reason }));
        }
    }
}

pub(crate) struct Tones {
    shared: Spectrum,
    probe: Spectrum,
    explains: bool,
    selcall: selcall::Decoder,
    siren: siren::Decoder,
    busy_tone: selcall::BusyTone,
    tone_calls: tone_call::Decoder,
    dtmf: dtmf::Decoder,
}

impl Tones {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        Ok(Self {
            shared: Spectrum::rounded(WINDOW),
            probe: Spectrum::flat(),
            explains: settings.near_misses,
            selcall: selcall::Decoder::new(&settings.selcall)?,
            siren: siren::Decoder::new(settings.sirens)?,
            busy_tone: selcall::BusyTone::new(),
            tone_calls: tone_call::Decoder::new(&settings.tone_calls)?,
            dtmf: dtmf::Decoder::new(),
        })
    }

    pub fn frame(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        let desk = &mut Desk { tape, events, probe: &mut self.probe, explains: self.explains };
        if tape.position() % HOP == 0 {
            self.shared.load_rounded(tape.last(WINDOW));
            let top = self.shared.rough_peak(BAND, &[]);
            let second = self.shared.rough_peak(BAND, &[top.hz]);
            let hop = Hop {
                time: tape.position() - WINDOW as i64 / 2,
                spectrum: &self.shared,
                top,
                second,
            };
            self.selcall.hop(&hop);
            self.siren.hop(&hop, desk);
            self.busy_tone.hop(&hop, desk);
            self.tone_calls.hop(&hop, desk);
            self.dtmf.hop(&hop, desk);
        }
        if let Some(call) = self.selcall.frame(desk) {
            self.siren.arm(call, tape.position());
            self.busy_tone.arm(tape.position());
        }
    }
}
