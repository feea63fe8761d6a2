//! Man pages and shell completions, made from the same definitions as `--help`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

use crate::output;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(sidestep completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write a man page for every command
    #[command(after_help = "Example:\n  sidestep man-pages ~/.local/share/man/man1")]
    ManPages {
        /// The folder, which is made if it is missing
        folder: PathBuf,
    },
}

impl Command {
    pub fn run(self, mut program: clap::Command) -> anyhow::Result<ExitCode> {
        match self {
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut program, "sidestep", &mut script);
                output::text(String::from_utf8_lossy(&script))?;
            }
            Self::ManPages { folder } => std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(program, &folder))
                .with_context(|| format!("cannot write to {}", folder.display()))?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
