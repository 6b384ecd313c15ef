//! `tune report`.

use std::path::PathBuf;

use serde::Deserialize;

use super::{Console, Failure};
use crate::data::write_atomically;
use crate::experiment::folder::{REPORT_FILE, RESULT_FILE};
use crate::experiment::stored;
use crate::report::html;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  tune report run             writes run/report.html\n  tune report baseline.json   writes baseline.html"
)]
pub(super) struct ReportArgs {
    /// The folder that --out wrote, or a result in JSON
    dir: PathBuf,
}

#[derive(Deserialize)]
struct Kind {
    kind: Option<String>,
}

pub(super) fn run(args: ReportArgs, console: &mut Console) -> Result<(), Failure> {
    let (result, report) = match args.dir.is_file() {
        true => (args.dir.clone(), args.dir.with_extension("html")),
        false => (args.dir.join(RESULT_FILE), args.dir.join(REPORT_FILE)),
    };
    let page = match stored::read::<Kind>(&result)?.kind.as_deref() {
        None => html::run_page(&stored::read(&result)?),
        Some("compare") => html::compare_page(&stored::read(&result)?),
        Some(other) => {
            return Err(Failure::input(format!(
                "{}: reports are for run and compare, and this is from {other}",
                result.display()
            )));
        }
    };
    write_atomically(&report, page.as_bytes())
        .map_err(|error| Failure::input(format!("cannot write {}: {error}", report.display())))?;
    console.print(&format!("{}\n", crate::support::text::printable(&report.to_string_lossy())))
}
