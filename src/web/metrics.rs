//! Counts of what has happened, and their form for Prometheus.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use serde_json::Value;

use super::Shared;
use super::api::Failure;
use crate::station::JobId;

const KEPT_JOBS: usize = 2000;
const KEPT_NEAR_MISSES: usize = 20;

#[derive(Default)]
pub struct Tally {
    /// By channel and kind, or channel and outcome.
    events: BTreeMap<(u64, String), u64>,
    outcomes: BTreeMap<(u64, String), u64>,
    /// The latest record of each recent job.
    pub jobs: BTreeMap<JobId, Value>,
    /// Newest first.
    pub near_misses: VecDeque<Value>,
}

impl Tally {
    pub fn count(&mut self, record: Value) {
        let key = |field: &str| {
            (
                record["channel"].as_u64().unwrap_or(0),
                record[field].as_str().unwrap_or_default().to_owned(),
            )
        };
        match record["kind"].as_str() {
            Some("job" | "health") => {}
            Some("outcome") => *self.outcomes.entry(key("outcome")).or_default() += 1,
            _ => *self.events.entry(key("kind")).or_default() += 1,
        }
        if let Some(id) = record["job"].as_u64() {
            self.jobs.insert(id, record);
            if self.jobs.len() > KEPT_JOBS {
                self.jobs.pop_first();
            }
        } else if record["kind"] == "near_miss" {
            self.near_misses.push_front(record);
            self.near_misses.truncate(KEPT_NEAR_MISSES);
        }
    }
}

/// The fields of a channel's state that are metrics: field, name, type and help.
#[rustfmt::skip]
const OF_CHANNEL: [[&str; 4]; 6] = [
    ["level_dbfs", "input_level_dbfs", "gauge",   "The input's level."],
    ["clipping",   "input_clipping",   "gauge",   "Whether the input clips."],
    ["overruns",   "overruns_total",   "counter", "Times that input was lost."],
    ["carrier",    "carrier",          "gauge",   "Whether a carrier is received."],
    ["ptt",        "ptt",              "gauge",   "Whether the transmitter is keyed."],
    ["open_jobs",  "open_jobs",        "gauge",   "Jobs without an outcome."],
];

pub async fn serve(State(shared): State<Arc<Shared>>) -> Result<impl IntoResponse, Failure> {
    let state = shared.state().await?;
    Ok((
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        exposition(&state, &shared.tally()),
    ))
}

fn exposition(state: &Value, tally: &Tally) -> String {
    let list = |name: &str| state[name].as_array().into_iter().flatten();
    let number = |value: &Value| value.as_f64().unwrap_or(f64::from(*value == true));
    let by_channel = |value: &dyn Fn(&Value) -> f64| {
        list("channels")
            .map(|it| (format!("{{channel=\"{}\"}}", it["number"]), value(it)))
            .collect()
    };
    let counts = |counts: &BTreeMap<(u64, String), u64>, label: &str| {
        counts
            .iter()
            .map(|((channel, value), count)| {
                (format!("{{channel=\"{channel}\",{label}=\"{value}\"}}"), *count as f64)
            })
            .collect()
    };
    let clients = |port: &Value| {
        let name = port["name"]
            .as_str()
            .unwrap_or_default()
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n");
        (format!("{{port=\"{name}\"}}"), port["clients"].as_array().map_or(0, Vec::len) as f64)
    };
    let faults = state["health"]["faults"].as_array().map_or(0, Vec::len) as f64;
    let families = [
        family(
            "uptime_seconds",
            "gauge",
            "Time since the start.",
            vec![(String::new(), number(&state["uptime"]))],
        ),
        family(
            "faults",
            "gauge",
            "Parts with a fault or a warning.",
            vec![(String::new(), faults)],
        ),
        family(
            "channel_up",
            "gauge",
            "Whether soundcard and PTT work.",
            by_channel(&|it| f64::from(it["condition"] != "down")),
        ),
        family(
            "events_total",
            "counter",
            "Receptions and near misses.",
            counts(&tally.events, "kind"),
        ),
        family(
            "jobs_total",
            "counter",
            "Jobs by their outcome.",
            counts(&tally.outcomes, "outcome"),
        ),
        family("port_clients", "gauge", "Connected clients.", list("ports").map(clients).collect()),
    ];
    families.concat()
        + &OF_CHANNEL
            .map(|[field, name, kind, help]| {
                family(name, kind, help, by_channel(&|it| number(&it[field])))
            })
            .concat()
}

/// `samples` are labels and values.
fn family(name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>) -> String {
    let samples: String = samples
        .iter()
        .map(|(labels, value)| format!("bosmodem_{name}{labels} {value}\n"))
        .collect();
    format!("# HELP bosmodem_{name} {help}\n# TYPE bosmodem_{name} {kind}\n{samples}")
}
