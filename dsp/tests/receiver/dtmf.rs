//! The limits of ITU-T Q.24, and of numbers.

use bosmodem_dsp::dtmf::Keys;
use bosmodem_dsp::selcall::Series;
use bosmodem_sim::traffic::Mode;

use crate::*;

const ALL: &str = "123A456B789C*0#D";

fn keys(keys: &str, on: f64, off: f64) -> Signal {
    keys.parse::<Keys>().unwrap().signal(on, off)
}

/// Every key, with the row and the column tone each off pitch by its factor.
fn detuned(pitches: [f64; 2]) -> Vec<f32> {
    let (rows, columns) = ([697.0, 770.0, 852.0, 941.0], [1209.0, 1336.0, 1477.0, 1633.0]);
    let key = |at: usize| {
        let tones = [pitches[0] * rows[at / 4], pitches[1] * columns[at % 4]];
        Signal::pair(tones, 0.05).then(Signal::silence(0.05))
    };
    audio((0..16).map(key).collect())
}

#[test]
fn one_and_a_half_percent_are_accepted_and_three_and_a_half_refused() {
    for pitches in [[1.015, 1.015], [0.985, 1.015], [1.015, 0.985], [0.985, 0.985]] {
        assert_eq!(heard(detuned(pitches)), [format!("keys {ALL}")], "{pitches:?}");
    }
    for pitches in [[1.035, 1.0], [0.965, 1.0], [1.0, 1.035], [1.0, 0.965]] {
        assert_eq!(heard(detuned(pitches)), NOTHING, "{pitches:?}");
    }
}

#[test]
fn keys_and_pauses_of_40_ms_are_accepted_and_keys_of_23_ms_refused() {
    assert_eq!(heard(audio(keys("1155599990#", 0.04, 0.04))), ["keys 1155599990#"]);
    assert_eq!(heard(audio(keys(ALL, 0.023, 0.07))), NOTHING);
}

#[test]
fn each_key_counts_alone_and_once_however_long() {
    for (key, seconds) in ALL.chars().zip([0.04, 0.07, 0.3, 2.0].into_iter().cycle()) {
        assert_eq!(heard(audio(keys(&key.to_string(), seconds, 0.0))), [format!("keys {key}")]);
    }
}

#[test]
fn a_break_of_10_ms_does_not_double_a_key() {
    for start in [0.02, 0.05, 0.075, 0.12] {
        let mut audio = audio(keys("58", 0.15, 0.07));
        part(&mut audio, start, start + 0.01).fill(0.0);
        assert_eq!(heard(audio), ["keys 58"], "at {start} s");
    }
}

#[test]
fn a_pause_of_300_ms_ends_a_number() {
    assert_eq!(heard(audio(keys("12", 0.07, 0.26))), ["keys 12"]);
    assert_eq!(heard(audio(keys("12", 0.07, 0.34))), ["keys 1", "keys 2"]);
}

#[test]
fn eight_db_of_twist_are_accepted_either_way() {
    for weak in 0..2 {
        let mut tones = [770.0, 1336.0].map(|hz| audio(Signal::tone(hz, 0.05)));
        scale(&mut tones[weak], -8.0);
        let key = tones[0].iter().zip(&tones[1]).map(|(a, b)| 0.5 * (a + b));
        assert_eq!(heard(key.collect()), ["keys 5"]);
    }
}

#[test]
fn a_number_with_an_unreadable_key_is_damaged() {
    let detuned = Signal::pair([1.03 * 770.0, 1336.0], 0.05).then(Signal::silence(0.05));
    let short = keys("5", 0.017, 0.0).then(Signal::silence(0.05));
    let around = |middle: Signal| {
        keys("123", 0.05, 0.05)
            .then(Signal::silence(0.05))
            .then(middle)
            .then(keys("789", 0.05, 0.05))
    };
    assert_eq!(heard(audio(around(detuned))), ["keys 123?789 (damaged)"]);
    assert_eq!(heard(audio(around(short))), ["keys 123?789 (damaged)"]);
}

#[test]
fn an_echo_adds_no_key() {
    for delay in (1..12).map(|step| 0.03 * step as f32) {
        let mut audio = audio(keys("0721866166", 0.05, 0.05));
        channel::echo(&mut audio, delay, 0.25);
        assert_eq!(heard(audio), ["keys 0721866166"], "{delay} s");
    }
}

#[test]
fn a_beat_without_a_key_damages_the_number_unless_it_is_silent() {
    let mut audio = audio(keys("1234567", 0.05, 0.05));
    part(&mut audio, 0.3, 0.35).fill(0.0);
    assert_eq!(heard(audio.clone()), ["keys 123567"]);
    channel::white_noise(part(&mut audio, 0.29, 0.36), &mut Rng::with_seed(1), 0.0, 0.25);
    assert_eq!(heard(audio), ["keys 123?567 (damaged)"]);
}

#[test]
fn a_faded_key_on_the_beat_is_not_taken_for_an_echo() {
    for (number, faded) in [("C5435A", 4.0), ("BCCC15", 3.0), ("4*0808", 5.0)] {
        let mut audio = audio(keys(number, 0.05, 0.05));
        scale(part(&mut audio, 0.1 * faded - 0.01, 0.1 * faded + 0.06), -7.0);
        assert_eq!(heard(audio), [format!("keys {number}")]);
    }
}

#[test]
fn a_key_that_is_held_for_long_has_its_snr() {
    for seed in 0..8 {
        let mut audio = audio(keys("5", 6.0, 0.0));
        channel::white_noise(&mut audio, &mut Rng::with_seed(seed), 10.0, 0.25);
        let events = events_with(audio, &Settings::default());
        assert!(events.len() == 1 && (events[0].snr_db - 10.0).abs() < 2.0, "{events:?}");
    }
}

