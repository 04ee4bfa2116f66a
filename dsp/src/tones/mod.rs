//! The tone receiver. Its stages, in order:
//!
//! 1. The [`goertzel`] filters give the complex amplitude of each frequency, every 5 ms.
//! 2. The [`bank`] remembers them, so that a matched filter over any span is a short sum.
//! 3. Narrow [`filters`] propose segments of steady sines, the [`viterbi`] search keeps the likeliest,
//!    and the [`slicer`] joins them into tones.
//! 4. A least-squares [`fit`] makes a [`note`] of each tone, and the [`model`] gives its odds against
//!    noise and other sound. A [`phrase`] is the likeliest chain of one sender's notes.
//! 5. Calls and DTMF numbers are read from [`soft`] decisions. The other signals are [`held`] tones.

mod bank;
mod filters;
mod fit;
mod floor;
mod goertzel;
mod held;
pub(crate) mod model;
mod note;
mod phrase;
mod slicer;
mod soft;
mod span;
mod viterbi;
mod whitener;

pub(crate) use bank::Bank;
pub(crate) use filters::{Band, Resonators, SlidingDft};
pub(crate) use fit::{Fit, MOST_TWIST_DB};
pub(crate) use held::{Finding, Held, Limits};
pub(crate) use model::Model;
pub(crate) use note::Note;
pub(crate) use phrase::{MOST_NOTES, Notes, Phrase};
pub(crate) use slicer::{DROPOUT, Tone};
pub(crate) use soft::{Decision, Sender, Slot};
pub(crate) use span::{SHORTEST, SLICES_PER_SECOND, Span, milliseconds, slices};
pub(crate) use viterbi::Viterbi;

use crate::front::{FRAME, Tape};
use crate::{Error, Event, Heard, Kind, NearMiss, Reason, Settings};
use crate::{dtmf, selcall, siren, tone_call};

/// The frequencies that can be set for a tone, in Hz.
pub(crate) const SETTABLE_HZ: std::ops::RangeInclusive<u32> = 300..=3100;
/// The SNR that is reported for audio without noise.
const BEST_SNR_DB: f32 = 60.0;

/// One value for each tone of a table. A table of frequencies has 0 for a tone that it lacks.
pub(crate) type Table = [f32; 16];

/// The decoders of tone sequences, siren pairs, busy tone, tone calls and DTMF.
pub(crate) struct Tones {
    bank: Bank,
    resonators: Resonators,
    calls: Option<Calls>,
    dtmf: Option<dtmf::Decoder>,
    near_misses: bool,
}

/// Calls, and what depends on them: they arm the siren and the busy tone, and a busy tone must not
/// pass for a tone call.
struct Calls {
    selcall: selcall::Decoder,
    busy_tone: selcall::BusyTone,
    siren: siren::Decoder,
    tone_calls: tone_call::Decoder,
}

/// Where the decoders put what they hear.
pub(crate) struct Outbox<'a> {
    events: &'a mut Vec<Event>,
    /// Whether near misses are wanted.
    pub near_misses: bool,
}

impl Tones {
    /// `rate` is that of the input, which only the hints of near misses need.
    pub fn new(rate: u32, settings: &Settings) -> Result<Self, Error> {
        let wants = |kind| settings.kinds.contains(&kind);
        let tone_calls = tone_call::Decoder::new(&settings.tone_calls)?;
        let calls = Calls {
            selcall: selcall::Decoder::new(rate, &settings.selcall, tone_calls.lowest_hz())?,
            busy_tone: selcall::BusyTone::new(),
            siren: siren::Decoder::new(&settings.sirens)?,
            tone_calls,
        };
        let needs_calls = [Kind::Selcall, Kind::Siren, Kind::BusyTone, Kind::ToneCall].map(wants);
        Ok(Self {
            bank: Bank::new(),
            resonators: Resonators::new(),
            calls: needs_calls.contains(&true).then_some(calls),
            dtmf: wants(Kind::Dtmf).then(dtmf::Decoder::new),
            near_misses: settings.near_misses,
        })
    }

    pub fn frame(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        let Self { bank, resonators, .. } = self;
        let out = &mut Outbox { events, near_misses: self.near_misses };
        bank.push(tape.last(FRAME));
        resonators.push(bank);
        if let Some(Calls { selcall, busy_tone, siren, tone_calls }) = &mut self.calls {
            let call = selcall.last_call;
            selcall.phrase.push(bank, resonators, |tone| {
                if !busy_tone.claims(bank, tone, call, out) {
                    tone_calls.hear(bank, tone, out);
                }
            });
            selcall.frame(bank, out);
            tone_calls.frame(bank, out);
            siren.frame(bank, resonators, selcall.last_call, out);
        }
        if let Some(dtmf) = &mut self.dtmf {
            dtmf.phrase.push(bank, resonators, |_| {});
            dtmf.frame(bank, out);
        }
    }
}

impl Outbox<'_> {
    /// Reports an event with the mean level of `fits`. The caller may add to it.
    pub fn report<const N: usize>(
        &mut self,
        heard: Heard,
        span: Span,
        fits: impl IntoIterator<Item = Fit<N>>,
    ) -> &mut Event {
        let add = |[power, noise, count]: [f32; 3], fit: Fit<N>| {
            [power + fit.power(), noise + fit.noise, count + 1.0]
        };
        let [power, noise, count] = fits.into_iter().fold([f32::MIN_POSITIVE; 3], add);
        let [level_dbfs, snr_db] = [power / count, power / noise].map(|it| 10.0 * it.log10());
        let ([start, end], snr_db) = (span.seconds(), snr_db.min(BEST_SNR_DB));
        self.events.push_mut(Event { level_dbfs, snr_db, ..Event::new(start, end, heard) })
    }

    /// Reports a near miss of a signal that is not a sequence, if near misses are wanted.
    pub fn refuse<const N: usize>(&mut self, kind: Kind, reason: Reason, span: Span, fit: Fit<N>) {
        if self.near_misses {
            self.report(Heard::NearMiss(NearMiss { kind, tone: None, reason }), span, [fit]);
        }
    }
}

/// The median of `values`, or 0 for none.
pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    let mut sorted = [0.0; MOST_NOTES];
    let count = sorted.iter_mut().zip(values).map(|(place, value)| *place = value).count();
    *sorted[..count.max(1)].select_nth_unstable_by(count / 2, f32::total_cmp).1
}
