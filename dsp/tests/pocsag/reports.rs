//! When events come, and what they say beside the page.

use bosmodem_dsp::pocsag::{Baud, codewords};
use bosmodem_dsp::{Heard, Reason, Receiver};
use bosmodem_sim::channel;
use fastrand::Rng;

use crate::air::*;

#[test]
fn a_page_is_reported_within_100_ms_of_the_word_that_ends_it() {
    let mut rng = Rng::with_seed(1);
    for &baud in Baud::ALL {
        for trial in 0..40 {
            let lead = rng.f64() / 4.0;
            // An idle word ends the first page, or the next address does.
            let first = page(8, ["", "Tor"][trial % 2]);
            let next = if trial % 4 < 2 { IDLE } else { page(1_234_560, "").words()[0] };
            let words = framed(4, &[first.words(), &[next], &[IDLE; 12]].concat());
            let due = lead + (6 + first.words().len()) as f64 * word_seconds(baud) + 0.1;
            let audio = [silence(lead), audio(&words, baud)].concat();

            let mut events = Vec::new();
            let mut receiver = Receiver::new(RATE, &settings()).unwrap();
            receiver.push(&audio[..(due * f64::from(RATE)) as usize], &mut events);
            assert!(!events.is_empty(), "{baud} Bd, trial {trial}");
        }
    }
}

#[test]
fn times_level_and_snr_are_those_of_the_page() {
    let mut rng = Rng::with_seed(2);
    for &baud in Baud::ALL {
        for snr_db in [6.0, 15.0] {
            let page = page(9, "Wasser im Keller, Pumpe nötig");
            let mut audio =
                [silence(0.5), audio(&words(std::slice::from_ref(&page)), baud)].concat();
            channel::white_noise(&mut audio, &mut rng, snr_db, 1.0);
            audio.iter_mut().for_each(|x| *x *= 0.1);
            let [event] = &events(&audio, RATE, &settings())[..] else { panic!("{baud} Bd") };

            let time = |words: usize| 0.5 + words as f64 * word_seconds(baud);
            assert!((event.start - time(7)).abs() < 0.001, "{event:?}");
            assert!((event.end - time(7 + page.words().len())).abs() < 0.001, "{event:?}");
            // A square wave is 3 dB above a sine of the same peak.
            assert!((event.level_dbfs + 17.0).abs() < 2.0, "{event:?}");
            assert!((event.snr_db - snr_db).abs() < 2.5, "{snr_db} dB: {event:?}");
        }
    }
}

#[test]
fn codewords_follow_the_pages_corrected_and_with_gaps() {
    let mut expected = codewords(&[page(8, "Tor"), page(14, "Wasser im Keller")]);
    let mut words = framed(4, &expected);
    words[6] ^= 0x0000_8100;
    words[10] ^= 0x0410_0200;
    expected[5] = 0;
    let mut settings = settings();
    settings.codewords = true;
    for &baud in Baud::ALL {
        let events = events(&audio(&words, baud), RATE, &settings);
        assert_eq!(events.len(), 3);
        assert_eq!(events[2].heard, Heard::Codewords(expected.clone()));
        assert!(events[2].end >= events[1].end);
    }
}

#[test]
fn codewords_of_a_long_transmission_come_in_pieces() {
    let mut settings = settings();
    settings.codewords = true;
    let events = events(&audio(&framed(4, &[IDLE; 1040]), Baud::B2400), RATE, &settings);
    let heard: Vec<_> = events.into_iter().map(|event| event.heard).collect();
    assert_eq!(heard, [1024, 16].map(|count| Heard::Codewords(vec![IDLE; count])));
}

#[test]
fn a_transmission_without_a_readable_address_is_a_near_miss() {
    let mut words = words(&[page(1_234_560, "Tor")]);
    words[5] ^= 0x0410_0200;
    let mut settings = settings();
    (settings.near_misses, settings.codewords) = (true, true);
    let events = events(&audio(&words, Baud::B1200), RATE, &settings);
    assert_eq!(events.len(), 2);
    assert!(matches!(events[0].heard, Heard::NearMiss(miss) if miss.reason == Reason::BadCheck));
    assert!(matches!(&events[1].heard, Heard::Codewords(words) if words[0] == 0));
}
