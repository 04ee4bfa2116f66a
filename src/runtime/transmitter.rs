//! The thread that keys a channel, plays a transmission, and says when its last sample has left.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bosmodem_dsp::Resampler;
use crossbeam_channel::{Receiver, Sender, select};

use crate::io::sound::{Link, Passage, Playback, Tap};
use crate::io::wires::ptt::{Lease, Ptt};
use crate::io::{PartReporter, Reporter, spawn};
use crate::station::health::Part;
use crate::station::{AUDIO_RATE, Audio, ChannelSettings, Command, Report, Transmission};

const BUSY_POLL: Duration = Duration::from_millis(4);
const IDLE_POLL: Duration = Duration::from_secs(1);

enum Source {
    Samples(std::iter::Peekable<Box<dyn Iterator<Item = f32> + Send>>),
    Live(Option<Box<Passage>>),
}

struct Sending {
    ticket: u64,
    source: Source,
    /// Gaps in the output do no harm until then.
    lead_ends: Instant,
    dropouts: u64,
}

enum State {
    Sending(Sending),
    /// The last sample has left, and the transmitter stays keyed until then.
    Tail(Instant),
}

pub struct Transmitter {
    channel: u8,
    tail: Duration,
    ptt: Ptt,
    received: Tap,
    voice: Tap,
    reporter: Reporter,
    health: PartReporter,
    playback: Link<Playback>,
    callbacks: u64,
    keyed: Option<(Lease, State)>,
}

impl Transmitter {
    /// `received` and `voice` are the audio of the radio and of the operator.
    pub fn start(
        channel: &ChannelSettings,
        mut links: Receiver<Link<Playback>>,
        ptt: Ptt,
        received: Tap,
        voice: Tap,
        reporter: &Reporter,
    ) -> std::io::Result<Sender<Command>> {
        let mut transmitter = Self {
            channel: channel.number,
            tail: Duration::from_secs_f64(channel.tail_seconds),
            ptt,
            received,
            voice,
            reporter: reporter.clone(),
            health: reporter.of(Some(channel.number), Part::Output),
            playback: Err("the output is not open yet".into()),
            callbacks: 0,
            keyed: None,
        };
        let (sender, commands) = crossbeam_channel::unbounded();
        spawn("transmitter", move || {
            loop {
                select! {
                    recv(links) -> link => match link {
                        Ok(link) => transmitter.relink(link),
                        Err(_) => links = crossbeam_channel::never(),
                    },
                    recv(commands) -> command => match command {
                        Ok(Command::Transmit { transmission, .. }) => transmitter.transmit(transmission),
                        Ok(_) => drop(transmitter.unkey()),
                        Err(_) => return,
                    },
                    default(if transmitter.keyed.is_some() { BUSY_POLL } else { IDLE_POLL }) => {}
                }
                if let Err(reason) = transmitter.advance() {
                    transmitter.fail(reason);
                }
            }
        })?;
        Ok(sender)
    }

    fn relink(&mut self, link: Link<Playback>) {
        self.fail("the output was lost".into());
        self.health.sort(link.as_ref());
        self.playback = link;
    }

    /// Returns the ticket of the transmission that this cuts short.
    fn unkey(&mut self) -> Option<u64> {
        let (lease, state) = self.keyed.take()?;
        drop(lease);
        self.playback.iter_mut().for_each(Playback::discard);
        if let State::Sending(sending) = state { Some(sending.ticket) } else { None }
    }

    fn fail(&mut self, reason: String) {
        if let Some(ticket) = self.unkey() {
            self.report(ticket, Err(reason));
        }
    }

    fn report(&self, ticket: u64, result: Result<(), String>) {
        self.reporter.send(Report::Transmitted { channel: self.channel, ticket, result });
    }

    fn transmit(&mut self, transmission: Transmission) {
        let ticket = transmission.ticket;
        match self.begin(transmission) {
            Ok(keyed) => self.keyed = Some(keyed),
            Err(reason) => {
                self.unkey();
                self.report(ticket, Err(reason));
            }
        }
    }

