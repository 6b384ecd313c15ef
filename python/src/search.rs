//! A search for a model of a table.

use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use pyo3::prelude::*;
use shrr::{CancelToken, Found, InputColumns, NamedOption, Progress, Search};

use crate::background::Background;
use crate::column::{Column, Reading, table};
use crate::errors::{search_error, value_error};
use crate::model::Model;
use crate::options::{Common, choice};
use crate::scorer::Scorer;
use crate::spelling::for_estimator;

/// How long Ctrl-C waits for the best so far. Only preparing a large table takes longer to stop, and it has none.
const PATIENCE: Duration = Duration::from_millis(700);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct TableOptions {
    target: String,
    task: String,
    reading: Reading,
    /// The columns of `X`: how many, and their names or other labels.
    inputs: (usize, Option<Vec<String>>, Option<Vec<String>>),
    /// A name or a path; or else the blocks, as JSON.
    space: Option<PathBuf>,
    blocks: Option<String>,
    metric: Option<String>,
    scorer: Option<Scorer>,
    engine: String,
    independent_splits: bool,
    ensemble: bool,
    test_fraction: f64,
    holdout: Option<f64>,
    weight: Option<String>,
    group_by: Option<String>,
    group_duplicates: bool,
    order_by: Option<String>,
    cluster: Option<String>,
    /// The seconds that making the columns took.
    spent: f64,
}

#[pyclass(frozen, get_all, module = "shrr._native")]
pub(crate) struct Searched {
    /// As JSON. None if an interruption came before any score.
    result: Option<String>,
    model: Option<Model>,
    /// What ended the search early, such as `KeyboardInterrupt`, for the caller to raise once it has kept the result.
    interruption: Option<Py<PyAny>>,
}

/// `on_note` is called with each line that the command would print about its work.
#[pyfunction]
pub(crate) fn search(
    python: Python<'_>,
    columns: Vec<Column>,
    common: Common,
    options: TableOptions,
    on_note: Bound<'_, PyAny>,
) -> PyResult<Searched> {
    let (cancel, (sender, notes)) = (CancelToken::new(), mpsc::channel());
    let search = configured(columns, common, options)?;
    let search = search.cancel_token(&cancel).on_progress(move |progress| send_note(progress, &sender));
    let work = Background::start(|| search.run().map_err(|error| search_error(error, for_estimator)))?;
    let pass_on_notes = || notes.try_iter().try_for_each(|note| on_note.call1((note,)).map(drop));
    match work.wait(python, pass_on_notes) {
        Ok(found) => {
            pass_on_notes()?;
            Ok(Searched::new(Some(found?), None))
        }
        Err(interruption) => {
            cancel.cancel();
            let found = work.result_within(python, PATIENCE).and_then(Result::ok);
            Ok(Searched::new(found, Some(interruption.into_value(python).into_any())))
        }
    }
}

impl Searched {
    fn new(found: Option<Found>, interruption: Option<Py<PyAny>>) -> Self {
        let result = found.as_ref().map(Found::to_json);
        Self { result, model: found.and_then(Found::into_model).map(Model::from), interruption }
    }
}

fn send_note(progress: Progress, sender: &Sender<String>) {
    if let Progress::Note(note) = progress {
        // Nobody listens any more after Ctrl-C.
        let _ = sender.send(NamedOption::respell(note, for_estimator));
    }
}

fn configured(columns: Vec<Column>, common: Common, options: TableOptions) -> PyResult<Search<'static>> {
    let inputs = match options.inputs {
        (_, Some(names), _) => InputColumns::Named(names),
        (_, None, Some(labels)) => InputColumns::Labelled(labels),
        (count, None, None) => InputColumns::Counted(count),
    };
    let mut search = Search::new(&table(columns, options.reading)?.with_inputs(inputs), &options.target)
        .task(choice("task", &options.task)?)
        .already_spent(Duration::try_from_secs_f64(options.spent).unwrap_or_default())
        .engine(choice("engine", &options.engine)?)
        .independent_splits(options.independent_splits)
        .ensemble(options.ensemble)
        .test_fraction(options.test_fraction)
        .group_duplicates(options.group_duplicates)
        .strategy(choice("strategy", &common.strategy)?)
        .within(common.within)
        .seed(common.seed)
        .jobs(common.jobs);
    for (resource, &amount) in &common.limits {
        search = search.limit(resource, amount);
    }
    let metric = options.metric.map(|metric| choice("metric", &metric)).transpose()?;
    search = if_given(search, Search::metric, metric);
    search = if_given(search, Search::custom_metric, options.scorer.map(Scorer::into_metric).transpose()?);
    let blocks =
        options.blocks.map(|blocks| serde_json::from_str::<Vec<_>>(&blocks).map_err(value_error)).transpose()?;
    search = if_given(search, Search::space_blocks, blocks);
    search = if_given(search, Search::space, options.space);
    search = if_given(search, Search::cluster, options.cluster);
    search = if_given(search, Search::budget, common.budget);
    search = if_given(search, Search::confidence, common.confidence);
    search = if_given(search, Search::pull_timeout, common.pull_timeout);
    search = if_given(search, Search::holdout, options.holdout);
    search = if_given(search, Search::weight, options.weight.as_deref());
    search = if_given(search, Search::group_by, options.group_by.as_deref());
    Ok(if_given(search, Search::order_by, options.order_by.as_deref()))
}

fn if_given<'a, T>(search: Search<'a>, set: fn(Search<'a>, T) -> Search<'a>, value: Option<T>) -> Search<'a> {
    match value {
        Some(value) => set(search, value),
        None => search,
    }
}
