//! A pseudo-terminal behind a link with a stable name: the virtual COM port.
//!
//! It counts as one client from the moment that someone opens it until the last one closes it.
//! Nothing is written in between, and what a client left unread is thrown away.

use std::fs::{self, Permissions};
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, bail};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{
    LocalModes, OptionalActions, QueueSelector, Termios, tcflush, tcgetattr, tcsetattr,
};

use super::{CHUNK, Gate, Outbound, Outgoing};
use crate::io::spawn;

/// Nothing signals that the port has been opened, so it is looked at this often.
const LOOK: Duration = Duration::from_millis(10);
/// A client whose buffer stays full for this long does not read.
const STUCK: Timespec = Timespec { tv_sec: 5, tv_nsec: 0 };
const AT_ONCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 0 };

/// The link, which is removed when this is dropped.
pub struct Link {
    path: PathBuf,
    target: PathBuf,
}

impl Drop for Link {
    fn drop(&mut self) {
        if fs::read_link(&self.path).is_ok_and(|target| target == self.target) {
            fs::remove_file(&self.path).ok();
        }
    }
}

pub fn open(path: &Path, gate: Gate) -> anyhow::Result<Link> {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC)?;
    rustix::io::ioctl_fionbio(&master, true)?;
    grantpt(&master)?;
    unlockpt(&master)?;
    let target = PathBuf::from(ptsname(&master, Vec::new())?.into_string()?);

    // The master reports a hang-up only once the other end has been open.
    let slave =
        rustix::fs::open(&target, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
    let mut raw = tcgetattr(&slave)?;
    raw.make_raw();
    tcsetattr(&slave, OptionalActions::Now, &raw)?;
    drop(slave);
    // An ELS that runs as another user gets in by joining our group.
    if std::os::unix::fs::chown(&target, None, Some(rustix::process::getegid().as_raw())).is_ok() {
        fs::set_permissions(&target, Permissions::from_mode(0o660))?;
    }

    match fs::symlink_metadata(path) {
        Ok(found) if found.is_symlink() => fs::remove_file(path)?,
        Ok(_) => bail!("{} exists and is not a link; choose another name", path.display()),
        Err(_) => {}
    }
    let terminal = Terminal { master, raw, gate };
    spawn("pty", move || terminal.run())?;
    std::os::unix::fs::symlink(&target, path)
        .with_context(|| format!("the link {} cannot be made", path.display()))?;
    Ok(Link { path: path.into(), target })
}

struct Terminal {
    master: OwnedFd,
    raw: Termios,
    gate: Gate,
}

impl Terminal {
    fn run(&self) {
        loop {
            // A client that wrote and left at once has still left its command.
            let state = self.wait(PollFlags::IN, Some(&AT_ONCE));
            if state.contains(PollFlags::IN) || !state.contains(PollFlags::HUP) {
                self.serve();
            } else {
                std::thread::sleep(LOOK);
            }
        }
    }

    fn wait(&self, wanted: PollFlags, timeout: Option<&Timespec>) -> PollFlags {
        let mut watched = [PollFd::new(&self.master, wanted)];
        while poll(&mut watched, timeout) == Err(Errno::INTR) {}
        watched[0].revents()
    }

    fn serve(&self) {
        let (session, outbound) = self.gate.connect("pseudo-terminal", None);
        let gone = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| self.write_all(outbound, &gone));
            let mut buffer = [0; CHUNK];
            loop {
                self.wait(PollFlags::IN, None);
                match rustix::io::read(&self.master, &mut buffer) {
                    Ok(count @ 1..) => session.received(&buffer[..count]),
                    Err(Errno::AGAIN | Errno::INTR) => {}
                    Ok(_) | Err(_) => break,
                }
            }
            gone.store(true, Relaxed);
            self.discard_unread(&self.raw);
            drop(session);
        });
        // A write may have been under way during the first time.
        self.discard_unread(&tcgetattr(&self.master).unwrap_or(self.raw.clone()));
    }

    /// The first call empties what is on its way, the second what has arrived at the other end.
    fn discard_unread(&self, settings: &Termios) {
        tcflush(&self.master, QueueSelector::OFlush).ok();
        tcsetattr(&self.master, OptionalActions::Flush, settings).ok();
    }

    fn write_all(&self, outbound: Outbound, gone: &AtomicBool) {
        for item in outbound {
            let Outgoing::Bytes(bytes) = item else { continue };
            let Ok(mut settings) = tcgetattr(&self.master) else { continue };
            // With echo on, our own lines would come back as commands.
            if settings.local_modes.contains(LocalModes::ECHO) {
                settings.local_modes.remove(LocalModes::ECHO);
                tcsetattr(&self.master, OptionalActions::Now, &settings).ok();
            }
            let mut rest = &bytes[..];
            while !rest.is_empty() && !gone.load(Relaxed) {
                match rustix::io::write(&self.master, rest) {
                    Ok(count) => rest = &rest[count..],
                    Err(Errno::AGAIN) if self.wait(PollFlags::OUT, Some(&STUCK)).is_empty() => {
                        tracing::warn!(
                            "port {}: the client does not read, so older output is thrown away",
                            self.gate.name
                        );
                        self.discard_unread(&settings);
                        break;
                    }
                    Err(Errno::AGAIN | Errno::INTR) => {}
                    Err(_) => break,
                }
            }
        }
    }
}
