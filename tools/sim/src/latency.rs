//! How much audio the receiver needs after the end of a signal.

use anyhow::{Context, Result};
use bosmodem_dsp::{Receiver, Signal};
use bosmodem_sim::channel::RATE;
use bosmodem_sim::traffic::{Mode, Noise};
use fastrand::Rng;

use crate::table_head;

const TRIALS: usize = 20;
const SNR_DB: f32 = 20.0;

pub fn run(seed: u64) -> Result<String> {
    let mut rng = Rng::with_seed(seed);
    let mut table = table_head(&["Mode", "Median, ms", "Longest, ms"]);
    // Sirens and tone calls are reported while they still sound.
    for mode in Mode::all().into_iter().filter(|mode| !matches!(mode, Mode::Siren | Mode::ToneCall))
    {
        let mut delays = (0..TRIALS).map(|_| delay(mode, &mut rng)).collect::<Result<Vec<_>>>()?;
        delays.sort_by(f64::total_cmp);
        let (median, longest) = (1e3 * delays[TRIALS / 2], 1e3 * delays[TRIALS - 1]);
        table += &format!("| {} | {median:.0} | {longest:.0} |\n", mode.name());
    }
    Ok(table)
}

/// Seconds from the end that the event names to the millisecond of audio that brings it out.
fn delay(mode: Mode, rng: &mut Rng) -> Result<f64> {
    let sent = mode.random(rng)?;
    let audio = mode.receive(&sent.signal.then(Signal::silence(1.0)), Noise::White, SNR_DB, rng);
    let mut receiver = Receiver::new(RATE, &mode.settings())?;
    let mut events = Vec::new();
    let delay = audio.chunks(RATE as usize / 1000).zip(1..).find_map(|(block, millis)| {
        receiver.push(block, &mut events);
        events.get(sent.events.len() - 1).map(|event| f64::from(millis) / 1e3 - event.end)
    });
    delay.with_context(|| format!("{} was not decoded at {SNR_DB} dB", mode.name()))
}
