//! Frames: `SOH revision id length (STX telegram ETX)+ checksum EOT`, in ISO-8859-1.

const SOH: u8 = 0x01;
const STX: char = '\x02';
const ETX: char = '\x03';
const EOT: u8 = 0x04;
/// Between the sub-telegrams of a telegram, and between parameters.
pub const GS: char = '\x1D';
pub const US: char = '\x1F';

const HEAD: usize = 7;
const CHECKSUM: usize = 4;
const MAX_FRAME: usize = HEAD + 0xFFFF + CHECKSUM;

#[derive(Debug, PartialEq)]
pub struct Frame {
    /// 00 if it cannot be read.
    pub id: u8,
    pub telegrams: Result<Vec<String>, &'static str>,
}

fn checksum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte.into()))
}

fn hex(digits: &[u8]) -> Option<u16> {
    digits.iter().try_fold(0, |sum, &digit| Some(sum << 4 | char::from(digit).to_digit(16)? as u16))
}

/// A frame with one telegram: its name, and each parameter's letter and value. No value can
/// hold a separator.
pub fn encode(id: u8, name: &str, parameters: &[(char, String)]) -> Vec<u8> {
    let inert = |text: &str| {
        text.chars().take(4096).map(|it| if it.is_control() { ' ' } else { it }).collect::<String>()
    };
    let parameters: String =
        parameters.iter().map(|(letter, value)| format!("{US}{letter}{}", inert(value))).collect();
    wrap(id, &crate::protocol::latin1(&format!("{name}{parameters}")))
}

/// A frame around `telegram`, whatever that holds.
pub fn wrap(id: u8, telegram: &[u8]) -> Vec<u8> {
    let content = [&[STX as u8], telegram, &[ETX as u8]].concat();
    let body = [format!("0{id:02X}{:04X}", content.len()).as_bytes(), &content].concat();
    [&[SOH], &body[..], format!("{:04X}", checksum(&body)).as_bytes(), &[EOT]].concat()
}

fn id_of(body: &[u8]) -> u8 {
    body.get(1..3).and_then(hex).unwrap_or(0) as u8
}

fn telegrams(body: &[u8]) -> Result<Vec<String>, &'static str> {
    let (summed, sum) = body.split_at(
        body.len().checked_sub(CHECKSUM).filter(|&it| it >= HEAD).ok_or("it is too short")?,
    );
    let (head, content) = summed.split_at(HEAD);
    let checks = [
        (head[0] == b'0', "its revision is not 0"),
        (hex(&head[1..3]).is_some(), "its id is not hex"),
        (hex(&head[3..]).map(usize::from) == Some(content.len()), "its length is wrong"),
        (hex(sum) == Some(checksum(summed)), "its checksum is wrong"),
        (!content.is_empty(), "it holds no telegram"),
    ];
    checks.into_iter().try_for_each(|(holds, fault)| holds.then_some(()).ok_or(fault))?;
    let content: String = content.iter().copied().map(char::from).collect();
    let telegram = |piece: &str| {
        Some(piece.strip_prefix(STX)?.strip_suffix(ETX)?.to_owned()).filter(|it| !it.contains(STX))
    };
    content
        .split_inclusive(ETX)
        .map(telegram)
        .collect::<Option<_>>()
        .ok_or("its telegrams are not between STX and ETX")
}

/// Finds frames in a stream. Every SOH begins a new one, so garbage costs no frame after it.
#[derive(Debug, Default)]
pub struct Deframer {
    body: Option<Vec<u8>>,
    /// Bytes outside any frame since this was last taken.
    pub skipped: usize,
}

impl Deframer {
    pub fn push(&mut self, byte: u8) -> Option<Frame> {
        let broken = |body: Vec<u8>, fault| Frame { id: id_of(&body), telegrams: Err(fault) };
        match (byte, &mut self.body) {
            (SOH, _) => self
                .body
                .replace(Vec::new())
                .filter(|body| body.len() >= HEAD)
                .map(|body| broken(body, "it was cut off by the next")),
            (EOT, Some(_)) => {
                self.body.take().map(|body| Frame { id: id_of(&body), telegrams: telegrams(&body) })
            }
            (_, Some(body)) if body.len() < MAX_FRAME => {
                body.push(byte);
                None
            }
            (_, Some(_)) => self.body.take().map(|body| broken(body, "it is longer than 64 KB")),
            (_, None) => {
                self.skipped += 1;
                None
            }
        }
    }
}
