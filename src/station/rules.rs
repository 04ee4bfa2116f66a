//! Actions: rules that run a command or pulse an output when something is heard.

use bosmodem_dsp::Heard;
use serde_json::Value;

use super::lines::Lines;
use super::{Command, Now, Outbox, Task};
use crate::config::{Action, Channel};
use crate::event::{Reception, address};
use crate::render::json;

/// Tone-only pages that wait for a text. Any more fire at once.
const MAX_WAITING: usize = 1000;

pub struct Rules {
    actions: Vec<Action>,
    /// Tone-only pages that may be the calls of an express alarm, and until when they wait.
    calls: Vec<(Reception, f64)>,
}

impl Rules {
    pub fn new(actions: &[Action]) -> Self {
        Self { actions: actions.to_vec(), calls: Vec::new() }
    }

    pub fn hear(
        &mut self,
        reception: &Reception,
        channel: &Channel,
        now: &Now,
        lines: &mut Lines,
        out: &mut Outbox,
    ) {
        let mut waits = false;
        if let (Heard::Pocsag(page), Some(express_ric)) =
            (reception.heard(), channel.pocsag.express_ric)
        {
            if page.ric == express_ric {
                // Also a text that is a duplicate belongs to the calls before it.
                let calls: Vec<_> = self
                    .calls
                    .extract_if(.., |(call, _)| call.channel == reception.channel)
                    .collect();
                for (mut call, _) in calls {
                    if let Heard::Pocsag(joined) = &mut call.event.heard {
                        (joined.text, joined.damaged) = (page.text.clone(), page.damaged);
                    }
                    self.fire(&call, |action| action.join_express, now, lines, out);
                }
            } else if page.text.is_none() && !reception.duplicate && self.calls.len() < MAX_WAITING
            {
                self.calls.push((
                    reception.clone(),
                    now.seconds + channel.pocsag.express_seconds.float(),
                ));
                waits = true;
            }
        }
        if !reception.duplicate {
            self.fire(reception, |action| !(waits && action.join_express), now, lines, out);
        }
    }

    /// A call whose text never came is an alarm all the same.
    pub fn tick(&mut self, now: &Now, lines: &mut Lines, out: &mut Outbox) {
        let overdue: Vec<_> =
            self.calls.extract_if(.., |(_, until)| now.seconds >= *until).collect();
        for (call, _) in overdue {
            self.fire(&call, |action| action.join_express, now, lines, out);
        }
    }

    fn fire(
        &self,
        reception: &Reception,
        is_due: impl Fn(&Action) -> bool,
        now: &Now,
        lines: &mut Lines,
        out: &mut Outbox,
    ) {
        for action in
            self.actions.iter().filter(|action| is_due(action) && applies(action, reception))
        {
            if let Some(output) = &action.output {
                lines.drive(output, true, Some(action.pulse_ms.milliseconds()), now, out);
            }
            if let (Some(command), Some(event)) = (&action.command, json::reception(reception)) {
                let task = Task {
                    command: command.clone(),
                    environment: environment(&event, reception),
                    input: format!("{event}\n"),
                    limit: action.timeout_seconds.float(),
                };
                out.commands.push(Command::Run { id: None, task });
            }
        }
    }
}

fn applies(action: &Action, reception: &Reception) -> bool {
    let heard = reception.heard();
    let address_fits = action.address.as_ref().is_none_or(|pattern| match heard {
        Heard::Pocsag(page) => pattern.matches_ric(page.ric.into()),
        _ => address(heard).is_some_and(|address| pattern.matches(&address)),
    });
    let fields_fit = || {
        let event = json::reception(reception).unwrap_or_default();
        action.fields.iter().all(|(name, wanted)| {
            event.get(name).is_some_and(|value| plain(value).eq_ignore_ascii_case(wanted))
        })
    };
    heard.kind().is_some_and(|kind| action.kind.is_none_or(|wanted| wanted == kind))
        && action.channel.is_none_or(|wanted| wanted == reception.channel)
        && address_fits
        && fields_fit()
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// Each JSON field as `BOSMODEM_<FIELD>`. A variable cannot hold NUL.
fn environment(event: &Value, reception: &Reception) -> Vec<(String, String)> {
    let fields =
        event.as_object().into_iter().flatten().map(|(name, value)| (name.as_str(), plain(value)));
    let fields = fields.chain(address(reception.heard()).map(|address| ("address", address)));
    fields
        .map(|(name, value)| (format!("BOSMODEM_{}", name.to_uppercase()), value.replace('\0', "")))
        .collect()
}
