//! Writes a five-tone call, an FMS status and a page to standard output, as signed 16-bit
//! little-endian mono samples at 22050 Hz.
//!
//! `cargo run --example encode | aplay -f S16_LE -r 22050`

use std::io::{self, Write};

use bosmodem_dsp::pocsag::{self, Baud, Coding, Function, Page};
use bosmodem_dsp::selcall::{Dialling, Series, Timing};
use bosmodem_dsp::{Signal, fms};

const RATE: u32 = 22_050;
/// Half of full scale.
const PEAK: f32 = 16384.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let call = "26551".parse::<Dialling>()?.signal(&Timing::of(Series::Zvei1));
    let status = "6253201931".parse::<fms::Telegram>()?.signal();
    let page = Page::new("1234567".parse()?, Function::A, "Probealarm", Coding::Din66003)?;
    let page = pocsag::signal(&[page], Baud::B1200, false);

    let after_a_pause = |signal| Signal::silence(0.6).then(signal);
    let all: Signal = [call, status, page].into_iter().map(after_a_pause).collect();
    let bytes: Vec<u8> =
        all.samples(RATE).flat_map(|x| ((PEAK * x) as i16).to_le_bytes()).collect();
    Ok(io::stdout().write_all(&bytes)?)
}
