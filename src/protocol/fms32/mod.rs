use super::{Dialect, Port};
use crate::station::Notice;

#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {}

#[derive(Default)]
pub struct Fms32;

impl Fms32 {}

impl Dialect for Fms32 {
    fn notice(&mut self, _notice: &Notice, _port: &mut Port) {}
}
