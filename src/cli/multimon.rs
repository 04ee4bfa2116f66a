//! `bosmodem multimon`, which is also what a link named `multimon-ng` starts.

use std::path::PathBuf;
use std::process::ExitCode;

use bosmodem_dsp::pocsag::Baud;
use bosmodem_dsp::selcall::Series;
use bosmodem_dsp::{Kind, Settings};

use super::decode::batch::Batch;
use super::decode::input::{Decoding, Input};
use super::decode::whole_lines;
use super::{WrongCall, say};
use crate::protocol::multimon::{Charset, Reading, Style};

const RAW_RATE: u32 = 22_050;
/// In the order in which multimon-ng lists them.
const DEMODULATORS: [&str; 9] =
    ["POCSAG512", "POCSAG1200", "POCSAG2400", "FMSFSK", "DTMF", "ZVEI1", "ZVEI2", "EEA", "CCIR"];

#[derive(Debug, clap::Args)]
#[command(args_override_self = true)]
pub struct Args {
    /// The inputs; - or /dev/stdin for standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Add a demodulator: POCSAG512, POCSAG1200, POCSAG2400, FMSFSK, DTMF, ZVEI1, ZVEI2, EEA or CCIR [default: all]
    #[arg(short = 'a', value_name = "DEMOD")]
    add: Vec<String>,
    /// Leave a demodulator out
    #[arg(short = 's', value_name = "DEMOD")]
    subtract: Vec<String>,
    /// Start from no demodulator
    #[arg(short = 'c')]
    clear: bool,
    /// raw is signed 16-bit mono at 22050 Hz; any other type is told by the content
    #[arg(short = 't', value_name = "TYPE")]
    file_type: Option<String>,
    /// How to read pages [default: numeric for function 0, otherwise alpha]
    #[arg(short = 'f', value_enum, value_name = "MODE")]
    reading: Option<Reading>,
    /// The character set of pages
    #[arg(short = 'C', value_enum, ignore_case = true, default_value = "US")]
    charset: Charset,
    /// Do not list the demodulators
    #[arg(short = 'q')]
    quiet: bool,
    /// Hide pages without a text
    #[arg(short = 'e')]
    hide_empty: bool,
    /// Show the text of damaged pages
    #[arg(short = 'p')]
    partial: bool,
    /// FMS in hex only
    #[arg(short = 'j')]
    fms_in_hex: bool,
    /// Put the time before each line
    #[arg(long)]
    timestamp: bool,
    /// Put this before each line
    #[arg(long)]
    label: Option<String>,
    /// No effect
    #[arg(short = 'v', value_name = "LEVEL")]
    verbosity: Option<u8>,
    /// No effect: a correction is only made where it is safe
    #[arg(short = 'b', value_name = "LEVEL")]
    correction: Option<u8>,
    /// No effect: unlikely pages are never reported
    #[arg(short = 'u')]
    prune: bool,
    /// No effect: either polarity is received
    #[arg(short = 'i')]
    invert: bool,
    /// No effect: whole lines are always flushed
    #[arg(short = 'n')]
    no_flush: bool,
    /// No effect: SoX is not used
    #[arg(short = 'm', short_alias = 'r')]
    mute_sox: bool,
}

impl Args {
    fn demodulators(&self) -> Result<Vec<&'static str>, WrongCall> {
        let is_in =
            |names: &[String], name: &str| names.iter().any(|it| it.eq_ignore_ascii_case(name));
        if let Some(name) = self
            .add
            .iter()
            .find(|name| !DEMODULATORS.iter().any(|known| name.eq_ignore_ascii_case(known)))
        {
            return Err(WrongCall(format!(
                "there is no demodulator {name} here; there are {}",
                DEMODULATORS.join(", ")
            )));
        }
        let all = self.add.is_empty() && !self.clear;
        Ok(DEMODULATORS
            .into_iter()
            .filter(|name| (all || is_in(&self.add, name)) && !is_in(&self.subtract, name))
            .collect())
    }
}

/// A receiver knows one tone series, so each further series has one of its own.
fn receivers(demodulators: &[&str]) -> Vec<Settings> {
    let has = |name: &str| demodulators.iter().any(|it| it.eq_ignore_ascii_case(name));
    let for_series = |&series: &Series| {
        let mut settings = Settings::default();
        (settings.kinds, settings.selcall.series) = (vec![Kind::Selcall], series);
        settings
    };
    let mut receivers: Vec<Settings> =
        Series::ALL.iter().filter(|series| has(series.name())).map(for_series).collect();
    let mut main = receivers.pop().unwrap_or_else(|| {
        let mut settings = Settings::default();
        settings.kinds.clear();
        settings
    });
    main.pocsag.bauds =
        Baud::ALL.iter().copied().filter(|baud| has(&format!("POCSAG{baud}"))).collect();
    let others = [
        (Kind::Pocsag, !main.pocsag.bauds.is_empty()),
        (Kind::Fms, has("FMSFSK")),
        (Kind::Dtmf, has("DTMF")),
    ];
    main.kinds.extend(others.into_iter().filter_map(|(kind, is_wanted)| is_wanted.then_some(kind)));
    receivers.push(main);
    receivers
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let demodulators = args.demodulators()?;
    let inputs = Input::all(&args.files)?;
    if !args.quiet {
        say(format!("Enabled demodulators: {}", demodulators.join(" ")))?;
    }
    // Without a type, a pipe is raw, and so is a file whose name says so.
    let looks_raw = |input: &Input| input.size().is_none() || input.name().ends_with(".raw");
    let is_raw = args
        .file_type
        .as_ref()
        .map_or_else(|| inputs.iter().all(looks_raw), |file_type| file_type == "raw");
    let decoding = Decoding {
        receivers: receivers(&demodulators),
        raw: is_raw.then_some(RAW_RATE),
        duplicate_seconds: 0.0,
        plot: None,
    };
    let style = Style {
        reading: args.reading,
        charset: args.charset,
        hides_empty: args.hide_empty,
        shows_damaged: args.partial,
        fms_in_hex: args.fms_in_hex,
    };
    Batch::start(inputs, decoding)?.print(|_, reception| {
        let time = args
            .timestamp
            .then(|| jiff::ZonedDateTime::now().strftime("%Y-%m-%d %H:%M:%S").to_string());
        let prefix: String =
            args.label.iter().chain(&time).map(|part| format!("{part}: ")).collect();
        whole_lines(
            style.lines(reception.heard()).into_iter().map(|line| format!("{prefix}{line}")),
        )
    })
}
