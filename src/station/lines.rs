//! Named inputs and outputs. The configuration binds them to hardware; an unbound one is only state.

use std::collections::BTreeMap;

use super::{Command, Now, Outbox};

#[derive(Debug, Default)]
pub struct Lines {
    inputs: BTreeMap<String, bool>,
    /// The outputs that are on, and when each goes off.
    outputs: BTreeMap<String, f64>,
}

impl Lines {
    pub fn is_on(&self, name: &str) -> bool {
        self.outputs.contains_key(name) || self.inputs.get(name) == Some(&true)
    }

    pub fn sense(&mut self, name: String, on: bool) {
        self.inputs.insert(name, on);
    }

    /// Switches an output; with `seconds`, only for that long.
    pub fn drive(
        &mut self,
        name: &str,
        on: bool,
        seconds: Option<f64>,
        now: &Now,
        out: &mut Outbox,
    ) {
        let before = if on {
            self.outputs.insert(name.into(), now.seconds + seconds.unwrap_or(f64::INFINITY))
        } else {
            self.outputs.remove(name)
        };
        if before.is_some() != on {
            out.commands.push(Command::SetLine { name: name.into(), on });
        }
    }

    pub fn tick(&mut self, now: &Now, out: &mut Outbox) {
        self.switch_off(now.seconds, out);
    }

    pub fn release(&mut self, out: &mut Outbox) {
        self.switch_off(f64::INFINITY, out);
    }

    fn switch_off(&mut self, due_by: f64, out: &mut Outbox) {
        let due = self.outputs.extract_if(.., |_, off_at| *off_at <= due_by);
        out.commands.extend(due.map(|(name, _)| Command::SetLine { name, on: false }));
    }
}
