//! What has happened to a baseline's columns, and whether its model would miss them.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use crate::data::ColumnUse;
use crate::store::result::{Importance, RunResult};

/// A column is emptied when this share of the cells that it had filled are missing.
const EMPTIED_SHARE: f64 = 0.9;
/// A column with this share of the model's lead over guessing matters, unless its interval is over twice as wide as it.
const LARGE_SHARE: f64 = 0.1;

#[derive(Debug, Serialize)]
pub(crate) struct ColumnChange {
    pub(crate) column: String,
    pub(crate) change: Change,
    /// Whether this alone fails the check.
    pub(crate) failed: bool,
    #[serde(skip)]
    detail: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Change {
    Lost,
    Emptied,
    Retyped,
    Added,
}

impl Change {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Lost => "lost",
            Self::Emptied => "emptied",
            Self::Retyped => "retyped",
            Self::Added => "added",
        }
    }

    pub(crate) fn takes_it_away(self) -> bool {
        matches!(self, Self::Lost | Self::Emptied)
    }
}

impl ColumnChange {
    pub(super) fn in_words(&self) -> String {
        let detail = self.detail.as_ref().map(|detail| format!(": {detail}")).unwrap_or_default();
        format!("column {:?} is {}{detail}", self.column, self.change.name())
    }
}

/// Nothing is known of the columns of a baseline of version 0.1.
pub(super) fn changes(baseline: &RunResult, fresh: &RunResult, tolerance: f64) -> Vec<ColumnChange> {
    if baseline.columns.is_empty() {
        return Vec::new();
    }
    let lead = baseline.lead_over_guess().unwrap_or(f64::INFINITY);
    let is_important = |column: &&Importance| {
        let is_large = column.loss_increase >= (LARGE_SHARE * lead).max(-column.ci95[0]);
        column.loss_increase > tolerance && (column.is_clear() || is_large)
    };
    let important: HashSet<_> =
        baseline.importance.iter().flatten().filter(is_important).map(|it| &it.column).collect();

    let mut now: HashMap<_, _> = fresh.columns.iter().map(|column| (&column.name, column)).collect();
    let mut changes = Vec::new();
    for before in &baseline.columns {
        changes.extend(change(before, now.remove(&before.name)).map(|(change, detail)| {
            let failed = change.takes_it_away() && important.contains(&before.name);
            ColumnChange { column: before.name.clone(), change, failed, detail }
        }));
    }
    let added = fresh.columns.iter().filter(|column| now.contains_key(&column.name));
    changes.extend(added.map(|column| ColumnChange {
        column: column.name.clone(),
        change: Change::Added,
        failed: false,
        detail: Some(role(column)),
    }));
    changes
}

fn change(before: &ColumnUse, after: Option<&ColumnUse>) -> Option<(Change, Option<String>)> {
    let Some(after) = after else { return Some((Change::Lost, None)) };
    let was_and_is = Some(format!("was {}, now {}", role(before), role(after)));
    if before.gaps < 1.0 && after.gaps - before.gaps >= EMPTIED_SHARE * (1.0 - before.gaps) {
        let gaps = format!("{:.0}% of its cells are missing, from {:.0}%", 100.0 * after.gaps, 100.0 * before.gaps);
        Some((Change::Emptied, Some(gaps)))
    } else if before.kind.is_some() && after.kind.is_none() {
        Some((Change::Lost, was_and_is))
    } else {
        (before.kind != after.kind).then_some((Change::Retyped, was_and_is))
    }
}

fn role(column: &ColumnUse) -> String {
    match (&column.kind, &column.left_out) {
        (Some(kind), _) => kind.clone(),
        (None, reason) => format!("left out ({})", reason.as_deref().unwrap_or_default()),
    }
}
