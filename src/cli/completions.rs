//! `tune completions`.

use super::failure::Failure;
use super::output::Console;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  source <(tune completions bash)\n  tune completions fish > ~/.config/fish/completions/tune.fish"
)]
pub(super) struct CompletionsArgs {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

pub(super) fn run(args: CompletionsArgs, mut command: clap::Command, console: &mut Console) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "tune", &mut script);
    console.print(&String::from_utf8_lossy(&script))
}