    fn begin(
        &mut self,
        Transmission { ticket, lead, level, audio }: Transmission,
    ) -> Result<(Lease, State), String> {
        let playback = self.playback.as_mut().map_err(|reason| reason.clone())?;
        if matches!(self.keyed, Some((_, State::Sending(_)))) {
            playback.discard();
        }
        let rate = playback.rate;
        let finite = |samples: Box<dyn Iterator<Item = f32> + Send>| {
            let carrier = std::iter::repeat_n(0.0, (lead * f64::from(rate)) as usize);
            let all: Box<dyn Iterator<Item = f32> + Send> =
                Box::new(carrier.chain(samples.map(move |x| x * level)));
            Source::Samples(all.peekable())
        };
        let live = |tap| {
            Passage::new(tap, playback, level).map(|passage| Source::Live(Some(Box::new(passage))))
        };
        let source = match audio {
            Audio::Signal(signal) => Ok(finite(Box::new(signal.samples(rate)))),
            Audio::Speech(clips) => Resampler::new(AUDIO_RATE, rate)
                .map(|resampler| finite(Box::new(speech(clips, resampler)))),
            Audio::Carrier => Ok(Source::Live(None)),
            Audio::Received => live(&self.received),
            Audio::Operator => live(&self.voice),
        };
        let source = source.map_err(|error| error.to_string())?;
        // The lease of the tail is kept if it is still good, so the radio never notices the change.
        let lease = self.keyed.take().map(|(lease, _)| lease).filter(|lease| lease.check().is_ok());
        let lease = lease.map_or_else(|| self.ptt.key(), Ok)?;
        let lead_ends = Instant::now() + Duration::from_secs_f64(lead);
        Ok((
            lease,
            State::Sending(Sending { ticket, source, lead_ends, dropouts: playback.dropouts() }),
        ))
    }

    fn advance(&mut self) -> Result<(), String> {
        let (Some((lease, state)), Ok(playback)) = (&mut self.keyed, &mut self.playback) else {
            return Ok(());
        };
        lease.check()?;
        if std::mem::replace(&mut self.callbacks, playback.callbacks()) != self.callbacks {
            lease.renew();
        }
        match state {
            State::Tail(until) if Instant::now() >= *until => self.keyed = None,
            State::Tail(_) => {}
            State::Sending(Sending { source: Source::Live(passage), .. }) => {
                passage.iter_mut().for_each(|it| it.pass(playback))
            }
            State::Sending(Sending {
                source: Source::Samples(samples),
                ticket,
                lead_ends,
                dropouts,
            }) => {
                playback.write(samples);
                if Instant::now() < *lead_ends {
                    *dropouts = playback.dropouts();
                }
                // After a gap the rest is still sent: an alarm may well get through all the same.
                if samples.peek().is_none() && playback.has_played() {
                    let (ticket, is_whole) = (*ticket, playback.dropouts() == *dropouts);
                    *state = State::Tail(Instant::now() + self.tail);
                    self.report(
                        ticket,
                        if is_whole {
                            Ok(())
                        } else {
                            Err("the soundcard left a gap in the signal".into())
                        },
                    );
                }
            }
        }
        Ok(())
    }
}

/// The clips at another rate, converted as they are needed.
fn speech(clips: Vec<Arc<[f32]>>, mut resampler: Resampler) -> impl Iterator<Item = f32> + Send {
    const PIECE: usize = 1024;
    let pieces = clips
        .into_iter()
        .flat_map(|clip| (0..clip.len()).step_by(PIECE).map(move |at| (clip.clone(), at)));
    pieces.flat_map(move |(clip, at)| {
        let mut samples = Vec::new();
        resampler.push(&clip[at..clip.len().min(at + PIECE)], &mut samples);
        samples
    })
}
