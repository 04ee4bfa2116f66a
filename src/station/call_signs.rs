//! Call signs (Funkrufnamen) from a spreadsheet.
//!
//! A row is an identifier and a call sign. The identifier is one cell (`62532019`, or `6253` for
//! all vehicles of a district) or four (BOS, Land, Ort, and the vehicle or nothing).

use std::collections::BTreeMap;

use anyhow::{Context, bail};
use bosmodem_dsp::Heard;
use bosmodem_dsp::fms::VehicleId;

#[derive(Debug, Default, Clone, PartialEq)]
pub struct CallSigns {
    /// By eight hex digits for a vehicle, or four for a district.
    names: BTreeMap<String, String>,
}

impl CallSigns {
    /// Reads CSV with semicolons, commas or tabs. Titles and headings above the data are skipped.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter(text))
            .from_reader(text.as_bytes());
        let mut names = BTreeMap::new();
        let mut rows = 0;
        for record in reader.records() {
            let record = record?;
            let line =
                record.position().map_or(0, |position| line_of(text, position.byte() as usize));
            let cells: Vec<&str> =
                record.iter().map(unwrap_cell).skip_while(|cell| cell.is_empty()).collect();
            rows += usize::from(!cells.is_empty());
            if cells.is_empty() || names.is_empty() && is_heading(&cells) {
                continue;
            }
            let (id, name) = entry(&cells).with_context(|| format!("line {line}"))?;
            if let Some(earlier) =
                names.insert(id.clone(), name.clone()).filter(|earlier| *earlier != name)
            {
                bail!("line {line}: {id} is already {earlier:?}; remove one of the two rows");
            }
        }
        if names.is_empty() && rows > 2 {
            bail!(
                "no row begins with an FMS identifier; expected rows such as 62532019;Florian 1-19-1"
            );
        }
        Ok(Self { names })
    }

    /// A vehicle's own call sign, or its district's followed by its four digits.
    pub fn of(&self, vehicle: VehicleId) -> Option<String> {
        let digits = vehicle.to_string();
        let (district, number) = digits.split_at(4);
        self.names
            .get(&digits)
            .cloned()
            .or_else(|| Some(format!("{} {number}", self.names.get(district)?)))
    }

    pub fn of_signal(&self, heard: &Heard) -> Option<String> {
        match heard {
            Heard::Fms(telegram) => self.of(telegram.vehicle()),
            Heard::FmsText(text) => self.of(text.header.vehicle()),
            Heard::FmsData(data) => self.of(data.header.vehicle()),
            _ => None,
        }
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }
}

/// The separator that the most lines have; on a tie, the semicolon of German Excel.
fn delimiter(text: &str) -> u8 {
    let lines_with = |&separator: &u8| {
        text.split(['\r', '\n']).filter(|line| line.contains(char::from(separator))).count()
    };
    [b',', b'\t', b';'].into_iter().max_by_key(lines_with).unwrap_or(b';')
}

/// The line of the row that begins at or after `byte`.
fn line_of(text: &str, byte: usize) -> usize {
    let (before, after) = text.as_bytes().split_at(byte.min(text.len()));
    let breaks = after.iter().take_while(|byte| b"\r\n".contains(byte));
    1 + before.iter().chain(breaks).filter(|&&byte| byte == b'\n').count()
}

/// Spreadsheets keep leading zeros with `'0216` or `="0216"`.
fn unwrap_cell(cell: &str) -> &str {
    let cell = cell.trim();
    let formula = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    formula.or(cell.strip_prefix('\'')).unwrap_or(cell)
}

fn is_hex(cell: &str, most: usize) -> bool {
    (1..=most).contains(&cell.len()) && cell.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A heading has no cell that looks like an attempt at an identifier.
fn is_heading(cells: &[&str]) -> bool {
    let alone = cells[1..].iter().all(|cell| cell.is_empty());
    if alone {
        !is_hex(cells[0], 8)
    } else {
        !is_hex(cells[0], 8)
            && !cells[0].starts_with(|c: char| c.is_ascii_digit())
            && !is_vehicle(cells[1])
    }
}

fn is_vehicle(cell: &str) -> bool {
    cell.len() == 8 && is_hex(cell, 8)
}

fn entry(cells: &[&str]) -> anyhow::Result<(String, String)> {
    let (id, rest) = match cells {
        [service, state, district, rest @ ..]
            if is_hex(service, 1) && is_hex(state, 1) && is_hex(district, 2) =>
        {
            let prefix = format!("{service}{state}{district:0>2}");
            match rest {
                [number, rest @ ..] if is_hex(number, 4) => (format!("{prefix}{number:0>4}"), rest),
                _ => (prefix, rest),
            }
        }
        [name, id, ..] if !is_hex(name, 8) && is_vehicle(id) => {
            (id.to_string(), std::slice::from_ref(name))
        }
        [id, rest @ ..] if is_hex(id, 4) => (format!("{id:0>4}"), rest),
        [id, rest @ ..] if is_hex(id, 8) => (format!("{id:0>8}"), rest),
        _ => bail!(
            "{:?} is not an FMS identifier: expected eight hex digits, or four for a district; \
             if the spreadsheet has made a number of it, format the column as text",
            cells[0]
        ),
    };
    let Some(name) = rest.iter().find(|cell| !cell.is_empty()) else {
        bail!("{id} has no call sign")
    };
    let words: Vec<_> = name
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    Ok((id.to_ascii_uppercase(), words.join(" ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(csv: &str, vehicle: &str) -> Option<String> {
        CallSigns::parse(csv).unwrap().of(vehicle.parse().unwrap())
    }

    fn error(csv: &str) -> String {
        format!("{:#}", CallSigns::parse(csv).unwrap_err())
    }

    #[test]
    fn reads_a_list_as_excel_saves_it() {
        let csv = "Fahrzeuge 2026;\r\n;\r\nKennung;Rufname\r\n62532019;\"Florian Süd; 1-19-1\"\r\n1231;Günther\r\n;\r\n";
        assert_eq!(name(csv, "62532019").unwrap(), "Florian Süd; 1-19-1");
        assert_eq!(name(csv, "12310216").unwrap(), "Günther 0216");
        assert_eq!(name(csv, "62532020"), None);
    }

    #[test]
    fn restores_lost_leading_zeros() {
        let csv = "BOS,Land,Ort,Fahrzeug,Rufname\n6,0,5,216,Florian 2/16\n9,a,7,,Rotkreuz\n";
        assert_eq!(name(csv, "60050216").unwrap(), "Florian 2/16");
        assert_eq!(name(csv, "9A071831").unwrap(), "Rotkreuz 1831");
        assert_eq!(name("2532019\tTest\n", "02532019").unwrap(), "Test");
    }

    #[test]
    fn takes_the_columns_in_either_order() {
        assert_eq!(name("Rufname;Kennung\nFlorian 1;62532019\n", "62532019").unwrap(), "Florian 1");
    }

    #[test]
    fn errors_name_the_line_and_the_cause() {
        assert!(
            error("Kennung;Name\r\n\r\n6,25E+07;Florian\r\n")
                .starts_with("line 3: \"6,25E+07\" is not")
        );
        assert!(error("62532019;A1 x\n62532019;B1 x\n").starts_with("line 2: 62532019 is already"));
        assert_eq!(error("62532019;\n"), "line 1: 62532019 has no call sign");
    }
}
