//! Samples of a fixed size.

use std::io::ErrorKind;

use multiversion::multiversion;

use super::{Bytes, Source};

const BUFFER: usize = 32 * 1024;

/// Where there is a number, it is the bytes in a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coding {
    Unsigned8,
    Signed(usize),
    Float(usize),
    ALaw,
    MuLaw,
}

impl Coding {
    fn width(self) -> usize {
        if let Self::Signed(width) | Self::Float(width) = self { width } else { 1 }
    }
}

pub struct Pcm {
    bytes: Bytes,
    coding: Coding,
    channels: usize,
    is_big_endian: bool,
    buffer: Vec<u8>,
    /// Bytes of an unfinished frame at the start of the buffer.
    held: usize,
}

impl Pcm {
    pub fn new(bytes: Bytes, coding: Coding, channels: usize, is_big_endian: bool) -> Self {
        Self { bytes, coding, channels, is_big_endian, buffer: vec![0; BUFFER], held: 0 }
    }
}

impl Source for Pcm {
    fn read(&mut self, samples: &mut Vec<f32>) -> anyhow::Result<bool> {
        let count = match self.bytes.read(&mut self.buffer[self.held..]) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(true),
            result => result?,
        };
        let (width, filled) = (self.coding.width(), self.held + count);
        self.held = filled % (width * self.channels);
        let bytes = &mut self.buffer[..filled - self.held];
        if self.is_big_endian {
            bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        match self.coding {
            Coding::Signed(2) => append_signed_16(bytes, samples),
            Coding::Signed(_) => samples.extend(bytes.chunks_exact(width).map(signed)),
            Coding::Float(4) => {
                samples.extend(bytes.as_chunks().0.iter().map(|&it| f32::from_le_bytes(it)))
            }
            Coding::Float(_) => {
                samples.extend(bytes.as_chunks().0.iter().map(|&it| f64::from_le_bytes(it) as f32))
            }
            Coding::Unsigned8 => {
                samples.extend(bytes.iter().map(|&it| f32::from(it) / 128.0 - 1.0))
            }
            Coding::ALaw => samples.extend(bytes.iter().copied().map(a_law)),
            Coding::MuLaw => samples.extend(bytes.iter().copied().map(mu_law)),
        }
        self.buffer.copy_within(filled - self.held..filled, 0);
        Ok(count > 0)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn append_signed_16(bytes: &[u8], samples: &mut Vec<f32>) {
    let sample = |&pair| f32::from(i16::from_le_bytes(pair)) / 32_768.0;
    samples.extend(bytes.as_chunks().0.iter().map(sample));
}

fn signed(little_endian: &[u8]) -> f32 {
    let highest_first =
        little_endian.iter().fold(0u32, |sum, &byte| sum >> 8 | u32::from(byte) << 24);
    highest_first.cast_signed() as f32 / 2_147_483_648.0
}

/// G.711 has a sign, a three-bit exponent and a four-bit mantissa. A-law inverts every other bit.
fn a_law(code: u8) -> f32 {
    let (code, mantissa) = (code ^ 0x55, u16::from((code ^ 0x55) & 0xF));
    let magnitude = match code >> 4 & 7 {
        0 => 2 * mantissa + 1,
        exponent => (2 * mantissa + 33) << (exponent - 1),
    };
    f32::from(magnitude) / if code & 0x80 == 0 { -4096.0 } else { 4096.0 }
}

/// µ-law inverts all bits, and is biased by 33.
fn mu_law(code: u8) -> f32 {
    let magnitude = ((2 * u16::from(!code & 0xF) + 33) << (!code >> 4 & 7)) - 33;
    f32::from(magnitude) / if code & 0x80 == 0 { -8192.0 } else { 8192.0 }
}
