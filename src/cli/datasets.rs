//! `tune datasets`.

use super::failure::Failure;
use super::flags::Format;
use super::output::Console;
use crate::data::Builtin;
use crate::report::{machine, text};
use crate::store::document::to_json;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  TUNE_DATA_DIR=/data tune datasets")]
pub(super) struct DatasetsArgs {
    /// How the list is printed
    #[arg(long, default_value = "text")]
    format: Format,
}

pub(super) fn run(args: DatasetsArgs, console: &mut Console) -> Result<(), Failure> {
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
        Format::Json => {
            to_json(&serde_json::json!({"format": 1, "datasets": Builtin::ALL.iter().map(entry).collect::<Vec<_>>()}))
        }
        Format::Csv => machine::csv(HEADER, rows),
    })
}
