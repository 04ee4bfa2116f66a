//! DIN 66003, the German variant of ASCII that FMS texts and pagers use.

const GERMAN: [(u8, char); 8] = [
    (0x40, '§'),
    (0x5B, 'Ä'),
    (0x5C, 'Ö'),
    (0x5D, 'Ü'),
    (0x7B, 'ä'),
    (0x7C, 'ö'),
    (0x7D, 'ü'),
    (0x7E, 'ß'),
];

/// The character for a seven-bit code. The eighth bit is ignored.
pub fn decode(code: u8) -> char {
    let code = code & 0x7F;
    let german = GERMAN.iter().find(|(known, _)| *known == code);
    german.map_or(char::from(code), |&(_, letter)| letter)
}

/// The code for a character. All of ASCII passes as it is, so `[` is read back as `Ä`.
pub fn encode(character: char) -> Option<u8> {
    let german = GERMAN.iter().find(|(_, letter)| *letter == character);
    german.map(|&(code, _)| code).or(character.is_ascii().then_some(character as u8))
}

/// The codes for a text, or an error that names the first character without one.
pub(crate) fn encode_text(text: &str) -> Result<Vec<u8>, crate::Error> {
    let code = |character| {
        encode(character).ok_or_else(|| {
            crate::Error::new(format!(
                "{character:?} cannot be sent: the radio knows ASCII and §ÄÖÜäöüß (DIN 66003)"
            ))
        })
    };
    text.chars().map(code).collect()
}