#[test]
fn a_weak_key_off_a_dialler_s_beat_is_other_sound() {
    let stray = Signal::silence(0.085).then(keys("9", 0.05, 0.0));
    let mut audio = audio(keys("123456", 0.05, 0.05).then(stray));
    scale(part(&mut audio, 0.6, 0.7), -8.0);
    assert_eq!(heard(audio), ["keys 123456"]);
}

#[test]
fn a_faded_key_between_two_of_its_row_does_not_join_them() {
    for db in [-6.0, -9.0, -12.0] {
        let mut audio = audio(keys("12C8C45", 0.05, 0.05));
        scale(part(&mut audio, 0.29, 0.36), db);
        scale(part(&mut audio, 0.39, 0.46), db / 2.0);
        assert_eq!(heard(audio), ["keys 12C8C45"], "{db} dB");
    }
}

/// Keys that are as short, as close and as far off pitch as they come, each with a burst of noise.
#[test]
fn a_burst_in_every_key_leaves_most_numbers_whole_and_none_wrong() {
    let (rows, columns) = ([697.0, 770.0, 852.0, 941.0], [1209.0, 1336.0, 1477.0, 1633.0]);
    let is_whole = |&seed: &u64| {
        let mut rng = Rng::with_seed(seed);
        let (mut signal, mut bursts, mut sent) = (Signal::default(), Vec::new(), String::new());
        for _ in 0..10 {
            let (key, on) = (rng.usize(..16), 0.04 + 0.01 * rng.f64());
            let hz = [rows[key / 4], columns[key % 4]].map(|hz| hz * (0.985 + 0.03 * rng.f64()));
            bursts.push(signal.seconds() + (on - 0.01) * rng.f64());
            signal = signal.then(Signal::pair(hz, on)).then(Signal::silence(0.03));
            sent += &ALL[key..=key];
        }
        let mut audio = audio(signal);
        for start in bursts {
            let burst = part(&mut audio, start, start + 0.01);
            burst.fill(0.0);
            channel::white_noise(burst, &mut rng, -3.0, 0.25);
        }
        let found = heard(audio);
        let is_whole = found == [format!("keys {sent}")];
        assert!(
            is_whole || found.len() == 1 && found[0].ends_with("(damaged)"),
            "{sent}: {found:?}"
        );
        is_whole
    };
    let whole = (0..50).filter(is_whole).count();
    assert!(whole >= 40, "{whole}");
}

#[test]
fn a_room_takes_no_key_silently() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let sent: String =
            (0..8).filter_map(|_| rng.choice(ALL.as_bytes())).map(|&key| char::from(key)).collect();
        let mut audio = audio(keys(&sent, 0.07, 0.07));
        channel::room(&mut audio, &mut rng, 0.5, 0.5);
        let found = heard(audio);
        let is_marked = found.len() == 1 && found[0].ends_with("(damaged)");
        assert!(is_marked || found == [format!("keys {sent}")], "{sent}: {found:?}");
    }
}

#[test]
fn a_key_that_a_codec_bends_counts_once() {
    let bent = Signal::pair([852.0, 1452.0], 0.03).then(Signal::pair([852.0, 1482.0], 0.03));
    let number = keys("1234", 0.06, 0.06).then(Signal::silence(0.06)).then(bent);
    assert_eq!(heard(audio(number)), ["keys 12349"]);
}

#[test]
fn a_number_and_a_key_may_last_longer_than_the_receiver_s_memory() {
    assert_eq!(heard(audio(keys(&ALL.repeat(2), 0.2, 0.2))), [format!("keys {ALL}{ALL}")]);
    assert_eq!(heard(audio(keys("5", 15.0, 0.0))), ["keys 5"]);
}

#[test]
fn a_row_and_a_column_tone_after_each_other_are_no_key() {
    let tones = [941.0, 1633.0, 2600.0].map(|hz| (hz, 0.06));
    assert_eq!(heard(audio(Signal::tones(tones.repeat(4)))), NOTHING);
}

#[test]
fn keys_without_pauses_are_no_call_of_any_series() {
    for (&series, seconds) in Series::ALL.iter().flat_map(|it| [(it, 0.04), (it, 0.07), (it, 0.1)])
    {
        let mut audio = audio(keys("1231231", seconds, 0.0));
        channel::white_noise(&mut audio, &mut Rng::with_seed(2), 5.0, 0.5);
        let found = heard_with(audio, &Mode::Selcall(series).settings());
        assert!(found.iter().all(|it| it.starts_with("keys ")), "{series} {seconds}: {found:?}");
    }
}

#[test]
fn more_keys_than_a_number_holds_come_in_several_and_none_is_lost() {
    let endless: Signal =
        (0..20).map(|_| keys(ALL, 0.05, 0.05).then(Signal::silence(0.05))).collect();
    let found = heard(audio(endless));
    assert!(found.len() > 1);
    assert_eq!(found.concat().replace("keys ", ""), ALL.repeat(20));
}

#[test]
fn a_weak_number_lacks_no_inner_key() {
    let (sent, mut whole) = ("0815#42A", 0);
    for seed in 0..100 {
        let mut audio = audio(keys(sent, 0.07, 0.07));
        channel::white_noise(&mut audio, &mut Rng::with_seed(seed), -5.0, 0.25);
        for found in heard(audio).iter().filter(|it| !it.ends_with("(damaged)")) {
            assert!(sent.contains(&found["keys ".len()..]), "seed {seed}: {found}");
            whole += usize::from(found.ends_with(sent));
        }
    }
    assert!(whole >= 50, "{whole} of 100");
}
