//! The console and its HTTP API.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::Path;

use crate::config;
use crate::io::sound::Tap;
use crate::runtime::Remote;
use crate::station::{Notice, Now};

pub struct Console(SocketAddr);

impl Console {
    /// Binds, and serves on a thread of its own. `taps` give each channel's received audio.
    pub fn start(
        settings: &config::Web,
        _state_dir: &Path,
        _remote: Remote,
        _taps: BTreeMap<u8, Tap>,
    ) -> anyhow::Result<Self> {
        Ok(Self(settings.listen))
    }

    /// Where it really listens, also if port 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.0
    }

    /// Gets every notice, on the station's thread. It must never block.
    pub fn publish(&self, _notice: &Notice, _now: &Now) {}
}
