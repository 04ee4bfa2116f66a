//! `[[channel]]`: one radio.

use std::collections::BTreeMap;

use bosmodem_dsp::ffsk::{BitOrder, ZveiFraming};
use bosmodem_dsp::pocsag::{Baud, Coding, Function, Ric};
use bosmodem_dsp::selcall::Series;
use bosmodem_dsp::{Kind, Settings, siren, tone_call};
use serde::Deserialize;

use super::{Input, Ptt, Side, Within};
use crate::station::Pattern;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Channel {
    /// The RCA writes it as one of 0-9 and A-Z.
    number: Within<0, 35>,
    pub name: Option<String>,
    pub input: Option<Input>,
    pub side: Side,
    pub output: Option<String>,
    pub ptt: Option<Ptt>,

    level_dbfs: Within<-60, 0>,
    pub lead_ms: Option<Within<0, 3000>>,
    pub tail_ms: Within<0, 2000>,
    pub max_transmit_seconds: Within<5, 600>,
    pub carrier: Option<String>,
    pub squelch_dbfs: Option<Within<-90, 0>>,
    pub max_wait_seconds: Within<0, 3600>,
    pub when_busy: WhenBusy,
    pub verify: bool,

    decode: Option<Vec<Kind>>,
    pub selcall: Series,
    min_tones: Within<2, 20>,
    sirens: BTreeMap<siren::Siren, Within<300, 3100>>,
    tone_calls: Option<Vec<ToneCall>>,
    pub quiet_hours: Within<0, 8760>,

    pub dtmf: Dtmf,
    pub fms: Fms,
    pub pocsag: Pocsag,
    zvei_digital: Option<ZveiDigital>,
    pub operator: Option<Operator>,
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            number: Within(0),
            name: None,
            input: None,
            side: Side::Left,
            output: None,
            ptt: None,
            level_dbfs: Within(-6),
            lead_ms: None,
            tail_ms: Within(70),
            max_transmit_seconds: Within(120),
            carrier: None,
            squelch_dbfs: None,
            max_wait_seconds: Within(30),
            when_busy: WhenBusy::Send,
            verify: false,
            decode: None,
            selcall: Series::Zvei1,
            min_tones: Within(5),
            sirens: BTreeMap::new(),
            tone_calls: None,
            quiet_hours: Within(24),
            dtmf: Dtmf::default(),
            fms: Fms::default(),
            pocsag: Pocsag::default(),
            zvei_digital: None,
            operator: None,
        }
    }
}

impl Channel {
    pub fn number(&self) -> u8 {
        self.number.unsigned() as u8
    }

    /// The peak of what is sent, up to 1.
    pub fn level(&self) -> f32 {
        10f32.powf(self.level_dbfs.float() as f32 / 20.0)
    }

    pub fn connects_operator(&self) -> bool {
        self.operator.as_ref().is_some_and(|operator| operator.connected)
    }

    pub fn siren_table(&self) -> siren::Table {
        let mut table = siren::Table::default();
        self.sirens.iter().for_each(|(&siren, hz)| table.set(siren, hz.unsigned()));
        table
    }

    pub fn zvei_framing(&self) -> Option<ZveiFraming> {
        self.zvei_digital.map(|it| ZveiFraming::new(it.sync, it.polynomial, it.bit_order))
    }

    /// The settings of the channel's receiver.
    pub fn receiver(&self) -> Settings {
        let mut settings = Settings::default();
        if let Some(kinds) = &self.decode {
            settings.kinds.clone_from(kinds);
        }
        if let Some(calls) = &self.tone_calls {
            settings.tone_calls = calls.iter().map(ToneCall::setting).collect();
        }
        settings.selcall.series = self.selcall;
        settings.selcall.min_tones = self.min_tones.count();
        settings.sirens = self.siren_table();
        settings.pocsag.coding = self.pocsag.coding;
        settings.pocsag.coding_by_ric = self.pocsag.special_codings().collect();
        settings.zvei_digital = self.zvei_framing();
        settings.codewords = true;
        settings.near_misses = true;
        settings
    }
}

/// What happens to a job when the channel stays busy for `max_wait_seconds`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WhenBusy {
    Send,
    Fail,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct ToneCall {
    hz: Within<300, 3100>,
    tolerance_percent: Option<f64>,
    min_ms: Option<Within<50, 10_000>>,
}

impl ToneCall {
    fn setting(&self) -> tone_call::ToneCall {
        let mut call = tone_call::ToneCall::new(self.hz.unsigned());
        call.tolerance = self.tolerance_percent.map_or(call.tolerance, |percent| percent / 100.0);
        call.min_seconds = self.min_ms.map_or(call.min_seconds, Within::milliseconds);
        call
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Dtmf {
    pub on_ms: Within<40, 2000>,
    pub off_ms: Within<30, 250>,
}

impl Default for Dtmf {
    fn default() -> Self {
        let usual = (bosmodem_dsp::dtmf::Keys::USUAL_SECONDS * 1000.0).round() as i32;
        Self { on_ms: Within(usual), off_ms: Within(usual) }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Fms {
    pub acknowledge: bool,
    /// The vehicles that are acknowledged.
    pub vehicles: Vec<Pattern>,
    pub repeats: Within<0, 9>,
}

impl Default for Fms {
    fn default() -> Self {
        Self { acknowledge: false, vehicles: vec![Pattern::any()], repeats: Within(2) }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Pocsag {
    /// For sending. All rates are received.
    pub baud: Baud,
    pub invert: bool,
    pub coding: Coding,
    numeric_rics: Vec<Ric>,
    ascii_rics: Vec<Ric>,
    pub express_ric: Option<Ric>,
    pub express_function: Function,
    /// How long a tone-only page waits for its express text.
    pub express_seconds: Within<1, 60>,
}

impl Default for Pocsag {
    fn default() -> Self {
        Self {
            baud: Baud::default(),
            invert: false,
            coding: Coding::default(),
            numeric_rics: Vec::new(),
            ascii_rics: Vec::new(),
            express_ric: None,
            express_function: Function::A,
            express_seconds: Within(10),
        }
    }
}

impl Pocsag {
    fn special_codings(&self) -> impl Iterator<Item = (Ric, Coding)> {
        let numeric = self.numeric_rics.iter().map(|&ric| (ric, Coding::Numeric));
        numeric.chain(self.ascii_rics.iter().map(|&ric| (ric, Coding::Ascii)))
    }

    pub fn coding_of(&self, ric: Ric) -> Coding {
        self.special_codings()
            .filter(|(special, _)| *special == ric)
            .last()
            .map_or(self.coding, |(_, coding)| coding)
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct ZveiDigital {
    sync: u16,
    polynomial: u8,
    bit_order: BitOrder,
}

/// The operator's headset or handset (Besprechungseinrichtung).
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Operator {
    pub input: Input,
    pub output: Option<String>,
    #[serde(default)]
    pub side: Side,
    pub talk_key: String,
    /// Whether it is connected with the radio from the start.
    #[serde(default)]
    pub connected: bool,
}
