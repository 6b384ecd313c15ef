//! `tune datasets`, `tune worker` and `tune completions`.

use std::path::PathBuf;

use clap::CommandFactory;

use super::flags::Format;
use super::{Cli, Console, Failure};
use crate::data::Builtin;
use crate::report::{machine, text};
use crate::search::Clock;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  TUNE_DATA_DIR=/data tune datasets")]
pub(super) struct DatasetsArgs {
    /// How the list is printed
    #[arg(long, default_value = "text")]
    format: Format,
}

pub(super) fn datasets(args: DatasetsArgs, console: &mut Console) -> Result<(), Failure> {
    const HEADER: [&str; 6] = ["name", "rows", "features", "classes", "budget", "source"];
    let folder = Builtin::folder();
    let source = |builtin: &Builtin| match (builtin.is_embedded(), builtin.is_in(&folder)) {
        (true, _) => "embedded".into(),
        (false, true) => format!("in {}", folder.display()),
        (false, false) => "downloaded on first use".into(),
    };
    let rows = Builtin::ALL.iter().map(|builtin| {
        let [rows, features, classes] =
            [builtin.rows, builtin.features, builtin.classes.len()].map(|count| count.to_string());
        [builtin.name.into(), rows, features, classes, format!("{}s", builtin.budget), source(builtin)]
    });
    let entry = |builtin: &Builtin| {
        let Builtin { name, rows, features, classes, budget, .. } = builtin;
        serde_json::json!({"name": name, "rows": rows, "features": features, "classes": classes, "budget": budget, "source": source(builtin)})
    };
    console.print(&match args.format {
        Format::Text => text::finish(&text::table(HEADER, &[1, 2, 3, 4], rows)),
        Format::Json => machine::json(
            &serde_json::json!({"format": 1, "datasets": Builtin::ALL.iter().map(entry).collect::<Vec<_>>()}),
        ),
        Format::Csv => machine::csv(HEADER, rows),
    })
}

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example, which starts a worker on each thread of the cluster:\n  tune --dataset madelon --cluster tcp://127.0.0.1:8786"
)]
pub(super) struct WorkerArgs {
    /// The data and the space, as the same version of tune sent them
    problem: PathBuf,
}

pub(super) fn worker(args: WorkerArgs, clock: &Clock) -> Result<(), Failure> {
    clock.catch_signals();
    crate::arms::cluster::worker::serve(&args.problem, || clock.signal().is_some());
    Ok(())
}

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  source <(tune completions bash)\n  tune completions fish > ~/.config/fish/completions/tune.fish"
)]
pub(super) struct CompletionsArgs {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

pub(super) fn completions(args: CompletionsArgs, console: &mut Console) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tune", &mut script);
    console.print(&String::from_utf8_lossy(&script))
}
