//! The ALM telegram: what it says, and the orders that carry it out.

use std::collections::BTreeMap;

use bosmodem_dsp::din66003;
use bosmodem_dsp::pocsag::{Function, Ric};
use bosmodem_dsp::selcall::ToneSequence;
use bosmodem_dsp::siren::Siren;

use super::frame::{GS, US};
use crate::station::{Message, Order};

/// The parameters of a telegram or sub-telegram, by their letter.
pub struct Parameters<'a>(BTreeMap<char, &'a str>);

impl<'a> Parameters<'a> {
    /// The name of `part`, and its parameters, each of which `letters` must allow for that name.
    pub fn split(
        part: &'a str,
        letters: impl Fn(&str) -> Option<&'static str>,
    ) -> Result<(&'a str, Self), String> {
        let mut fields = part.split(US);
        let name = fields.next().unwrap_or_default().trim();
        let letters = letters(name).ok_or_else(|| format!("{name:?} is not a known telegram"))?;
        let mut parameters = BTreeMap::new();
        for field in fields.filter(|field| !field.is_empty()) {
            let letter = field
                .chars()
                .next()
                .filter(|&it| letters.contains(it))
                .ok_or_else(|| format!("{name} has no parameter {field:?}"))?;
            if parameters.insert(letter, &field[1..]).is_some() {
                return Err(format!("{name} has parameter {letter} twice"));
            }
        }
        Ok((name, Self(parameters)))
    }

    fn read<T>(
        &self,
        letter: char,
        read: impl Fn(&str) -> Option<T>,
        expected: &str,
    ) -> Result<Option<T>, String> {
        self.0
            .get(&letter)
            .map(|value| {
                read(value.trim()).ok_or_else(|| format!("{letter} is {value:?}, not {expected}"))
            })
            .transpose()
    }

    /// A switch that is named without a value is on.
    pub fn switch(&self, letter: char) -> Result<Option<bool>, String> {
        self.read(letter, |value| matches!(value, "" | "0" | "1").then_some(value != "0"), "0 or 1")
    }
}

/// What an alarm sets for all its RICs, and each RIC can set for itself.
#[derive(Debug, Clone)]
struct Paging {
    priority: u8,
    function: Function,
    express: bool,
    encrypt: bool,
    text: String,
}

impl Paging {
    fn overridden(&self, by: &Parameters) -> Result<Self, String> {
        Ok(Self {
            priority: by
                .read('P', |value| value.parse().ok().filter(|_| value.len() == 1), "0 to 9")?
                .unwrap_or(self.priority),
            function: by.read('U', |value| value.parse().ok(), "A to D")?.unwrap_or(self.function),
            express: by.switch('S')?.unwrap_or(self.express),
            encrypt: by.switch('C')?.unwrap_or(self.encrypt),
            text: by.0.get(&'T').map_or(self.text.clone(), |&text| text.into()),
        })
    }
}

#[derive(Debug)]
pub struct Alarm {
    pub id: Option<String>,
    general: Paging,
    pages: Vec<(Ric, Paging)>,
    calls: Vec<Message>,
    /// E-mail, SMS and TETRA, each with its address.
    pub others: Vec<(&'static str, String)>,
}

fn letters(name: &str) -> Option<&'static str> {
    [("ALM", "IPUSCT"), ("R", "AMUTSCP"), ("F", "TSZPK"), ("E", "A"), ("M", "A"), ("D", "A")]
        .into_iter()
        .find(|it| it.0 == name)
        .map(|it| it.1)
}

impl Alarm {
    pub fn parse(telegram: &str) -> Result<Self, String> {
        let mut parts = telegram.split(GS).map(|part| Parameters::split(part, letters));
        let (_, head) = parts.next().ok_or("it is empty")??;
        let general = Paging {
            priority: 0,
            function: Function::A,
            express: false,
            encrypt: false,
            text: String::new(),
        }
        .overridden(&head)?;
        let mut alarm = Self {
            id: head.0.get(&'I').map(|&id| id.into()),
            general,
            pages: Vec::new(),
            calls: Vec::new(),
            others: Vec::new(),
        };
        for part in parts {
            let (name, parameters) = part?;
            let address = || {
                parameters
                    .read('A', |value| (!value.is_empty()).then(|| value.to_owned()), "an address")?
                    .ok_or(format!("{name} needs A"))
            };
            match name {
                "R" => alarm.pages.push((
                    address()?.parse().map_err(|error| format!("{error}"))?,
                    alarm.paging(&parameters)?,
                )),
                "F" => alarm.calls.extend(calls(&parameters)?),
                "E" => alarm.others.push(("email", address()?)),
                "M" => alarm.others.push(("sms", address()?)),
                "D" => alarm.others.push(("tetra", address()?)),
                _ => return Err("ALM stands inside ALM".into()),
            }
        }
        let is_empty = alarm.pages.is_empty() && alarm.calls.is_empty() && alarm.others.is_empty();
        if is_empty { Err("it names no recipient".into()) } else { Ok(alarm) }
    }

