//! Speech is no signal.

use crate::Desk;

/// High and ringing voices come closest to keys and calls.
#[test]
fn the_worst_voices_give_no_event() {
    let text =
        "aaaah oooh äääh Mama, Auto? lalala Lagemeldung Wasser marsch! acht zwo Alarm. ".repeat(6);
    let desk = Desk::new();
    for voice in ["de+f2", "de+f3", "de+f4", "de+f5", "it+f1", "en+m2", "de+klatt2", "de+croak"] {
        for (pitch, speed) in [(60, 90), (80, 130), (99, 94), (99, 100), (99, 200)] {
            desk.ok(&format!("espeak-ng -w a.wav -v {voice} -p {pitch} -s {speed} '{text}'"));
            assert_eq!(
                desk.ok("bosmodem decode a.wav"),
                "",
                "{voice}, pitch {pitch}, speed {speed}"
            );
        }
    }
}
