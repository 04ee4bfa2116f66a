//! The journal's records in words, for the log and for `bosmodem log`.

use serde_json::Value;

/// Fields that the line shows elsewhere, or that say nothing new to a reader.
const UNSHOWN: [&str; 14] = [
    "kind",
    "channel",
    "t",
    "time",
    "level_dbfs",
    "snr_db",
    "series",
    "tones",
    "stage",
    "service",
    "state",
    "corrected_bits",
    "direction",
    "tki",
];

/// The time, then the [`summary`].
pub fn line(record: &Value) -> String {
    let time: String = word(&record["time"]).replace('T', " ").chars().take(19).collect();
    format!("{time}  {}", summary(record))
}

/// One line. Received text is quoted and escaped, so it can forge nothing.
pub fn summary(record: &Value) -> String {
    let field = |name: &str| word(&record[name]);
    let said = match record["kind"].as_str() {
        Some("job") => format!(
            "job {} from {}: {}",
            field("job"),
            field("origin"),
            content(&record["message"])
        ),
        Some("outcome") if record["acknowledged"] == true => {
            format!("job {} sent and acknowledged", field("job"))
        }
        Some("outcome") if record["reason"].is_null() => {
            format!("job {} {}", field("job"), field("outcome"))
        }
        Some("outcome") => format!("job {} failed: {}", field("job"), field("reason")),
        Some("health") if record["reason"].is_null() => format!("{} works again", field("part")),
        Some("health") => format!("{} {}: {}", field("part"), field("condition"), field("reason")),
        _ => content(record),
    };
    if record["channel"].is_null() { said } else { format!("channel {}: {said}", field("channel")) }
}

/// The kind of a reception or a message, then its fields.
fn content(fields: &Value) -> String {
    let shown = fields
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(name, _)| !UNSHOWN.contains(&name.as_str()));
    let describe = |(name, value): (&String, &Value)| match value {
        Value::Bool(true) => format!("({})", harmless(name)),
        Value::String(text) if name == "text" || text.contains(' ') => {
            format!("{}={text:?}", harmless(name))
        }
        _ => format!("{}={}", harmless(name), word(value)),
    };
    [word(&fields["kind"])].into_iter().chain(shown.map(describe)).collect::<Vec<_>>().join(" ")
}

fn word(value: &Value) -> String {
    harmless(&value.as_str().map_or_else(|| value.to_string(), String::from))
}

/// `text` with its control characters escaped.
pub fn harmless(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.into() })
        .collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn received_text_cannot_forge_a_line_or_drive_the_terminal() {
        let page = json!({"kind": "pocsag", "channel": 1, "time": "2026-01-02T03:04:05.678+01:00", "ric": 8, "text": "a\n\u{1b}[2J", "duplicate": true});
        assert_eq!(
            line(&page),
            r#"2026-01-02 03:04:05  channel 1: pocsag ric=8 text="a\n\u{1b}[2J" (duplicate)"#
        );
    }
}
