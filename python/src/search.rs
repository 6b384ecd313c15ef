//! A search for a model of a table.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pyo3::prelude::*;
use shrr::{CancelToken, InputColumns, NamedOption, Progress, Search};

use crate::background::Background;
use crate::column::{Column, Reading, table};
use crate::errors::{search_error, value_error};
use crate::found::{Ended, Standing, pull_json, standing};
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
    models: Vec<String>,
    start_from: Option<PathBuf>,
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
    out: Option<PathBuf>,
    resume: bool,
    force: bool,
    save_arm: Option<String>,
    fingerprints: BTreeMap<String, String>,
    /// The seconds that making the columns took.
    spent: f64,
}

#[pyclass(frozen, get_all, module = "shrr._native")]
pub(crate) struct Searched {
    /// None if an interruption came before any score.
    ended: Option<Ended>,
    model: Option<Model>,
    /// What ended the search early, such as `KeyboardInterrupt`, for the caller to raise once it has kept the result.
    interruption: Option<Py<PyAny>>,
}

/// What the search's thread has to tell Python's.
enum News {
    Note(String),
    Pull(String),
    Standing(Standing),
}

/// `listener` is the one of `shrr/_listener.py`. It is called on this thread, and the search does not wait for it.
#[pyfunction]
pub(crate) fn search(
    python: Python<'_>,
    columns: Vec<Column>,
    common: Common,
    options: TableOptions,
    listener: Bound<'_, PyAny>,
) -> PyResult<Searched> {
    let (cancel, (sender, news)) = (CancelToken::new(), mpsc::channel());
    // Nobody listens any more after Ctrl-C.
    let send = move |progress: Progress| drop(News::of(progress).map(|news| sender.send(news)));
    let search = configured(columns, common, options)?.cancel_token(&cancel).on_progress(send);
    let work = Background::start(|| {
        let found = search.run().map_err(|error| search_error(error, for_estimator))?;
        Ok((Ended::new(&found), found.into_model().map(Model::from)))
    })?;
    let pass_on_news = || news.try_iter().try_for_each(|news| news.tell(&listener, &cancel));
    let (outcome, interruption) = match work.wait(python, pass_on_news) {
        Ok(outcome) => match pass_on_news() {
            Ok(()) => (Some(outcome?), None),
            Err(interruption) => (outcome.ok(), Some(interruption)),
        },
        Err(interruption) => {
            cancel.cancel();
            (work.result_within(python, PATIENCE).and_then(Result::ok), Some(interruption))
        }
    };
    let ((ended, model), interruption) = (outcome.unzip(), interruption.map(|it| it.into_value(python).into_any()));
    Ok(Searched { ended, model: model.flatten(), interruption })
}

impl News {
    fn of(progress: Progress) -> Option<Self> {
        Some(match progress {
            Progress::Note(note) => Self::Note(NamedOption::respell(note, for_estimator)),
            Progress::Searching(snapshot) => Self::Standing(standing(snapshot.clone())),
            Progress::Pull(pull) => {
                // The parameters are then a block of a space, as the result's are.
                let model = [("model".to_owned(), pull.model.as_str().into())];
                let mut pull = pull.clone();
                pull.params = Arc::new(model.into_iter().chain((*pull.params).clone()).collect());
                Self::Pull(pull_json(&pull))
            }
            _ => return None,
        })
    }

    fn tell(self, listener: &Bound<'_, PyAny>, cancel: &CancelToken) -> PyResult<()> {
        match self {
            Self::Note(note) => drop(listener.call_method1("note", (note,))?),
            Self::Standing(standing) => drop(listener.call_method1("show", (standing,))?),
            Self::Pull(pull) => {
                if listener.call_method1("hear", (pull,))?.is_truthy()? {
                    cancel.end_search();
                }
            }
        }
        Ok(())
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
        .models(options.models)
        .independent_splits(options.independent_splits)
        .ensemble(options.ensemble)
        .test_fraction(options.test_fraction)
        .group_duplicates(options.group_duplicates)
        .strategy(choice("strategy", &common.strategy)?)
        .within(common.within)
        .resume(options.resume)
        .force(options.force)
        .seed(common.seed)
        .jobs(common.jobs);
    for (resource, &amount) in &common.limits {
        search = search.limit(resource, amount);
    }
    for (name, &most) in &common.at_most {
        search = search.at_most(name, most);
    }
    for (name, &least) in &common.at_least {
        search = search.at_least(name, least);
    }
    for (name, digest) in options.fingerprints {
        search = search.fingerprint(name, digest);
    }
    let metric = options.metric.map(|metric| choice("metric", &metric)).transpose()?;
    search = if_given(search, Search::metric, metric);
    search = if_given(search, Search::custom_metric, options.scorer.map(Scorer::into_metric).transpose()?);
    let blocks =
        options.blocks.map(|blocks| serde_json::from_str::<Vec<_>>(&blocks).map_err(value_error)).transpose()?;
    search = if_given(search, Search::space_blocks, blocks);
    search = if_given(search, Search::space, options.space);
    search = if_given(search, Search::start_from, options.start_from);
    search = if_given(search, Search::out, options.out);
    search = if_given(search, Search::save_arm, options.save_arm.as_deref());
    search = if_given(search, Search::cluster, options.cluster);
    search = if_given(search, Search::budget, common.budget);
    search = if_given(search, Search::trade_off, common.trade_off.as_deref());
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
