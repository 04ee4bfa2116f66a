//! Debian's multimon-ng reads what `encode` writes, and we write the lines that it writes.

use std::fs;

use bosmodem::dsp::{Signal, fms};

use crate::{BOSMODEM, Desk};

/// Encodes `message`, and returns the lines on which both programs agree.
fn agreed(message: &str, flags: &str) -> String {
    let desk = Desk::new();
    desk.ok(&format!("bosmodem encode -o bare.wav --rate 22050 {message}"));
    desk.ok("sox bare.wav a.raw pad 0.5 1");
    compare(&desk, flags)
}

fn compare(desk: &Desk, flags: &str) -> String {
    let theirs = desk.ok(&format!("multimon-ng -q -t raw {flags} a.raw"));
    assert_eq!(desk.ok(&format!("bosmodem multimon -q -t raw {flags} a.raw")), theirs, "{flags}");
    theirs
}

#[test]
fn tones() {
    for series in ["ZVEI1", "ZVEI2", "CCIR", "EEA"] {
        let message = format!("selcall 26551 --series {}", series.to_lowercase());
        assert_eq!(
            agreed(&message, &format!("-a {series}")),
            format!("{series}: 265E1\n").repeat(2)
        );
    }
    let keys = "0123456789ABCD*#";
    let lines: String = keys.chars().map(|key| format!("DTMF: {key}\n")).collect();
    assert_eq!(agreed(&format!("dtmf {keys}"), "-a DTMF"), lines);
}

#[test]
fn fms_with_every_name_in_every_column() {
    assert!(agreed("fms 62532019F1", "-a FMSFSK").contains("FZG 2019"));
    let telegrams = (0..64).map(|n| {
        let (digit, district) = (n % 16, ["07", "13", "23", "91"][n / 16]);
        format!("{digit:X}{digit:X}{district}1A2B{digit:X}{:X}", (n / 16 * 6 + n) % 16)
    });
    let with_pause = |telegram: String| {
        Signal::silence(0.3).then(telegram.parse::<fms::Telegram>().unwrap().signal())
    };
    let signal = telegrams.map(with_pause).collect::<Signal>().then(Signal::silence(0.5));
    let pcm = signal.samples(22_050).flat_map(|x| ((16_000.0 * x) as i16).to_le_bytes());
    let desk = Desk::new();
    fs::write(desk.path("a.raw"), pcm.collect::<Vec<_>>()).unwrap();
    for flags in ["-a FMSFSK", "-a FMSFSK -j"] {
        assert_eq!(compare(&desk, flags).lines().count(), 64);
    }
}

#[test]
fn pages_at_every_rate_and_in_every_reading() {
    for baud in [512, 1200, 2400] {
        let message = format!("pocsag 142144 C 'Brand, Mühlenstraße 12' --baud {baud}");
        let lines = agreed(&message, &format!("-a POCSAG{baud} -f alpha -C DE"));
        assert!(lines.contains(" 142144  Function: 2  Alpha:   Brand, Mühlenstraße 12"), "{lines}");
    }
    for (page, flags, part) in [
        ("1234567 B 'Süd [1]'", "", "Alpha:   S}d [1]"),
        ("1234567 B", "", "Function: 1"),
        ("1234567 A '0721 110' --coding numeric", "", "Numeric: 0721 110"),
        ("1234567 D Qspcf", "-f skyper", "Skyper:  Probe"),
        ("1234567 B Probe", "--label Nord", "Nord: POCSAG1200"),
    ] {
        let lines = agreed(&format!("pocsag {page}"), &format!("-a POCSAG1200 {flags}"));
        assert!(lines.contains(part), "{lines}");
    }
    assert_eq!(agreed("pocsag 1234567 B", "-a POCSAG1200 -e"), "");
}

#[test]
fn a_link_takes_the_usual_flags_and_refuses_a_missing_demodulator_by_name() {
    let desk = Desk::new();
    std::os::unix::fs::symlink(BOSMODEM, desk.path("multimon-ng")).unwrap();
    let link = format!("{:?}", desk.path("multimon-ng"));
    desk.ok("bosmodem encode -o a.raw --rate 22050 pocsag 1234567 B Probe");
    let line = compare(&desk, "-a POCSAG1200 -f alpha");
    assert_eq!(desk.ok("bosmodem decode --format multimon --raw 22050 a.raw"), line);
    for input in ["-", "/dev/stdin"] {
        let flags =
            "-c -a FMSFSK -a POCSAG1200 -s DTMF -f alpha -q -v 0 -b 2 -u -p -i -n -m -t raw";
        assert_eq!(desk.ok(&format!("{link} {flags} {input} < a.raw")), line);
    }
    let stamped = desk.ok(&format!("{link} -q --timestamp -t raw a.raw"));
    assert_eq!(stamped["2026-12-18 14:03:07: ".len()..], line);
    let refused = desk.run(&format!("{link} -a FLEX a.raw"));
    assert!(!refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("FLEX"));
}
