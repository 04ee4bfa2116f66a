//! Any valid signal survives encode then decode, at any rate and however it is cut into blocks.

use bosmodem_dsp::Receiver;
use bosmodem_dsp::pocsag::{Baud, Function};
use bosmodem_dsp::selcall::Series;
use bosmodem_dsp::siren::Siren;
use bosmodem_sim::score::{fields, matches};
use bosmodem_sim::traffic::{Mode, Transmission};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::*;

const TEXT: &str = "[ -?A-Za-zÄÖÜäöüß§]{0,98}[A-Z]";

fn any_transmission() -> impl Strategy<Value = (Series, Transmission)> {
    let calls = (select(Series::ALL), "[0-9A-D]{5,20}")
        .prop_map(|(series, digits)| (series, Transmission::selcall(series, &digits).unwrap()));
    let page = (select(Baud::ALL), 0..2_007_664u32, select(Function::ALL), TEXT);
    let others = prop_oneof![
        ("[0-9]{5}", select(Siren::ALL))
            .prop_map(|(digits, siren)| Transmission::siren(&digits, siren)),
        select(&[1750, 2135, 2800][..]).prop_map(|hz| Ok(Transmission::tone_call(hz))),
        "[0-9A-D*#]{1,40}".prop_map(|keys| Transmission::dtmf(&keys)),
        "[0-9A-F]{10}".prop_map(|telegram| Transmission::fms(&telegram)),
        ("[0-9A-F]{8}", TEXT).prop_map(|(vehicle, text)| Transmission::fms_text(&vehicle, &text)),
        page.prop_map(|(baud, ric, function, text)| Transmission::pocsag(
            baud, ric, function, &text
        )),
    ];
    prop_oneof![1 => calls, 3 => others.prop_map(|sent| (Series::Zvei1, sent.unwrap()))]
}

fn in_blocks(audio: &[f32], rate: u32, settings: &Settings, lengths: &[usize]) -> Vec<Event> {
    let (mut receiver, mut events) = (Receiver::new(rate, settings).unwrap(), Vec::new());
    let (mut rest, mut lengths) = (audio, lengths.iter().cycle());
    while let Some(&length) = lengths.next().filter(|_| !rest.is_empty()) {
        let (block, later) = rest.split_at(length.min(rest.len()));
        receiver.push(block, &mut events);
        rest = later;
    }
    receiver.finish(&mut events);
    events
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_signal_survives(
        (series, sent) in any_transmission(),
        rate in select(&[8000, 11_025, 22_050, 44_100, 48_000, 96_000][..]),
        pause in 0.0..0.3,
        db in -60.0..0.0f32,
        lengths in prop::collection::vec(1..3000usize, 1..6),
    ) {
        let mut audio: Vec<f32> = Signal::silence(pause).then(sent.signal).samples(rate).collect();
        scale(&mut audio, db);
        let settings = Mode::Selcall(series).settings();
        let events = in_blocks(&audio, rate, &settings, &lengths);
        let found: Vec<_> = events.iter().map(|event| fields(&event.heard)).collect();
        let alike = sent.events.iter().zip(&found).all(|(sent, found)| matches(sent, found));
        prop_assert!(alike && found.len() == sent.events.len(), "{:?} gave {found:?}", sent.events);
        prop_assert_eq!(events, receive(&audio, rate, &settings).unwrap());
    }

    #[test]
    fn no_samples_do_lasting_harm(
        wild in prop::collection::vec(
            prop_oneof![
                any::<u32>().prop_map(f32::from_bits),
                select(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, 1e-40, 1.0, -1.0][..]),
            ],
            1..200,
        ),
        repeats in 1..30usize,
        seed in any::<u64>(),
    ) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mode = rng.choice(Mode::by_default()).unwrap();
        let sent = mode.random(&mut rng).unwrap();
        let mut audio = wild.repeat(repeats);
        audio.extend((0..4000).map(|_| [1.0, -1.0][rng.usize(..2)]));
        audio.extend(Signal::silence(0.5).then(sent.signal).samples(9600).map(|x| 0.3 * x));
        let events = receive(&audio, 9600, &Settings::default()).unwrap();
        prop_assert!(events.iter().all(|it| it.level_dbfs.is_finite() && it.snr_db.is_finite()));
        let last = events.last().map(|event| fields(&event.heard)).unwrap_or_default();
        prop_assert!(matches(sent.events.last().unwrap(), &last), "{mode:?}: {events:?}");
    }
}
