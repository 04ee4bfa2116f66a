//! Real audio paths: every mode through every impairment.

use anyhow::Result;
use bosmodem_sim::impairment;
use bosmodem_sim::trial::Plan;

use crate::{Modes, table_head};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    modes: Modes,
    /// Transmissions of each mode through each impairment
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..))]
    count: u16,
    /// The SNR, or on an FM link the CNR
    #[arg(long, default_value_t = 20.0, allow_negative_numbers = true)]
    db: f32,
    /// Only the impairments whose name contains this
    #[arg(long, default_value = "")]
    only: String,
}

/// Transmissions in one piece of audio.
const BATCH: u16 = 50;

pub fn run(seed: u64, args: &Args) -> Result<String> {
    let modes = args.modes.chosen()?;
    let names: Vec<String> = modes.iter().map(|mode| mode.name()).collect();
    let columns: Vec<&str> = ["Path"].into_iter().chain(names.iter().map(String::as_str)).collect();
    let mut table = table_head(&columns);
    for impairment in impairment::ALL.iter().filter(|it| it.name.contains(&args.only)) {
        table += &format!("| {} |", impairment.name);
        for &mode in &modes {
            let (mut hits, mut wrong) = (0.0, 0);
            for first in (0..args.count).step_by(BATCH.into()) {
                let count = BATCH.min(args.count - first);
                let seed = seed << 16 | u64::from(first);
                let mut trial = Plan::new(mode, count.into(), seed).send()?;
                (impairment.apply)(&mut trial, args.db);
                let score = trial.score()?;
                score.wrong.iter().for_each(|event| eprintln!("{}: {event}", impairment.name));
                hits += score.share * f32::from(count);
                wrong += score.wrong.len();
            }
            let wrong = if wrong > 0 { format!(" ({wrong})") } else { String::new() };
            table += &format!(" {:.0}{wrong} |", 100.0 * hits / f32::from(args.count));
        }
        table += "\n";
    }
    Ok(format!("{table}\n{} transmissions each at {} dB, seed {seed}.\n", args.count, args.db))
}
