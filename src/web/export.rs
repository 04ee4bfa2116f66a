//! The history as CSV that Excel opens correctly, and in which no cell is a formula.

use serde_json::Value;

/// It decides the headings, and the separator that Excel expects.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    #[default]
    De,
    En,
}

pub fn csv<'a>(records: impl Iterator<Item = &'a Value>, language: Language) -> Vec<u8> {
    let (separator, headings) = match language {
        Language::De => (
            b';',
            [
                "Zeit",
                "Kanal",
                "Art",
                "Adresse",
                "Rufname",
                "Status",
                "Bedeutung",
                "Text",
                "Auftrag",
                "Hinweis",
            ],
        ),
        Language::En => (
            b',',
            [
                "Time",
                "Channel",
                "Kind",
                "Address",
                "Call sign",
                "Status",
                "Meaning",
                "Text",
                "Job",
                "Note",
            ],
        ),
    };
    // Without the byte-order mark, Excel reads UTF-8 as Windows-1252.
    let mut writer = csv::WriterBuilder::new()
        .delimiter(separator)
        .terminator(csv::Terminator::CRLF)
        .from_writer("\u{FEFF}".as_bytes().to_vec());
    let written = [headings.map(String::from)]
        .into_iter()
        .chain(records.map(row))
        .try_for_each(|row| writer.write_record(row.map(|cell| inert(&cell))));
    // Rows of equal length that go to memory cannot fail.
    written.ok().and_then(|()| writer.into_inner().ok()).unwrap_or_default()
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn row(record: &Value) -> [String; 10] {
    let signal = record.get("message").unwrap_or(record);
    let first = |of: &Value, fields: &[&str]| {
        fields
            .iter()
            .map(|field| plain(&of[field]))
            .find(|text| !text.is_empty())
            .unwrap_or_default()
    };
    // Alone, 00501 would lose its zeros and 62E41234 would become a number. A word keeps it text.
    let address = match first(signal, &["digits", "vehicle", "telegram", "ric", "hz"]) {
        address if address.is_empty() => address,
        ric if signal["ric"].is_u64() => format!("RIC {ric:0>7}-{}", plain(&signal["function"])),
        hz if signal["hz"].is_number() => format!("{hz} Hz"),
        address => format!(
            "{} {address}",
            plain(&signal["kind"]).split('_').next().unwrap_or_default().to_uppercase()
        ),
    };
    let marks = ["duplicate", "damaged", "own", "acknowledged"]
        .into_iter()
        .filter(|mark| record[mark] == true)
        .map(String::from);
    let note = marks
        .chain(["part", "origin"].map(|field| plain(&record[field])))
        .filter(|note| !note.is_empty())
        .collect::<Vec<_>>()
        .join(" / ");
    let text = [first(signal, &["text", "data", "decoded"]), plain(&record["reason"])]
        .into_iter()
        .filter(|text| !text.is_empty())
        .collect::<Vec<_>>()
        .join(" / ");
    let looks_numeric = text.starts_with(|it: char| it.is_ascii_digit())
        && !text.contains(|it: char| it.is_alphabetic() && !"eE".contains(it));
    [
        plain(&record["time"]).replace('T', " ").chars().take(19).collect(),
        plain(&record["channel"]),
        plain(&record["kind"]),
        address,
        plain(&record["call_sign"]),
        plain(&record["status"]),
        first(record, &["meaning", "signal", "outcome", "condition"]),
        if looks_numeric { format!("'{text}") } else { text },
        plain(&record["job"]),
        note,
    ]
}

/// Puts an apostrophe before every sign that could begin a formula: at the start of the cell, and
/// after a comma or semicolon, where an Excel of another language would start a new one.
fn inert(cell: &str) -> String {
    let (mut safe, mut at_start) = (String::new(), true);
    for character in cell.chars().map(|it| if it.is_control() { ' ' } else { it }) {
        if at_start && "=+-@".contains(character) {
            safe.push('\'');
        }
        at_start =
            ",;".contains(character) || at_start && (character == '"' || character.is_whitespace());
        safe.push(character);
    }
    safe
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn excel_gets_its_mark_its_separator_and_every_zero() {
        let records = [
            json!({"kind": "selcall", "channel": 0, "time": "2026-01-02T03:04:05.678+01:00", "digits": "00501", "duplicate": true}),
            json!({"kind": "pocsag", "ric": 4711, "function": "A", "text": "Süd; \"7\"\r\nneu"}),
            json!({"kind": "pocsag", "ric": 8, "function": "B", "text": "0112"}),
        ];
        assert_eq!(
            String::from_utf8(csv(records.iter(), Language::De)).unwrap(),
            "\u{FEFF}Zeit;Kanal;Art;Adresse;Rufname;Status;Bedeutung;Text;Auftrag;Hinweis\r\n\
             2026-01-02 03:04:05;0;selcall;SELCALL 00501;;;;;;duplicate\r\n\
             ;;pocsag;RIC 0004711-A;;;;\"Süd; \"\"7\"\"  neu\";;\r\n\
             ;;pocsag;RIC 0000008-B;;;;'0112;;\r\n"
        );
    }

    #[test]
    fn no_cell_begins_a_formula_whichever_separator_is_used_to_read_it() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..2000 {
            let text: String =
                (0..8).map(|_| char::from(*rng.choice(b"=+-@,;\"\t\r\n a").unwrap())).collect();
            let file = csv(
                [json!({"kind": "pocsag", "text": text, "call_sign": text})].iter(),
                rng.choice([Language::De, Language::En]).unwrap(),
            );
            for cell in String::from_utf8(file).unwrap().split([',', ';', '\t', '\n']) {
                assert!(
                    !cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']),
                    "{text:?}"
                );
            }
        }
    }
}
