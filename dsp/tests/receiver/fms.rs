//! FMS as it is found on air, and ZVEI digital on the same modem.

use bosmodem_dsp::ffsk::{self, BitOrder, ZveiFraming};
use bosmodem_dsp::fms::{self, Block, FollowUp, Telegram, Text};

use crate::*;

const LEADER: &str = "111111111111 00011010";
/// 6265341911 without its closing bit.
const STATUS: &str = "01100100011010101100001010001001 1000 1000 1010001";

fn bits(text: &str) -> Vec<bool> {
    text.chars().filter(|bit| *bit != ' ').map(|bit| bit == '1').collect()
}

fn text_blocks(text: &str) -> Vec<Block> {
    text.parse::<Text>().unwrap().blocks("62532019".parse().unwrap())
}

#[test]
fn digits_come_in_air_order_whatever_the_leader_and_the_closing_bit() {
    for (leader, closing) in [(LEADER, 0), (LEADER, 1), ("01010101 11111111 00011010", 0)] {
        let signal = ffsk::signal(&bits(&format!("{leader}{STATUS}{closing}")));
        assert_eq!(heard(audio(signal)), ["6265341911"]);
    }
}

#[test]
fn a_wrong_bit_that_was_not_in_doubt_is_never_corrected() {
    for wrong in 20..66 {
        let mut bits = bits(&format!("{LEADER}{STATUS}0"));
        bits[wrong] ^= true;
        assert_eq!(heard(audio(ffsk::signal(&bits))), NOTHING, "bit {wrong}");
    }
}

#[test]
fn telegrams_back_to_back_are_all_read() {
    let sent = ["6265341911", "62653419FF", "ABCDEF0131"];
    let signal = sent.iter().map(|it| it.parse::<Telegram>().unwrap().signal()).collect();
    assert_eq!(heard(audio(signal)), sent);
}

#[test]
fn every_length_of_text_is_whole() {
    for length in 1..=Text::MAX {
        let text: String = "Übung§3,Straße.".chars().cycle().take(length).collect();
        assert_eq!(heard(audio(fms::signal(&text_blocks(&text)))), ["62532019AE", &text]);
    }
}

#[test]
fn status_and_field_may_change_places_in_a_text() {
    let mut blocks = text_blocks("Zufahrt über Südtor");
    for block in &mut blocks[1..] {
        *block = Block::new(block.digits(), block.field(), block.status());
    }
    assert_eq!(heard(audio(fms::signal(&blocks))), ["62532019AE", "Zufahrt über Südtor"]);
}

#[test]
fn a_text_with_a_hole_or_without_its_end_is_marked() {
    let whole = audio(fms::signal(&text_blocks("Zufahrt über das Südtor")));
    for (start, end) in [(0.14, 0.17), (0.22, 0.5)] {
        let mut audio = whole.clone();
        part(&mut audio, start, end).fill(0.0);
        let found = heard(audio);
        assert!(found[1].starts_with("Zufahrt") && found[1].ends_with("(damaged)"), "{found:?}");
    }
}

#[test]
fn a_vehicle_s_follow_up_is_data() {
    let follow_up = FollowUp::new("62532019".parse().unwrap(), 1, &[0x1234_5678, 0xABCD]);
    assert_eq!(heard(audio(follow_up.signal())), ["62532019A1", "123456780000ABCD"]);
}

#[test]
fn zvei_digital_is_off_until_its_framing_is_given() {
    for bit_order in [BitOrder::MsbFirst, BitOrder::LsbFirst] {
        let framing = ZveiFraming::new(0xB433, 0x1D, bit_order);
        let audio = audio(framing.signal("1234ABCD".parse().unwrap()));
        assert_eq!(heard(audio.clone()), NOTHING);
        let mut settings = Settings::default();
        settings.zvei_digital = Some(framing);
        assert_eq!(heard_with(audio, &settings), ["ZVEI 1234ABCD"]);
    }
}

#[test]
fn a_leader_before_a_noisy_steady_tone_is_no_telegram() {
    // The check bits of this telegram are all ones too.
    let mut audio = audio("00DFFFFFFF".parse::<Telegram>().unwrap().signal());
    assert_eq!(heard(audio.clone()), ["00DFFFFFFF"]);
    channel::white_noise(&mut audio, &mut Rng::with_seed(2), 6.0, 0.5);
    assert_eq!(heard(audio), NOTHING);
}
