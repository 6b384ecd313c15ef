//! One self-contained page: no script, and nothing fetched. `maud` escapes every value that goes in.

mod arms;
mod chart;
mod columns;
mod compare;
mod curves;
mod effects;
mod evaluation;
mod frame;
mod goals;
mod open;
mod run;

pub(crate) use compare::page as compare_page;
pub(crate) use compare::random_page;
pub(crate) use run::page as run_page;

use crate::search::Found;
use crate::store::folder::{self, FolderError, REPORT_FILE};

impl Found {
    /// Writes `report.html` in the folder that holds this result, if one does.
    pub fn write_report(&self) -> Result<(), FolderError> {
        // A run that had finished before is only shown, and its folder may be read-only.
        let report = self.folder.as_ref().map(|path| path.join(REPORT_FILE));
        let report = report.filter(|report| !(self.is_earlier && report.exists()));
        report.map_or(Ok(()), |report| folder::write(report, &run_page(&self.result)))
    }
}
