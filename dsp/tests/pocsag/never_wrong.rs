//! A page that is reported was sent.

use bosmodem_dsp::pocsag::{Baud, Coding, Function, Page};
use bosmodem_dsp::{Signal, fms};
use bosmodem_sim::channel::{self, FmLink};
use fastrand::Rng;

use crate::air::*;

#[test]
fn pages_that_sink_into_noise_are_damaged_or_gone() {
    let mut rng = Rng::with_seed(1);
    for (baud, threshold) in [(Baud::B512, -4.0), (Baud::B1200, 0.0), (Baud::B2400, 3.0)] {
        let mut damaged = 0;
        for below in [1.5, 2.5, 4.0, 6.0] {
            let mut traffic = Traffic::new(baud, 25, &mut rng);
            channel::white_noise(&mut traffic.audio, &mut rng, threshold - below, 1.0);
            let score = traffic.score();
            assert_eq!(score.wrong, 0, "{baud} Bd, {below} dB below the threshold");
            damaged += score.damaged;
        }
        assert!(damaged > 10, "{baud} Bd");
    }
}

#[test]
fn long_dropouts_and_deep_fades_make_no_wrong_page() {
    let mut rng = Rng::with_seed(2);
    for &baud in Baud::ALL {
        for (seconds, coupling_hz) in [(0.01, 1.0), (0.03, 50.0), (0.1, 20.0)] {
            let mut traffic = Traffic::new(baud, 30, &mut rng);
            channel::white_noise(&mut traffic.audio, &mut rng, 20.0, 1.0);
            channel::dropouts(&mut traffic.audio, &mut rng, 0.3, seconds);
            channel::ac_coupling(&mut traffic.audio, coupling_hz);
            assert_eq!(traffic.score().wrong, 0, "{baud} Bd, dropouts of {seconds} s");
        }
        let mut traffic = Traffic::new(baud, 30, &mut rng);
        let link = FmLink { fading_hz: 5.0, ..FmLink::new(8.0, 4000.0) };
        link.apply(&mut traffic.audio, |at| traffic.keyed[at], &mut rng);
        assert_eq!(traffic.score().wrong, 0, "{baud} Bd, fading");
    }
}

/// A soundcard that loses or repeats samples can shift the bits by exactly one. The code is cyclic,
/// so about once in a thousand slips every word up to the end of a page is a flawless codeword.
#[test]
fn slipped_bits_hardly_ever_make_a_wrong_page() {
    let mut rng = Rng::with_seed(3);
    let mut wrong = Vec::new();
    for _ in 0..1000 {
        let rics: Vec<u32> = (0..8).map(|frame| rng.u32(1..250_000) * 8 + frame).collect();
        let pages: Vec<_> = rics.iter().map(|&ric| page(ric, "ok")).collect();
        let mut levels = levels(&words(&pages));
        let at = rng.usize(5 * 32..20 * 32);
        if rng.bool() {
            levels.remove(at);
        } else {
            levels.insert(at, levels[at]);
        }
        let sent = |line: &String| {
            rics.iter().any(|ric| [format!("{ric} ok"), format!("{ric} damaged")].contains(line))
        };
        wrong.extend(summary(&hold(&levels, 2400.0)).into_iter().filter(|line| !sent(line)));
    }
    assert!(wrong.len() <= 3, "{wrong:?}");
}

#[test]
fn noise_and_other_signals_are_no_pages() {
    let mut rng = Rng::with_seed(4);
    let mut noise = silence(120.0);
    channel::white_noise(&mut noise, &mut rng, 10.0, 1.0);
    let tones = (0..300).map(|_| Signal::tone(200.0 + 2600.0 * rng.f64(), 0.07));
    let tones: Vec<f32> = tones.collect::<Signal>().samples(RATE).collect();
    let telegram = |_| format!("6{:09}", rng.u32(..1_000_000_000)).parse::<fms::Telegram>();
    let telegrams: Signal = (0..300).map(telegram).map(|t| t.unwrap().signal()).collect();
    let mut settings = settings();
    (settings.codewords, settings.near_misses) = (true, true);
    for audio in [noise, tones, telegrams.samples(RATE).collect()] {
        assert_eq!(events(&audio, RATE, &settings), []);
    }
}

#[test]
fn random_data_at_any_rate_is_no_page() {
    let mut rng = Rng::with_seed(5);
    let data: Vec<u32> = (0..2000).map(|_| rng.u32(..)).collect();
    for baud in [512.0, 600.0, 1200.0, 1600.0, 2400.0, 4800.0] {
        assert_eq!(summary(&hold(&levels(&data), baud)), [""; 0], "{baud} Bd");
    }
}

#[test]
fn samples_that_are_no_audio_do_no_harm() {
    let mut rng = Rng::with_seed(6);
    let odd = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN_POSITIVE, 1.0, -1.0];
    let sent = audio(&words(&[page(8, "Tor")]), Baud::B1200);
    for count in [10, 1000, 50_000] {
        let garbage: Vec<f32> = (0..count).map(|_| odd[rng.usize(..odd.len())]).collect();
        let audio = [&sent[..sent.len() * 3 / 4], &garbage, &sent].concat();
        assert_eq!(summary(&audio), ["8 Tor"; 2]);
        let events = events(&audio, RATE, &settings());
        assert!(events.iter().all(|e| e.level_dbfs.is_finite() && e.snr_db.is_finite()));
    }
}

/// The audio of `words`, in which the word at `index` has the bits `faint` nearly erased.
fn with_faint_bits(words: &[u32], index: usize, faint: u32) -> Vec<f32> {
    let mut levels = levels(words);
    for bit in (0..32).filter(|bit| faint >> (31 - bit) & 1 == 1) {
        levels[32 * index + bit] *= 0.25;
    }
    hold(&levels, 1200.0)
}

#[test]
fn a_weak_word_must_make_sense_where_it_stands() {
    let text = |text| summary(&with_faint_bits(&words(&[page(8, text)]), 7, 0x7FE));
    assert_eq!(text("Brand Halle"), ["8 Brand Halle"]);
    assert_eq!(text("Bra\u{1}d Halle"), ["8 damaged"]);

    // The address follows a whole text, or the first word of a longer one.
    let after = |text| {
        let sent = [&page(8, text).words()[..2], page(1_234_561, "").words(), &[IDLE; 3]].concat();
        summary(&with_faint_bits(&framed(4, &sent), 7, 0x3FE))
    };
    assert_eq!(after("ok"), ["8 ok", "1234561"]);
    assert_eq!(after("Brand"), ["8 damaged"]);
}

#[test]
fn idle_words_that_are_inverted_and_a_bit_late_are_no_pages() {
    let mut levels = levels(&framed(4, &[IDLE; 16]));
    levels.insert(5 * 32, 1.0);
    levels[5 * 32..].iter_mut().for_each(|level| *level = -*level);
    assert_eq!(summary(&hold(&levels, 1200.0)), [""; 0]);

    // The address that they read as still gets its pages.
    let page =
        Page::new(1_093_312.try_into().unwrap(), Function::D, "Tor", Coding::Din66003).unwrap();
    assert_eq!(summary(&audio(&words(&[page]), Baud::B1200)), ["1093312 Tor"]);
}
