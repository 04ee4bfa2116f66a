//! JSON lines: every event, job and change of health. On the control socket it also takes jobs.

use serde_json::json;

use super::splitter::Splitter;
use super::{ClientId, Dialect, Port};
use crate::render;
use crate::station::{Notice, Order, Request};

#[derive(Default)]
pub struct Json {
    takes_jobs: bool,
    lines: Splitter,
}

impl Json {
    /// Each line from a client is a job, answered by `accepted` with its number or by `refused`.
    pub fn taking_jobs() -> Self {
        Self { takes_jobs: true, ..Self::default() }
    }
}

impl Dialect for Json {
    /// A client that comes late still learns what is broken.
    fn connected(&mut self, client: ClientId, port: &mut Port) {
        let faults = port.station().health().faults();
        let notices: Vec<_> = faults
            .map(|(channel, part, fault)| Notice::Health {
                channel,
                part: part.clone(),
                fault: Some(fault.into()),
            })
            .collect();
        for notice in notices {
            line_for(&notice, port).into_iter().for_each(|line| port.send(client, line));
        }
    }

    fn received(&mut self, client: ClientId, bytes: &[u8], port: &mut Port) {
        if !self.takes_jobs {
            return;
        }
        for line in self.lines.split(client, bytes) {
            let order =
                line.map_err(|error| error.to_string()).and_then(|line| Order::from_json(&line));
            let jobs = order.and_then(|order| {
                port.request(Request::Send(vec![order])).map_err(|refusal| refusal.to_string())
            });
            let answer = match jobs {
                Ok(jobs) => json!({ "kind": "accepted", "job": jobs.first() }),
                Err(reason) => json!({ "kind": "refused", "reason": reason }),
            };
            port.send(client, format!("{answer}\n"));
        }
    }

    fn disconnected(&mut self, client: ClientId, _port: &mut Port) {
        self.lines.forget(client);
    }

    fn notice(&mut self, notice: &Notice, port: &mut Port) {
        line_for(notice, port).into_iter().for_each(|line| port.broadcast(line));
    }
}

fn line_for(notice: &Notice, port: &Port) -> Option<String> {
    let record = render::json::record(notice, port.now)?;
    let served = record["channel"].as_u64().is_none_or(|channel| port.serves(channel as u8));
    served.then(|| format!("{record}\n"))
}
