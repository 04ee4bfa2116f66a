//! Two faults at once: random pairs of impairments, at random levels of noise.

use anyhow::Result;
use bosmodem_sim::impairment;
use bosmodem_sim::traffic::Mode;
use bosmodem_sim::trial::Plan;
use fastrand::Rng;

use crate::{Modes, table_head};

/// Transmissions through each pair.
const COUNT: usize = 10;
/// The first impairment adds no noise to speak of.
const NO_NOISE_DB: f32 = 80.0;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    modes: Modes,
    /// Pairs for each mode
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..))]
    count: u16,
}

pub fn run(seed: u64, args: &Args) -> Result<String> {
    let mut table = table_head(&["Mode", "Decoded, %", "Wrong events"]);
    for mode in args.modes.chosen()? {
        let mut rng = Rng::with_seed(seed);
        let (mut shares, mut wrong) = (0.0, 0);
        for _ in 0..args.count {
            let (share, events) = through_a_pair(mode, &mut rng)?;
            (shares, wrong) = (shares + share, wrong + events);
        }
        let percent = 100.0 * shares / f32::from(args.count);
        table += &format!("| {} | {percent:.0} | {wrong} |\n", mode.name());
    }
    Ok(format!("{table}\n{} pairs of {COUNT} transmissions each, seed {seed}.\n", args.count))
}

/// The share that decodes, and the number of wrong events.
fn through_a_pair(mode: Mode, rng: &mut Rng) -> Result<(f32, usize)> {
    let mut pick = |among: &[impairment::Impairment]| among[rng.usize(..among.len())];
    // Noise from an open squelch is no input for a second path.
    let before: Vec<_> = impairment::ALL.iter().copied().filter(|it| !it.is_fm()).collect();
    let (first, second) = (pick(&before), pick(impairment::ALL));
    let db = f32::from(rng.u8(15..=45));
    let mut trial = Plan::new(mode, COUNT, rng.u64(..)).send()?;
    (first.apply)(&mut trial, NO_NOISE_DB);
    trial.restore_level();
    (second.apply)(&mut trial, db);
    let score = trial.score()?;
    for event in &score.wrong {
        eprintln!("{}, then {} at {db} dB: {event}", first.name, second.name);
    }
    Ok((score.share, score.wrong.len()))
}
