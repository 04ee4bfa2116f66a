//! Speed of each stage. One element is one second of audio, so the throughput is in times real time.

use std::hint::black_box;

use bosmodem_dsp::{Kind, Receiver, Resampler, Settings};
use bosmodem_sim::channel::{self, RATE};
use bosmodem_sim::traffic::busy_channel;
use criterion::{Criterion, Throughput};
use fastrand::Rng;

const SECONDS: usize = 20;
/// The receiver's own rate, at which its front end has the least to do.
const INTERNAL_RATE: u32 = 9600;

fn resampled(audio: &[f32], rate: u32) -> Vec<f32> {
    let mut output = Vec::new();
    Resampler::new(RATE, rate).expect("a usual rate").push(audio, &mut output);
    output.into_iter().cycle().take(SECONDS * rate as usize).collect()
}

fn resampler(criterion: &mut Criterion, audio: &[f32]) {
    let mut group = criterion.benchmark_group("resampler");
    group.throughput(Throughput::Elements(SECONDS as u64));
    for rate in [8000, 22_050, 44_100, 48_000] {
        let (input, mut output) = (resampled(audio, rate), Vec::new());
        let mut resampler = Resampler::new(rate, INTERNAL_RATE).expect("a usual rate");
        group.bench_function(rate.to_string(), |bencher| {
            bencher.iter(|| {
                output.clear();
                resampler.push(black_box(&input), &mut output);
            });
        });
    }
}

/// Every figure includes the front end, which `front` shows alone.
fn decoders(criterion: &mut Criterion, name: &str, audio: &[f32]) {
    use Kind::*;
    let stages = [
        ("front", vec![]),
        ("tones", vec![Selcall, Siren, BusyTone, ToneCall, Dtmf]),
        ("ffsk", vec![Fms, FmsText, FmsData]),
        ("pocsag", vec![Pocsag]),
        ("dcf77", vec![Dcf77]),
        ("default", Settings::default().kinds),
    ];
    let input = resampled(audio, INTERNAL_RATE);
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(SECONDS as u64));
    for (stage, kinds) in stages {
        let mut settings = Settings::default();
        settings.kinds = kinds;
        let mut receiver = Receiver::new(INTERNAL_RATE, &settings).expect("valid settings");
        let mut events = Vec::new();
        group.bench_function(stage, |bencher| {
            bencher.iter(|| {
                events.clear();
                receiver.push(black_box(&input), &mut events);
            });
        });
    }
}

fn main() {
    let mut rng = Rng::with_seed(1);
    let busy = busy_channel(&mut rng).expect("valid traffic");
    let mut noise = vec![0.0; SECONDS * RATE as usize];
    channel::white_noise(&mut noise, &mut rng, 0.0, 0.01);

    let mut criterion = Criterion::default().configure_from_args();
    resampler(&mut criterion, &busy);
    decoders(&mut criterion, "noise", &noise);
    decoders(&mut criterion, "busy", &busy);
    criterion.final_summary();
}
