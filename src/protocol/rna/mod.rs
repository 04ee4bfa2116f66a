use super::{Dialect, Port};
use crate::station::Notice;

#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {}

#[derive(Default)]
pub struct Rna;

impl Rna {
    pub fn new(_settings: Settings, _store: &crate::station::Store) -> anyhow::Result<Self> {
        Ok(Self)
    }
}

impl Dialect for Rna {
    fn notice(&mut self, _notice: &Notice, _port: &mut Port) {}
}
