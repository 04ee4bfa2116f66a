//! The socket in the state directory through which `bosmodem send` reaches a running station.

use std::fs::{self, File, Permissions};
use std::io::{self, Read};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::Arc;

use super::{CHUNK, Gate, MAX_CLIENTS, tcp};
use crate::io::spawn;

const NAME: &str = "control";

/// A socket's path has about 100 bytes. A longer one is reached through its folder's handle.
fn at_socket<T>(state_dir: &Path, action: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    match action(&state_dir.join(NAME)) {
        Err(error) if error.kind() == io::ErrorKind::InvalidInput && cfg!(target_os = "linux") => {
            let folder = File::open(state_dir)?;
            action(Path::new(&format!("/proc/self/fd/{}/{NAME}", folder.as_raw_fd())))
        }
        result => result,
    }
}

pub fn connect(state_dir: &Path) -> io::Result<UnixStream> {
    at_socket(state_dir, |path| UnixStream::connect(path))
}

/// The caller holds the state directory's lock, so a socket that is there is a dead one.
pub fn listen(state_dir: &Path, gate: Gate) -> io::Result<()> {
    fs::remove_file(state_dir.join(NAME)).ok();
    let listener = at_socket(state_dir, |path| UnixListener::bind(path))?;
    fs::set_permissions(state_dir.join(NAME), Permissions::from_mode(0o600))?;
    let seats = Arc::new(());
    spawn("control", move || {
        for stream in listener.incoming() {
            let (seat, gate) = (seats.clone(), gate.clone());
            let has_room = Arc::strong_count(&seats) <= MAX_CLIENTS;
            let served = stream.and_then(|stream| {
                if has_room {
                    spawn("control client", move || drop(serve(stream, &gate, seat)))
                } else {
                    Ok(())
                }
            });
            if served.is_err() {
                std::thread::sleep(std::time::Duration::from_millis(100));
            }
        }
    })
}

fn serve(stream: UnixStream, gate: &Gate, _seat: Arc<()>) -> io::Result<()> {
    let (writer, closer) = (stream.try_clone()?, stream.try_clone()?);
    let (session, outbound) =
        gate.connect("local", Some(Box::new(move || drop(closer.shutdown(Shutdown::Both)))));
    spawn("control writer", move || drop(tcp::write_all(writer, outbound, false)))?;
    let mut buffer = [0; CHUNK];
    while let count @ 1.. = (&stream).read(&mut buffer)? {
        session.received(&buffer[..count]);
    }
    Ok(())
}
