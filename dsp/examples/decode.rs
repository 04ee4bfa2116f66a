//! Decodes signed 16-bit little-endian mono samples at 22050 Hz from standard input.
//!
//! `cargo run --example encode | cargo run --example decode`

use std::io::{self, Read};

use bosmodem_dsp::{Event, Heard, Receiver, Settings};

const RATE: u32 = 22_050;
/// 50 ms. The events are the same for any block length.
const BLOCK_BYTES: u64 = 2 * (RATE as u64 / 20);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut receiver = Receiver::new(RATE, &Settings::default())?;
    let (mut bytes, mut events) = (Vec::new(), Vec::new());
    while io::stdin().take(BLOCK_BYTES).read_to_end(&mut bytes)? > 0 {
        let sample = |&pair: &[u8; 2]| f32::from(i16::from_le_bytes(pair)) / 32768.0;
        let samples: Vec<f32> = bytes.as_chunks().0.iter().map(sample).collect();
        receiver.push(&samples, &mut events);
        events.drain(..).for_each(show);
        bytes.clear();
    }
    receiver.finish(&mut events);
    events.into_iter().for_each(show);
    Ok(())
}

fn show(event: Event) {
    print!("{:6.2} s  ", event.start);
    match event.heard {
        Heard::Selcall { tones, .. } => println!("call to {tones}"),
        Heard::Fms(telegram) => println!("vehicle {}: {}", telegram.vehicle(), telegram.meaning()),
        Heard::Pocsag(page) => {
            println!("page to {}: {:?}", page.ric, page.text.unwrap_or_default())
        }
        other => println!("{other:?}"),
    }
}