    /// A siren's receiver gets no text but its own, and neither it nor a tone-only pager knows express alarms.
    fn paging(&self, parameters: &Parameters) -> Result<Paging, String> {
        let paging = self.general.overridden(parameters)?;
        Ok(
            match parameters.read(
                'M',
                |value| ["N", "A", "S"].into_iter().find(|&it| it == value),
                "N, A or S",
            )? {
                Some("S") if parameters.0.contains_key(&'T') => Paging { express: false, ..paging },
                Some("S" | "N") => Paging { text: String::new(), express: false, ..paging },
                _ => paging,
            },
        )
    }

    pub fn text(&self) -> &str {
        &self.general.text
    }

    pub fn wants_encryption(&self) -> bool {
        let is_overridden = !self.pages.is_empty() && self.others.is_empty();
        self.pages.iter().any(|(_, paging)| paging.encrypt)
            || self.general.encrypt && !is_overridden
    }

    pub fn wants_express(&self) -> bool {
        self.pages.iter().any(|(_, paging)| paging.express)
    }

    /// The highest of its parts'.
    pub fn priority(&self) -> u8 {
        let of_the_rest =
            (!self.calls.is_empty() || !self.others.is_empty()).then_some(self.general.priority);
        self.pages.iter().map(|(_, paging)| paging.priority).chain(of_the_rest).max().unwrap_or(0)
    }

    /// Without `can_express`, each RIC gets the whole text.
    pub fn orders(&self, page_channel: u8, tone_channel: u8, can_express: bool) -> Vec<Order> {
        let mut orders: Vec<Order> = Vec::new();
        for (ric, Paging { priority, function, express, text, .. }) in &self.pages {
            let text: String = text.chars().map(sendable).collect();
            let order =
                |message| Order { priority: *priority, ..Order::new(page_channel, message) };
            if !(*express && can_express) || text.is_empty() {
                orders.push(order(Message::page(*ric, *function, &text)));
                continue;
            }
            let same_alarm = orders.iter_mut().find_map(|order| match &mut order.message {
                Message::Express { calls, text: its_text }
                    if *its_text == text && order.priority == *priority =>
                {
                    Some(calls)
                }
                _ => None,
            });
            match same_alarm {
                Some(calls) => calls.push((*ric, *function)),
                None => {
                    orders.push(order(Message::Express { calls: vec![(*ric, *function)], text }))
                }
            }
        }
        let call = |message: &Message| Order {
            priority: self.general.priority,
            ..Order::new(tone_channel, message.clone())
        };
        orders.into_iter().chain(self.calls.iter().map(call)).collect()
    }
}

/// An alarm must not fail for an accent in a street's name.
fn sendable(character: char) -> char {
    const ACCENTED: &str = "àáâãåçèéêëìíîïñòóôõøùúûýÀÁÂÇÈÉÊ\u{A0}";
    const PLAIN: &str = "aaaaaceeeeiiiinooooouuuyAAACEEE ";
    let plain = || {
        ACCENTED
            .chars()
            .zip(PLAIN.chars())
            .find(|(accented, _)| *accented == character)
            .map_or('?', |(_, plain)| plain)
    };
    din66003::encode(character).map_or_else(plain, |_| character)
}

fn calls(parameters: &Parameters) -> Result<Vec<Message>, String> {
    let call = |&letter: &char| {
        let five_tones =
            |value: &str| value.parse::<ToneSequence>().ok().filter(|_| value.len() == 5);
        let digits = parameters
            .read(letter, five_tones, "five of 0-9 and A-E")?
            .ok_or("a call is missing")?
            .into();
        Ok(match letter {
            'S' => Message::siren(digits, Siren::Fire),
            'Z' => Message::siren(digits, Siren::CivilDefence),
            'P' => Message::siren(digits, Siren::Test),
            'K' => Message::busy_tone(digits),
            _ => Message::alarm(digits),
        })
    };
    if parameters.0.is_empty() {
        Err("F names no call".into())
    } else {
        parameters.0.keys().map(call).collect()
    }
}
