use super::{Dialect, Port};
use crate::station::Notice;

#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {}

#[derive(Default)]
pub struct Monitord;

impl Monitord {
    pub fn new(_settings: Settings) -> Self {
        Self
    }
}

impl Dialect for Monitord {
    fn notice(&mut self, _notice: &Notice, _port: &mut Port) {}
}
