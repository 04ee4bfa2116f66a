//! `bosmodem manuals`, which packaging uses.

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folder to write into
    folder: PathBuf,
}

pub fn run(Args { folder }: Args) -> anyhow::Result<()> {
    let write = || {
        std::fs::create_dir_all(&folder)?;
        clap_mangen::generate_to(super::Cli::command(), &folder)?;
        [Shell::Bash, Shell::Zsh, Shell::Fish].into_iter().try_for_each(|shell| {
            clap_complete::generate_to(shell, &mut super::Cli::command(), "bosmodem", &folder)
                .map(drop)
        })
    };
    write().with_context(|| format!("{} cannot be written", folder.display()))
}
