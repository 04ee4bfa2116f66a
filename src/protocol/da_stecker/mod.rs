use super::{Dialect, Port};
use crate::station::Notice;

#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {}

#[derive(Default)]
pub struct Dag;

impl Dag {
    pub fn new(_settings: Settings, _channels: &[u8]) -> anyhow::Result<Self> {
        Ok(Self)
    }
}

impl Dialect for Dag {
    fn notice(&mut self, _notice: &Notice, _port: &mut Port) {}
}
