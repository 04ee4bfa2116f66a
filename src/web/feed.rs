//! Server-sent events: the records for everyone, and state and spectra for open consoles.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::sync::broadcast;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::BroadcastStream;

use super::Shared;
use super::api::Failure;
use super::waterfall::Waterfall;
use crate::io::sound::Tap;

const MAX_STREAMS: usize = 64;
/// A client that falls further behind than this is dropped, and can catch up from the history.
const RECORDS: usize = 4096;
/// Views are replaced by the next, so a slow client just misses some.
const VIEWS: usize = 64;
const VIEW_PERIOD: Duration = Duration::from_millis(200);

pub struct Feed {
    records: broadcast::Sender<Arc<str>>,
    /// Each with the name of its event.
    views: broadcast::Sender<(&'static str, Arc<str>)>,
}

impl Feed {
    pub fn new() -> Self {
        Self { records: broadcast::Sender::new(RECORDS), views: broadcast::Sender::new(VIEWS) }
    }

    pub fn publish(&self, record: &Value) {
        if self.records.receiver_count() > 0 {
            self.records.send(record.to_string().into()).ok();
        }
    }
}

#[derive(serde::Deserialize)]
pub struct Wishes {
    /// For the console's own page; what it adds is not part of the API.
    #[serde(default)]
    console: bool,
}

pub async fn events(
    State(shared): State<Arc<Shared>>,
    Query(wishes): Query<Wishes>,
) -> Result<impl IntoResponse, Failure> {
    let feed = &shared.feed;
    if feed.records.receiver_count() >= MAX_STREAMS {
        return Err(Failure(
            StatusCode::TOO_MANY_REQUESTS,
            format!("{MAX_STREAMS} event streams are open already"),
        ));
    }
    let records = BroadcastStream::new(feed.records.subscribe()).map(|record| {
        let record = record.inspect_err(|_| {
            tracing::warn!("console: a client does not read its events, so it is dropped")
        });
        record.ok().map(|record| Event::default().data(record))
    });
    let views = if wishes.console { feed.views.subscribe() } else { broadcast::channel(1).1 };
    let views = BroadcastStream::new(views)
        .filter_map(Result::ok)
        .map(|(name, view)| Some(Event::default().event(name).data(view)));
    let opening = tokio_stream::once(Event::default().comment("open"));
    let stream = opening.chain(records.merge(views).map_while(|event| event));
    Ok(Sse::new(stream.map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default()))
}

/// Computes nothing while no console is open.
pub async fn keep_viewers_current(shared: Arc<Shared>, taps: BTreeMap<u8, Tap>) {
    let mut waterfalls = BTreeMap::new();
    loop {
        tokio::time::sleep(VIEW_PERIOD).await;
        let views = &shared.feed.views;
        if views.receiver_count() == 0 {
            waterfalls.clear();
            continue;
        }
        let mut columns = |(&channel, tap): (&u8, &Tap)| json!({ "channel": channel, "columns": waterfalls.entry(channel).or_insert_with(|| Waterfall::new(tap)).columns() });
        let spectra: Vec<Value> = taps.iter().map(&mut columns).collect();
        let spectrum = json!({ "time": Timestamp::now().as_millisecond(), "channels": spectra });
        views.send(("spectrum", spectrum.to_string().into())).ok();
        if let Ok(state) = shared.state().await {
            views.send(("state", state.to_string().into())).ok();
        }
    }
}
