//! Sees each alarm from its QA to its QA+ or QA-.

use super::Settings;
use super::alarm::Alarm;
use crate::protocol::{ClientId, Port};
use crate::station::{JobId, JobInfo, Request, Task};

/// An outcome waits this long for an ELS that has lost its link: as long as the ELS waits for it.
const KEPT_SECONDS: f64 = 120.0;

pub struct Open {
    pub client: ClientId,
    /// I and D.
    pub ids: Vec<(char, String)>,
    pub has_failed: bool,
    parts: Vec<JobId>,
    ended: f64,
}

pub struct Dispatch {
    settings: Settings,
    pub page_channel: u8,
    pub tone_channel: u8,
    open: Vec<Open>,
}

impl Dispatch {
    pub fn new(settings: Settings, page_channel: u8, tone_channel: u8) -> Self {
        Self { settings, page_channel, tone_channel, open: Vec::new() }
    }

    /// Every job without an outcome on the two channels, whoever ordered it.
    pub fn jobs<'a>(&self, port: &'a Port) -> Vec<&'a JobInfo> {
        let channels = port
            .station()
            .channels()
            .filter(|it| [self.page_channel, self.tone_channel].contains(&it.number()));
        channels.flat_map(|channel| channel.begun().chain(channel.waiting())).collect()
    }

    /// Returns the parameters of the QA.
    pub fn accept(
        &mut self,
        alarm: &Alarm,
        client: ClientId,
        port: &mut Port,
    ) -> Vec<(char, String)> {
        let jobs = self.jobs(port);
        let (waiting, ahead) =
            (jobs.len(), jobs.iter().filter(|job| job.priority > alarm.priority()).count());
        let is_skipped = alarm.priority() == 0 && waiting > 0;
        let (parts, fault) = if is_skipped { (Vec::new(), None) } else { self.start(alarm, port) };

        let own_id = ('D', parts.first().unwrap_or(&0).to_string());
        let ids: Vec<_> =
            alarm.id.clone().map(|id| ('I', id)).into_iter().chain([own_id]).collect();
        let mut answer =
            [&ids[..], &[('A', waiting.to_string()), ('P', ahead.to_string())]].concat();
        answer.extend(
            fault
                .clone()
                .map(|fault| ('F', fault))
                .into_iter()
                .chain(is_skipped.then(|| ('O', String::new()))),
        );
        if let Some(reason) = fault
            .as_deref()
            .or(is_skipped.then_some("it has priority 0, and other jobs are waiting"))
        {
            port.complain(format!(
                "alarm {} is not sent in full: {reason}",
                alarm.id.as_deref().unwrap_or("without an id")
            ));
        }
        if !parts.is_empty() {
            self.open.push(Open { client, ids, has_failed: fault.is_some(), parts, ended: 0.0 });
        }
        answer
    }

    /// Returns the jobs and tasks that were started, and why any were not.
    fn start(&self, alarm: &Alarm, port: &mut Port) -> (Vec<JobId>, Option<String>) {
        if alarm.wants_encryption() {
            return (
                Vec::new(),
                Some("encryption is not supported, and the text is not sent in clear".into()),
            );
        }
        let can_express = port
            .station()
            .channel(self.page_channel)
            .is_some_and(|it| it.settings().pocsag.express_ric.is_some());
        if alarm.wants_express() && !can_express {
            port.complain(
                "there is no express_ric in [channel.pocsag], so each RIC gets the whole text",
            );
        }
        let radio = port.request(Request::Send(alarm.orders(
            self.page_channel,
            self.tone_channel,
            can_express,
        )));
        let (mut parts, mut fault) = radio
            .map_or_else(|refusal| (Vec::new(), Some(refusal.to_string())), |jobs| (jobs, None));
        for (medium, address) in &alarm.others {
            let Some(command) = self.settings.command.clone() else {
                fault.get_or_insert_with(|| format!("no command is configured for {medium}"));
                continue;
            };
            let fields = [("MEDIUM", *medium), ("ADDRESS", address), ("TEXT", alarm.text())];
            let environment = fields
                .map(|(name, value)| (format!("BOSMODEM_{name}"), value.replace('\0', "")))
                .into();
            let task = Task {
                command,
                environment,
                input: format!("{}\n", alarm.text()),
                limit: self.settings.timeout_seconds.float(),
            };
            parts.extend(port.request(Request::Run(task)).unwrap_or_default());
        }
        (parts, fault)
    }

    pub fn part_ended(&mut self, id: JobId, has_failed: bool, now: f64) {
        for alarm in self.open.iter_mut().filter(|alarm| alarm.parts.contains(&id)) {
            alarm.parts.retain(|&part| part != id);
            alarm.has_failed |= has_failed;
            alarm.ended = now;
        }
    }

    /// The alarms whose outcome is known, if there is anyone to tell.
    pub fn take_ended(&mut self, is_anyone_there: bool, now: f64) -> Vec<Open> {
        self.open.retain(|alarm| !alarm.parts.is_empty() || now - alarm.ended < KEPT_SECONDS);
        self.open.extract_if(.., |alarm| is_anyone_there && alarm.parts.is_empty()).collect()
    }
}
