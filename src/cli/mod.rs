//! The command line: one module per subcommand.

mod decode;
mod multimon;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Software modem for German emergency-service (BOS) radio
#[derive(Debug, Parser)]
#[command(name = "bosmodem", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Decode audio files or a pipe
    Decode(decode::Args),
    /// Decode with the flags and the output of multimon-ng
    Multimon(multimon::Args),
}

/// Runs the program with the arguments of this process. The exit status is 0 for success,
/// 1 for a failure and 2 for a wrong call.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse_from(arguments()).command {
        Command::Decode(args) => decode::run(args),
        Command::Multimon(args) => multimon::run(args),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("bosmodem: {error:#}");
        ExitCode::FAILURE
    })
}

/// Started through a link named `multimon-ng`, the program is its `multimon` subcommand.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    let name = arguments.first().and_then(|program| Path::new(program).file_stem());
    if name.is_some_and(|name| name == "multimon-ng") {
        arguments.insert(1, "multimon".into());
    }
    arguments
}
