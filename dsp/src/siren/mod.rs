//! Siren pairs (Sirenendoppelton): 675 Hz and one upper tone, for 5 s after a call.
//!
//! The decoder is armed for 7 s after a call, needs both tones together for 2 s, and accepts
//! each within 1 %.

mod decoder;

pub(crate) use decoder::Decoder;

use crate::Signal;

/// The tone that all pairs share.
pub const LOWER_HZ: u32 = 675;
const SECONDS: f64 = 5.0;

/// The meaning of a siren pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Siren {
    /// Feueralarm.
    Fire,
    /// Probealarm.
    Test,
    /// Zivilschutzalarm.
    CivilDefence,
    /// Warnung.
    Warning,
    /// Entwarnung.
    AllClear,
}

named!(Siren, "a siren signal", {
    Fire => "fire",
    Test => "test",
    CivilDefence => "civil_defence",
    Warning => "warning",
    AllClear => "all_clear",
});

/// The upper tone of each pair. Regions differ in which tone means what.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Table([u32; 5]);

impl Default for Table {
    fn default() -> Self {
        Self([1240, 1860, 825, 2280, 1010])
    }
}

impl Table {
    /// The upper tone of `siren`, in Hz.
    pub fn hz(&self, siren: Siren) -> u32 {
        self.0[siren as usize]
    }

    /// Changes the upper tone of `siren`. A [`Receiver`](crate::Receiver) refuses a table whose
    /// tones it cannot tell apart.
    pub fn set(&mut self, siren: Siren, hz: u32) {
        self.0[siren as usize] = hz;
    }
}

pub(crate) fn pair(upper_hz: u32) -> Signal {
    Signal::pair([LOWER_HZ, upper_hz].map(f64::from), SECONDS)
}
