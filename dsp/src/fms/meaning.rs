//! What the digits of a telegram stand for.

use super::{Direction, Telegram, VehicleId};

/// By hex digit: the status from a vehicle, the instruction to it, the service and the state.
#[rustfmt::skip]
const MEANINGS: [[&str; 4]; 16] = [
    ["emergency",              "status query",         "unassigned",         "Sachsen"],
    ["free, on radio",         "A: call to all",       "Polizei",            "Bund"],
    ["free, at station",       "E: return, abort",     "Bundespolizei",      "Baden-Württemberg"],
    ["job accepted",           "C: report for a job",  "BKA",                "Bayern I"],
    ["at the scene",           "F: phone in",          "Katastrophenschutz", "Berlin"],
    ["request to speak",       "H: drive to station",  "Zoll",               "Bremen"],
    ["out of service",         "J: speak",             "Feuerwehr",          "Hamburg"],
    ["patient aboard",         "L: give a report",     "THW",                "Hessen"],
    ["at destination",         "P: remote control I",  "ASB",                "Niedersachsen"],
    ["manual acknowledgement", "U: remote control II", "DRK",                "Nordrhein-Westfalen"],
    ["follow-up begins",       "c: text follows",      "Johanniter",         "Rheinland-Pfalz"],
    ["follow-up ends",         "d: text ends",         "Malteser",           "Schleswig-Holstein"],
    ["special 1",              "h: special 1",         "DLRG",               "Saarland"],
    ["special 2",              "o: special 2",         "Rettungsdienst",     "Bayern II"],
    ["acknowledgement",        "u: special 3",         "Zivilschutz",        "Mecklenburg-Vorpommern"],
    ["talk key",               "acknowledgement",      "Fernwirken",         "Brandenburg"],
];

impl VehicleId {
    /// The name of the service, such as `Feuerwehr`.
    pub fn service_name(self) -> &'static str {
        MEANINGS[usize::from(self.service())][2]
    }

    /// The name of the state. E and F are each shared by two states, split at district 50.
    pub fn state_name(self) -> &'static str {
        match (self.state(), self.district()) {
            (0xE, 0x50..) => "Sachsen-Anhalt",
            (0xF, 0x50..) => "Thüringen",
            (state, _) => MEANINGS[usize::from(state)][3],
        }
    }
}

impl Telegram {
    /// The status or instruction in words, such as `free, on radio`.
    pub fn meaning(self) -> &'static str {
        MEANINGS[usize::from(self.status())][usize::from(self.direction() == Direction::ToVehicle)]
    }
}
