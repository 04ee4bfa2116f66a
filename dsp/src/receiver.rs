use crate::front::{FRAME, Front, RATE};
use crate::tones::Tones;
use crate::{Error, Event, Heard, Kind, dcf77, ffsk, pocsag, selcall, siren, tone_call};

/// Every decoder reports a signal within this time of its end.
const SETTLE_SECONDS: f64 = 0.8;

/// What a [`Receiver`] listens for. Start from `Settings::default()`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The kinds to report. By default all but DCF77.
    pub kinds: Vec<Kind>,
    /// The tone series and its limits.
    pub selcall: selcall::Settings,
    /// The upper tones of the siren pairs.
    pub sirens: siren::Table,
    /// The single tones to report. The first that fits wins.
    pub tone_calls: Vec<tone_call::ToneCall>,
    /// How pages are read.
    pub pocsag: pocsag::Settings,
    /// ZVEI digital is off until its framing is given.
    pub zvei_digital: Option<ffsk::ZveiFraming>,
    /// Also report [`Heard::Codewords`].
    pub codewords: bool,
    /// Also report [`Heard::NearMiss`].
    pub near_misses: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            kinds: Kind::ALL.iter().copied().filter(|&kind| kind != Kind::Dcf77).collect(),
            selcall: selcall::Settings::default(),
            sirens: siren::Table::default(),
            tone_calls: tone_call::STANDARD.to_vec(),
            pocsag: pocsag::Settings::default(),
            zvei_digital: None,
            codewords: false,
            near_misses: false,
        }
    }
}

impl Settings {
    fn wants_any(&self, kinds: &[Kind]) -> bool {
        kinds.iter().any(|kind| self.kinds.contains(kind))
    }

    fn wants(&self, heard: &Heard) -> bool {
        match heard {
            Heard::Codewords(_) => self.codewords,
            Heard::NearMiss(miss) => self.near_misses && self.kinds.contains(&miss.kind),
            _ => heard.kind().is_some_and(|kind| self.kinds.contains(&kind)),
        }
    }
}

/// All decoders on one stream of samples. Its events do not depend on how the stream is cut
/// into blocks, and it allocates only for an event.
pub struct Receiver {
    front: Front,
    decoders: Decoders,
}

/// The stages behind the front end. One that no wanted kind needs does not run.
struct Decoders {
    tones: Option<Box<Tones>>,
    ffsk: Option<ffsk::Decoder>,
    pocsag: Option<pocsag::Decoder>,
    dcf77: Option<dcf77::Decoder>,
    settings: Settings,
    found: Vec<Event>,
}

impl Receiver {
    /// A receiver for samples at `rate` Hz: 8 to 384 kHz, or from 1 kHz for DCF77 alone.
    pub fn new(rate: u32, settings: &Settings) -> Result<Self, Error> {
        use Kind::*;
        let lowest = if settings.kinds == [Dcf77] { 1000 } else { 8000 };
        if !(lowest..=384_000).contains(&rate) {
            return Err(Error::new(format!(
                "a sample rate of {rate} Hz cannot be decoded: expected 8000 to 384000 Hz \
                 (from 1000 Hz for DCF77 alone)"
            )));
        }
        let tones = settings.wants_any(&[Selcall, Siren, BusyTone, ToneCall, Dtmf]);
        let ffsk = settings.wants_any(&[Fms, FmsText, FmsData, ZveiDigital]);
        let decoders = Decoders {
            tones: tones.then(|| Tones::new(rate, settings).map(Box::new)).transpose()?,
            ffsk: ffsk.then(|| ffsk::Decoder::new(settings)),
            pocsag: settings.wants_any(&[Pocsag]).then(|| pocsag::Decoder::new(settings)),
            dcf77: settings.wants_any(&[Dcf77]).then(dcf77::Decoder::new),
            settings: settings.clone(),
            found: Vec::with_capacity(16),
        };
        Ok(Self { front: Front::new(rate)?, decoders })
    }

    /// Takes the next samples, with full scale at ±1, and appends what they complete to `events`.
    /// Samples that are not finite count as silence.
    pub fn push(&mut self, samples: &[f32], events: &mut Vec<Event>) {
        self.front.push(samples, |tape| self.decoders.frame(tape, events));
    }

    /// Ends the stream and appends what was still undecided to `events`.
    pub fn finish(mut self, events: &mut Vec<Event>) {
        let frames = (SETTLE_SECONDS * f64::from(RATE)) as usize / FRAME;
        self.front.run_out(frames, |tape| self.decoders.frame(tape, events));
    }
}

impl Decoders {
    fn frame(&mut self, tape: &crate::front::Tape, events: &mut Vec<Event>) {
        if let Some(tones) = &mut self.tones {
            tones.frame(tape, &mut self.found);
        }
        if let Some(ffsk) = &mut self.ffsk {
            let is_paging = self.pocsag.as_ref().is_some_and(pocsag::Decoder::is_reading);
            ffsk.frame(tape, is_paging, &mut self.found);
        }
        if let Some(pocsag) = &mut self.pocsag {
            pocsag.frame(tape, &mut self.found);
        }
        if let Some(dcf77) = &mut self.dcf77 {
            dcf77.frame(tape, &mut self.found);
        }
        if !self.found.is_empty() {
            self.found.sort_by(|a, b| a.end.total_cmp(&b.end));
            events.extend(self.found.drain(..).filter(|event| self.settings.wants(&event.heard)));
        }
    }
}
