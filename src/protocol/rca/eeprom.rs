//! The card's EEPROM. Its map is unpublished, so the image is kept and steers nothing.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::station::Store;

pub const ADDRESSES: RangeInclusive<u16> = 0x7000..=0x7FFF;
const ERASED: u8 = 0xFF;
const ROW: u16 = 16;

/// The bytes that are not erased, by address.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Image(BTreeMap<u16, u8>);

fn document(channel: u8) -> String {
    format!("rca-eeprom-{channel}")
}

impl Image {
    /// All ports on a channel share its image.
    pub fn load(store: &Store, channel: u8) -> anyhow::Result<Self> {
        Ok(store.get(&document(channel))?.unwrap_or_default())
    }

    pub fn read(&self, address: u16) -> u8 {
        self.0.get(&address).copied().unwrap_or(ERASED)
    }

    pub fn write(mut self, address: u16, value: u8, store: &mut Store, channel: u8) {
        self.0.insert(address, value);
        self.0.retain(|_, value| *value != ERASED);
        store.put(&document(channel), &self);
    }

    pub fn dump(&self) -> Vec<String> {
        let row = |start: u16| {
            (start..start + ROW)
                .fold(format!("{start:04X}:"), |row, at| format!("{row} {:02X}", self.read(at)))
        };
        ADDRESSES.step_by(ROW.into()).map(row).collect()
    }
}
