//! A measurement, not part of the usual tests: see `docs/reliability.md`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bosmodem::dsp::pocsag::{self, Baud, Coding, Function, Page};
use bosmodem::dsp::{Signal, fms, selcall};

use crate::rig::*;
use crate::soundcard::RADIO;

const SECONDS: usize = 600;
/// One signal ends in each period, exactly at its end.
const PERIOD_SECONDS: f64 = 2.0;
const KINDS: [&str; 3] = ["five-tone", "FMS", "POCSAG"];

/// The signal of a period, and what its line ends with.
fn signal(period: usize) -> (Signal, String) {
    let number = 10_000 + period as u32;
    match period % KINDS.len() {
        0 => {
            let call: selcall::Dialling = number.to_string().parse().unwrap();
            (call.signal(&selcall::Timing::of(selcall::Series::Zvei1)), format!("ALM:{number}\n"))
        }
        1 => (
            format!("626{number}31").parse::<fms::Telegram>().unwrap().signal(),
            format!("0626{number}31\n"),
        ),
        _ => {
            let page = Page::new(
                (8 * number).try_into().unwrap(),
                Function::A,
                "Probealarm",
                Coding::Din66003,
            )
            .unwrap();
            (
                pocsag::signal(&[page], Baud::B1200, false),
                format!("{:07}-A Probealarm\n", 8 * number),
            )
        }
    }
}

fn cpu_seconds(station: &Station) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", station.process.0.id())).unwrap();
    stat.rsplit(')')
        .next()
        .unwrap()
        .split(' ')
        .skip(12)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap() / 100.0)
        .sum()
}

#[test]
#[ignore = "takes ten minutes"]
fn ten_minutes_with_every_core_busy() {
    let mut site =
        Site::new(&format!("{}{RCA}", RADIO.replace("{ port = 'tty', line = 'rts' }", "'none'")));
    let mut card = Card::for_site(&mut site);
    card.plug_in();
    let station = site.start();
    let (els, cable) = (site.rca(), card.record("from_radio"));
    let periods = SECONDS / PERIOD_SECONDS as usize;
    let padded = |period| {
        Signal::silence(PERIOD_SECONDS - signal(period).0.seconds()).then(signal(period).0)
    };
    let programme: Signal = (0..periods).map(padded).chain([Signal::silence(2.0)]).collect();
    let mut rng = fastrand::Rng::with_seed(1);

    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    std::hint::spin_loop()
                }
            });
        }
        // The right side stays silent but for a click where each signal ends.
        let ends = (0..).map(|at| f32::from(at > 0 && at % (PERIOD_SECONDS as u32 * RATE) == 0));
        card.play(
            programme
                .samples(RATE)
                .map(|sample| sample + 0.2 * (rng.f32() - 0.5))
                .zip(ends)
                .map(Into::into),
        );
        done.store(true, Relaxed);
    });

    let start = cable.start();
    let ends: Vec<f64> = cable
        .side(1)
        .iter()
        .enumerate()
        .filter(|(_, x)| **x > 0.2)
        .map(|(at, _)| start + at as f64 / f64::from(RATE))
        .collect();
    let pieces = els.heard.pieces();
    let delay = |period: usize| {
        Some(
            pieces
                .iter()
                .find(|(_, bytes)| String::from_utf8_lossy(bytes).contains(&signal(period).1))?
                .0
                - ends[period],
        )
    };
    let lost = (0..periods).filter(|&period| delay(period).is_none()).count();
    let overruns = station.log.text().matches("overrun").count();
    println!(
        "{periods} signals, {lost} lost, {overruns} overruns, {:.1} % of one core",
        100.0 * cpu_seconds(&station) / SECONDS as f64
    );
    for (first, kind) in KINDS.iter().enumerate() {
        let mut delays: Vec<f64> =
            (first..periods).step_by(KINDS.len()).filter_map(delay).collect();
        delays.sort_by(f64::total_cmp);
        println!(
            "{kind}: median {:.0} ms, longest {:.0} ms",
            1e3 * delays[delays.len() / 2],
            1e3 * delays[delays.len() - 1]
        );
    }
    assert_eq!(lost, 0);
}
