//! `tune worker`.

use std::io::Write;
use std::path::PathBuf;

use super::signals;
use crate::arms::cluster::SOURCE_DIGEST;
use crate::arms::cluster::worker::serve;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example, which starts a worker on each thread of the cluster:\n  tune --dataset madelon --cluster tcp://127.0.0.1:8786"
)]
pub(super) struct ServeArgs {
    /// The data and the space, as the same build of tune sent them
    #[arg(required_unless_present = "source_digest")]
    problem: Option<PathBuf>,
    /// Print the digest of this build's sources, which must be the same on every machine
    #[arg(long, conflicts_with = "problem")]
    source_digest: bool,
}

pub(super) fn run(args: &ServeArgs) {
    match &args.problem {
        Some(problem) => {
            signals::catch();
            serve(problem, || signals::received().is_some());
        }
        None => {
            // Whoever asked takes silence for another build.
            let _ = writeln!(std::io::stdout(), "{SOURCE_DIGEST}");
        }
    }
}
