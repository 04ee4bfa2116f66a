use crate::ffsk::{crc, mirror_digits, msb_first};

/// x^7 + x^6 + x^2 + 1 without its highest term.
pub(crate) const GENERATOR: u8 = 0x45;

/// The 48 bits that FMS is made of: ten hex digits, seven check bits and a closing bit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Block(u64);

impl Block {
    pub(crate) const BITS: u32 = 48;

    /// The block with these eight hex digits, status and field 10, and the right check bits.
    /// Only the lowest four bits of `status` and `field` count.
    pub fn new(digits: u32, status: u8, field: u8) -> Self {
        let tail = (status & 0xF) << 4 | field & 0xF;
        let data = mirror_digits(u64::from(digits) << 8 | u64::from(tail));
        Self(data << 8 | u64::from(crc(msb_first(data, 40), GENERATOR, 7)) << 1)
    }

    /// The block of a text with these four bytes, each sent lowest bit first.
    pub fn of_bytes(bytes: [u8; 4], status: u8, field: u8) -> Self {
        Self::new(u32::from_be_bytes(bytes.map(|byte| byte.rotate_left(4))), status, field)
    }

    /// The block as it was received, first bit highest. Its check bits need not fit.
    pub fn from_bits(bits: u64) -> Self {
        Self(bits & ((1 << Self::BITS) - 2))
    }

    /// The bits as they are on air, first bit highest. The closing bit is always 0.
    pub fn bits(self) -> u64 {
        self.0
    }

    /// The first 32 bits as eight hex digits.
    pub fn digits(self) -> u32 {
        (mirror_digits(self.0) >> 16) as u32
    }

    /// The first 32 bits as the four bytes of a text.
    pub fn bytes(self) -> [u8; 4] {
        self.digits().to_be_bytes().map(|byte| byte.rotate_left(4))
    }

    /// The ninth digit.
    pub fn status(self) -> u8 {
        (mirror_digits(self.0) >> 12) as u8 & 0xF
    }

    /// The tenth digit.
    pub fn field(self) -> u8 {
        (mirror_digits(self.0) >> 8) as u8 & 0xF
    }

    /// The seven check bits, with the first on air as the lowest.
    pub fn check(self) -> u8 {
        (self.0 as u8).reverse_bits()
    }

    /// Whether the check bits fit the data.
    pub fn is_intact(self) -> bool {
        self == Self::new(self.digits(), self.status(), self.field())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_telegrams_measured_off_air() {
        let bits = |block: Block| format!("{:048b}", block.bits());
        let vehicle = "01100100011010101100001010001001";
        assert_eq!(bits(Block::new(0x6265_3419, 1, 1)), format!("{vehicle}1000100010100010"));
        assert_eq!(bits(Block::new(0x6265_3419, 15, 15)), format!("{vehicle}1111111101011000"));
        assert_eq!(Block::new(0x1234_5678, 0xA, 0xE).check(), 0x7B);
    }

    #[test]
    fn every_single_wrong_bit_is_noticed_except_the_closing_bit() {
        let block = Block::of_bytes([0x1A, 0x74, 0xE8, 0x65], 0xA, 0xE);
        assert_eq!(block.bytes(), [0x1A, 0x74, 0xE8, 0x65]);
        for bit in 0..Block::BITS {
            assert_eq!(Block::from_bits(block.bits() ^ 1 << bit).is_intact(), bit == 0);
        }
    }
}
