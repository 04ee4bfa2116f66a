//! Puts the blocks behind a status A together into a text or a follow-up.

use super::{Block, Direction, FollowUp, LAST, MORE, ReceivedText, Telegram, Text};
use crate::{Heard, din66003};

const MAX_TEXT_BLOCKS: usize = (Text::MAX + 1) / 4;
const MAX_BLOCKS: usize = 64;
/// A text whose length is known is followed through this many blocks without a signal.
const MAX_SILENT: usize = 3;

pub(crate) struct Assembly {
    header: Telegram,
    /// Each with whether it is sure.
    blocks: Vec<(Block, bool)>,
    /// The number of blocks, if a text's counter has given it.
    expected: Option<usize>,
    /// Blocks at the end in which there was no signal.
    silent: usize,
}

/// Some senders swap status and field 10 in the blocks of a text.
fn mark(block: Block) -> Option<u8> {
    [block.status(), block.field()].into_iter().find(|digit| [MORE, LAST].contains(digit))
}

impl Assembly {
    /// `None` unless blocks follow this telegram.
    pub fn after(header: Telegram) -> Option<Self> {
        (header.status() == MORE).then_some(Self {
            header,
            blocks: Vec::new(),
            expected: None,
            silent: 0,
        })
    }

    fn is_text(&self) -> bool {
        self.header.direction() == Direction::ToVehicle
    }

    /// Takes the next block, or `None` where there is no signal. Tells whether more are to come.
    pub fn add(&mut self, block: Option<Block>, is_sure: bool) -> bool {
        self.silent = if block.is_some() { 0 } else { self.silent + 1 };
        let block = block.unwrap_or(Block::from_bits(0));
        let letters = &block.bytes()[usize::from(self.blocks.is_empty())..];
        let has_parity = !self.is_text() || letters.iter().all(|byte| byte.count_ones() % 2 == 0);
        let is_sure = is_sure && has_parity && mark(block).is_some();
        if self.is_text() && self.blocks.is_empty() && is_sure {
            // The lowest and the highest bit are not part of the count; one marks a repeat.
            self.expected = Some(usize::from(block.bytes()[0] >> 1 & 0x3F))
                .filter(|count| (1..=MAX_TEXT_BLOCKS).contains(count));
        }
        self.blocks.push((block, is_sure));
        match self.expected {
            Some(count) => self.blocks.len() < count && self.silent <= MAX_SILENT,
            None => !self.has_last_block() && self.silent == 0 && self.blocks.len() < MAX_BLOCKS,
        }
    }

    fn has_last_block(&self) -> bool {
        self.blocks.last().is_some_and(|&(block, is_sure)| is_sure && mark(block) == Some(LAST))
    }

    /// `None` if not one block could be read.
    pub fn finish(mut self) -> Option<Heard> {
        let is_complete =
            self.has_last_block() && self.expected.is_none_or(|count| count == self.blocks.len());
        let damaged = !is_complete || self.blocks.iter().any(|(_, is_sure)| !is_sure);
        self.blocks.truncate(self.blocks.len() - self.silent);
        self.blocks.iter().find(|(_, is_sure)| *is_sure)?;
        let (header, blocks) = (self.header, self.blocks.iter().map(|(block, _)| *block).collect());
        if !self.is_text() {
            return Some(Heard::FmsData(FollowUp { header, blocks, damaged }));
        }
        let letters = |&(block, is_sure): &(Block, bool)| {
            block.bytes().map(|byte| {
                if is_sure { din66003::decode(byte) } else { char::REPLACEMENT_CHARACTER }
            })
        };
        let text: String = self.blocks.iter().flat_map(letters).skip(1).collect();
        Some(Heard::FmsText(ReceivedText {
            header,
            text: text.trim_end_matches(['\x04', '\0']).into(),
            damaged,
            blocks,
        }))
    }
}
