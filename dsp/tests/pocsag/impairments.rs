//! Real audio paths, and how weak a signal may be.

use bosmodem_dsp::pocsag::Baud;
use bosmodem_sim::channel::{self, FmLink};
use fastrand::Rng;

use crate::air::*;

type Path = fn(&mut [f32], &mut Rng);

const PATHS: [(&str, Path); 15] = [
    ("offset", |audio, _| audio.iter_mut().for_each(|x| *x += 1.2)),
    ("clipping", |audio, _| channel::clip(audio, 4.0)),
    ("AC coupling at 50 Hz", |audio, _| channel::ac_coupling(audio, 50.0)),
    ("AC coupling at 300 Hz", |audio, _| channel::ac_coupling(audio, 300.0)),
    ("de-emphasis", |audio, _| channel::de_emphasis(audio)),
    ("low-pass at 1500 Hz", |audio, _| channel::low_pass(audio, 4, 1500.0)),
    ("hum", |audio, _| channel::hum(audio, 0.7)),
    ("CTCSS", |audio, _| channel::add_tone(audio, 123.0, 0.3)),
    ("impulses", |audio, rng| channel::impulses(audio, rng, 20.0, 10.0)),
    ("echo after 0.5 ms", |audio, _| channel::echo(audio, 0.0005, 0.5)),
    ("echo after 3 ms", |audio, _| channel::echo(audio, 0.003, 0.5)),
    ("level swings", |audio, _| channel::level_swings(audio, 1.5, 12.0)),
    ("dropouts", |audio, rng| channel::dropouts(audio, rng, 0.2, 0.002)),
    ("mistuning", |audio, rng| {
        FmLink { mistune_hz: 2500.0, ..FmLink::new(15.0, 4000.0) }.apply(audio, |_| true, rng);
        channel::ac_coupling(audio, 20.0);
    }),
    ("fading", |audio, rng| {
        FmLink { fading_hz: 40.0, ..FmLink::new(22.0, 4000.0) }.apply(audio, |_| true, rng);
    }),
];

#[test]
fn pages_pass_every_path() {
    let mut rng = Rng::with_seed(1);
    for (name, path) in PATHS {
        for &baud in Baud::ALL {
            let mut traffic = Traffic::new(baud, 20, &mut rng);
            channel::white_noise(&mut traffic.audio, &mut rng, 20.0, 1.0);
            path(&mut traffic.audio, &mut rng);
            let score = traffic.score();
            assert!(score.right >= 18 && score.wrong == 0, "{name} at {baud} Bd: {score:?}");
        }
    }
}

/// About 90 of 100 pages come through at these levels, and about 50 at 1 dB less.
#[test]
fn sensitivity_in_white_noise() {
    let mut rng = Rng::with_seed(2);
    for (baud, snr_db) in [(Baud::B512, -3.9), (Baud::B1200, -0.2), (Baud::B2400, 3.1)] {
        let mut traffic = Traffic::new(baud, 100, &mut rng);
        channel::white_noise(&mut traffic.audio, &mut rng, snr_db, 1.0);
        let score = traffic.score();
        assert!(score.right >= 80, "{baud} Bd: {score:?}");
    }
}

#[test]
fn sensitivity_on_an_fm_link() {
    let mut rng = Rng::with_seed(3);
    for (baud, cnr_db) in [(Baud::B512, -1.4), (Baud::B1200, 1.0), (Baud::B2400, 3.7)] {
        let mut traffic = Traffic::new(baud, 100, &mut rng);
        FmLink::new(cnr_db, 4000.0).apply(&mut traffic.audio, |at| traffic.keyed[at], &mut rng);
        let score = traffic.score();
        assert!(score.right >= 76, "{baud} Bd: {score:?}");
    }
}
