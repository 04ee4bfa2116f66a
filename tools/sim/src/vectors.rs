//! The test vectors. Their expected events follow from what was sent; no decoder is asked.

use std::fs;
use std::path::Path;

use anyhow::Result;
use bosmodem_dsp::pocsag::{Baud, Function};
use bosmodem_dsp::selcall::Series;
use bosmodem_dsp::siren::Siren;
use bosmodem_dsp::{Resampler, Signal};
use bosmodem_sim::channel;
use bosmodem_sim::traffic::{Mode, Noise, Transmission};
use fastrand::Rng;

const RATE: u32 = 11_025;
const PAUSE_SECONDS: f64 = 0.6;
const CLEAN_DB: f32 = 25.0;

pub fn write(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let page = |baud| Transmission::pocsag(baud, 1_234_567, Function::A, "Brand, Mühlenstraße 12");
    let call = |series| Transmission::selcall(series, "26551");
    let status = Transmission::fms("6253201931")?;
    let text = Transmission::fms_text("62532019", "Zufahrt über Südtor")?;
    let tour = call(Series::Zvei1)?
        .then(PAUSE_SECONDS, Transmission::siren("26551", Siren::Fire)?)
        .then(PAUSE_SECONDS, page(Baud::B1200)?)
        .then(PAUSE_SECONDS, status.clone())
        .then(PAUSE_SECONDS, text.clone())
        .then(PAUSE_SECONDS, Transmission::fms("6253201941")?);
    let mut vectors = vec![
        ("alarm".into(), Mode::Fms, tour, CLEAN_DB),
        ("dtmf".into(), Mode::Dtmf, Transmission::dtmf("0123456789ABCD*#")?, CLEAN_DB),
        ("tone_call".into(), Mode::ToneCall, Transmission::tone_call(1750), CLEAN_DB),
        ("fms".into(), Mode::Fms, status.clone(), CLEAN_DB),
        ("fms_text".into(), Mode::FmsText, text, CLEAN_DB),
        ("fms_weak".into(), Mode::Fms, status, 6.0),
        ("zvei1_weak".into(), Mode::Selcall(Series::Zvei1), call(Series::Zvei1)?, -4.0),
        ("pocsag1200_weak".into(), Mode::Pocsag(Baud::B1200), page(Baud::B1200)?, 3.0),
    ];
    for mode in Mode::all() {
        match mode {
            Mode::Selcall(series) => vectors.push((mode.name(), mode, call(series)?, CLEAN_DB)),
            Mode::Pocsag(baud) => vectors.push((mode.name(), mode, page(baud)?, CLEAN_DB)),
            _ => {}
        }
    }
    for (name, mode, sent, snr_db) in vectors {
        let path = folder.join(name);
        write_wav(&path.with_extension("wav"), mode, &sent.signal, snr_db)?;
        let lines: String = sent.events.iter().map(|event| format!("{event}\n")).collect();
        fs::write(path.with_extension("jsonl"), lines)?;
    }
    Ok(())
}

fn write_wav(path: &Path, mode: Mode, signal: &Signal, snr_db: f32) -> Result<()> {
    let received = mode.receive(signal, Noise::White, snr_db, &mut Rng::with_seed(1));
    let mut audio = Vec::new();
    Resampler::new(channel::RATE, RATE)?.push(&received, &mut audio);
    channel::normalise(&mut audio, 0.7);
    let sample_format = hound::SampleFormat::Int;
    let spec =
        hound::WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 16, sample_format };
    let mut writer = hound::WavWriter::create(path, spec)?;
    audio.iter().try_for_each(|x| writer.write_sample((x * 32767.0).round() as i16))?;
    Ok(writer.finalize()?)
}
