use super::{Dialect, Port};
use crate::station::Notice;

#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {}
impl Settings {
    pub fn lines(&self) -> super::UsedLines {
        Default::default()
    }
}
#[derive(Default)]
pub struct Uga;

impl Uga {
    pub fn new(
        _settings: Settings,
        _channels: &[u8],
        _store: &crate::station::Store,
    ) -> anyhow::Result<Self> {
        Ok(Self)
    }
}

impl Dialect for Uga {
    fn notice(&mut self, _notice: &Notice, _port: &mut Port) {}
}
