//! Cuts each client's bytes into lines of bounded length.

use std::collections::BTreeMap;

use super::ClientId;

/// The longest command line, in bytes. The RCA's own buffer holds 300.
pub const MAX_LINE: usize = 8192;

/// A line was longer than [`MAX_LINE`]. It is reported as soon as that is clear, and the rest
/// of it is skipped.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("a line is longer than {MAX_LINE} bytes")]
pub struct TooLong;

#[derive(Debug, Default)]
pub struct Splitter {
    /// `None` while the rest of a long line is skipped.
    partial: BTreeMap<ClientId, Option<Vec<u8>>>,
}

impl Splitter {
    /// The lines that `bytes` complete, without their CR or LF. Empty lines do not count.
    pub fn split(&mut self, client: ClientId, bytes: &[u8]) -> Vec<Result<Vec<u8>, TooLong>> {
        let partial = self.partial.entry(client).or_insert(Some(Vec::new()));
        let mut lines = Vec::new();
        for &byte in bytes {
            match (byte, &mut *partial) {
                (b'\r' | b'\n', _) => lines
                    .extend(partial.replace(Vec::new()).filter(|line| !line.is_empty()).map(Ok)),
                (_, Some(line)) if line.len() < MAX_LINE => line.push(byte),
                (_, _) => lines.extend(partial.take().map(|_| Err(TooLong))),
            }
        }
        lines
    }

    /// Drops what a client left unfinished.
    pub fn forget(&mut self, client: ClientId) {
        self.partial.remove(&client);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clients_do_not_mix_and_a_long_line_costs_only_itself() {
        let mut splitter = Splitter::default();
        assert_eq!(splitter.split(1, b"pi"), []);
        assert_eq!(splitter.split(2, &[b'x'; 3 * MAX_LINE]), [Err(TooLong)]);
        assert_eq!(splitter.split(1, b"ng\r\n"), [Ok(b"ping".to_vec())]);
        assert_eq!(splitter.split(2, b"xx\nok\n"), [Ok(b"ok".to_vec())]);
    }
}
