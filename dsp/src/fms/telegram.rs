use std::fmt;
use std::str::FromStr;

use super::Block;
use crate::{Error, Signal, text_form};

/// Eight hex digits in air order: service (BOS), state (Land), two for the district (Ort) and
/// four for the vehicle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VehicleId(u32);

impl VehicleId {
    /// The first digit.
    pub fn service(self) -> u8 {
        (self.0 >> 28) as u8
    }

    /// The second digit.
    pub fn state(self) -> u8 {
        (self.0 >> 24) as u8 & 0xF
    }

    /// The third and fourth digit.
    pub fn district(self) -> u8 {
        (self.0 >> 16) as u8
    }

    /// The last four digits.
    pub fn number(self) -> u16 {
        self.0 as u16
    }
}

impl From<u32> for VehicleId {
    fn from(digits: u32) -> Self {
        Self(digits)
    }
}

impl fmt::Display for VehicleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

impl FromStr for VehicleId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text_form::hex(text, 8, "an FMS vehicle").map(|digits| Self(digits as u32))
    }
}

/// Who sent a telegram.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// A vehicle sent it to the control centre.
    FromVehicle,
    /// The control centre sent it to a vehicle.
    ToVehicle,
}

named!(Direction, "a direction", { FromVehicle => "from_vehicle", ToVehicle => "to_vehicle" });

/// Ten hex digits: the vehicle, its status or an instruction, and field 10.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Telegram(Block);

impl Telegram {
    /// Only the lowest four bits of `status` and `field` count.
    pub fn new(vehicle: VehicleId, status: u8, field: u8) -> Self {
        Self(Block::new(vehicle.0, status, field))
    }

    /// The vehicle that sent the telegram, or that it is meant for.
    pub fn vehicle(self) -> VehicleId {
        VehicleId(self.0.digits())
    }

    /// The status or instruction, 0 to 15.
    pub fn status(self) -> u8 {
        self.0.status()
    }

    /// Field 10, which holds stage, direction and TKI.
    pub fn field(self) -> u8 {
        self.0.field()
    }

    /// The stage (Baustufe): 2 if the sender takes part in acknowledgements, otherwise 1.
    pub fn stage(self) -> u8 {
        (self.field() & 1) + 1
    }

    /// Who sent it.
    pub fn direction(self) -> Direction {
        if self.field() & 2 == 0 { Direction::FromVehicle } else { Direction::ToVehicle }
    }

    /// The tactical short information (TKI), 1 to 4.
    pub fn tki(self) -> u8 {
        (self.field() >> 2) + 1
    }

    /// The telegram with its check bits.
    pub fn block(self) -> Block {
        self.0
    }

    /// The telegram alone, without the carrier before it.
    pub fn signal(self) -> Signal {
        super::signal(&[self.0])
    }
}

impl fmt::Display for Telegram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:X}{:X}", self.vehicle(), self.status(), self.field())
    }
}

impl FromStr for Telegram {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text_form::hex(text, 10, "an FMS telegram")?;
        Ok(Self::new(VehicleId((digits >> 8) as u32), (digits >> 4) as u8, digits as u8))
    }
}

serde_as_text!(VehicleId, Telegram);
