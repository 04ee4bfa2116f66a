//! False alarms: events out of audio that holds no signal.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use bosmodem_sim::channel::{self, FmLink};
use fastrand::Rng;

use crate::program::{Program, RATE, SIX, channel_pcm, pcm};
use crate::{Cli, table_head};

const PIECE_SECONDS: u32 = 10;
const WAV_HEADER: usize = 44;
const LANGUAGES: [&str; 6] = ["de", "en", "fr", "it", "pl", "tr"];
const VOICES: &str = "m1 m2 m3 m4 m5 m6 m7 f1 f2 f3 f4 f5 croak whisper klatt klatt2 klatt3";
const WORDS: &str = "Florian Leitstelle kommen verstanden Ende Einsatz Feuer Rettungswagen \
    Hauptstraße eins zwo drei vier fünf sechs sieben acht neun null Achtung, Probealarm. wo? \
    hier Lagemeldung Übung Wasser marsch! aaaah oooh iiih äääh uuuh ja nein Drehleiter zurück";

#[derive(clap::Args)]
pub struct Args {
    /// Hours of each kind of audio
    #[arg(long, default_value_t = 10.0)]
    hours: f64,
    /// How many of these hours multimon-ng hears too
    #[arg(long, default_value_t = 1.0)]
    peer_hours: f64,
}

/// Makes the next piece of audio.
type Source = fn(&mut Rng) -> Result<Vec<u8>>;

pub fn run(cli: &Cli, args: &Args) -> Result<String> {
    let sources: [(&str, Source); 4] = [
        ("White noise", white_noise),
        ("Open squelch", open_squelch),
        ("Speech", speech),
        ("Distorted speech", distorted_speech),
    ];
    let mut table = table_head(&["Audio", "Hours", "Events", "multimon-ng: hours", "Events"]);
    for (name, source) in sources {
        let mut rng = Rng::with_seed(cli.seed);
        let mut ours = Program::bosmodem(&cli.bosmodem, Default::default())?;
        let mut theirs = Program::multimon(&SIX, &[])?;
        let (mut hours, mut peer_hours) = (0.0, 0.0);
        while hours < args.hours {
            let piece = source(&mut rng)?;
            ours.feed(&piece)?;
            hours += piece.len() as f64 / f64::from(2 * RATE * 3600);
            if peer_hours < args.peer_hours {
                theirs.feed(&piece)?;
                peer_hours = hours;
            }
        }
        let (ours, theirs) = (ours.finish()?, theirs.finish()?.len());
        ours.iter().for_each(|event| eprintln!("{name}: {event}"));
        table +=
            &format!("| {name} | {hours:.1} | {} | {peer_hours:.1} | {theirs} |\n", ours.len());
    }
    Ok(table)
}

fn white_noise(rng: &mut Rng) -> Result<Vec<u8>> {
    let pairs = (0..PIECE_SECONDS * RATE / 2).flat_map(|_| channel::gaussian_pair(rng));
    Ok(pcm(&pairs.map(|x| 0.15 * x).collect::<Vec<_>>()))
}

fn open_squelch(rng: &mut Rng) -> Result<Vec<u8>> {
    let mut audio = vec![0.0; (PIECE_SECONDS * channel::RATE) as usize];
    FmLink::new(0.0, 2800.0).apply(&mut audio, |_| false, rng);
    channel_pcm(&audio)
}

/// Random words in a random voice, pitch and speed. espeak-ng speaks at [`RATE`].
fn speech(rng: &mut Rng) -> Result<Vec<u8>> {
    let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
    let voice = format!("{}+{}", pick(&LANGUAGES), pick(&VOICES.split(' ').collect::<Vec<_>>()));
    let words: Vec<&str> = WORDS.split_whitespace().collect();
    let text: Vec<&str> = (0..80).map(|_| pick(&words)).collect();
    let output = Command::new("espeak-ng")
        .args(["--stdout", "-v", &voice])
        .args(["-p", &rng.u8(..100).to_string(), "-s", &rng.u16(80..300).to_string()])
        .arg(text.join(" "))
        .output()
        .context("cannot run espeak-ng: is it installed?")?;
    ensure!(
        output.status.success() && output.stdout.len() > WAV_HEADER,
        "espeak-ng has no {voice}"
    );
    Ok(output.stdout[WAV_HEADER..].to_vec())
}

/// Pre-emphasis takes away the low harmonics and clipping evens out the level, so that what is
/// left is more like a signal.
fn distorted_speech(rng: &mut Rng) -> Result<Vec<u8>> {
    let is_clipped = rng.bool();
    let bytes = speech(rng)?;
    let samples = bytes.as_chunks().0.iter().map(|&it| f32::from(i16::from_le_bytes(it)));
    let mut audio: Vec<f32> = samples.collect();
    if !is_clipped {
        channel::pre_emphasis(&mut audio);
    }
    channel::normalise(&mut audio, 1.0);
    channel::clip(&mut audio, if is_clipped { 5.0 } else { 1.0 });
    Ok(pcm(&audio))
}
