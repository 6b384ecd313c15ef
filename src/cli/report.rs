//! `tune report`.

use std::path::PathBuf;

use serde::Deserialize;

use super::failure::Failure;
use super::output::Console;
use crate::report::html;
use crate::store::comparison::RandomComparison;
use crate::store::folder::{REPORT_FILE, RESULT_FILE};
use crate::store::{document, write_atomically};
use crate::support::text::shell_path;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  tune report run             writes run/report.html\n  tune report baseline.json   writes baseline.html"
)]
pub(super) struct ReportArgs {
    /// The folder that --out wrote, or a result in JSON
    dir: PathBuf,
}

#[derive(Deserialize)]
struct Label {
    kind: Option<String>,
}

pub(super) fn run(args: ReportArgs, console: &mut Console) -> Result<(), Failure> {
    let (result, report) = match args.dir.is_file() {
        true => (args.dir.clone(), args.dir.with_extension("html")),
        false => (args.dir.join(RESULT_FILE), args.dir.join(REPORT_FILE)),
    };
    let page = match document::read::<Label>(&result)?.kind.as_deref() {
        None => html::run_page(&document::read(&result)?),
        Some("compare") => html::compare_page(&document::read(&result)?),
        Some(RandomComparison::KIND) => html::random_page(&document::read(&result)?),
        Some(other) => {
            return Err(Failure::input(format!(
                "{}: reports are for run and compare, and this is from {other}",
                shell_path(&result)
            )));
        }
    };
    write_atomically(&report, page.as_bytes())
        .map_err(|error| Failure::input(format!("cannot write {}: {error}", shell_path(&report))))?;
    console.print(&format!("{}\n", crate::support::text::printable(&report.to_string_lossy())))
}
