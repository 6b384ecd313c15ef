//! A search whose pulls Python makes. Parameters and reports cross as JSON.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use serde_json::{Map, Value};
use shrr::session::{self, OwnArms, Settings, Step};

use crate::errors::{search_error, value_error, without_panic};
use crate::found::{Ended, Standing, pull_json, standing};
use crate::options::{Common, choice};
use crate::said::Said;
use crate::spelling::for_function;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct OwnOptions {
    name: String,
    maximize: bool,
    deterministic: Option<bool>,
    max_per_pull: BTreeMap<String, f64>,
    max_failure_rate: Option<f64>,
    spare_pulls: f64,
    max_steps: Option<u64>,
    start_from: Option<PathBuf>,
    out: Option<PathBuf>,
    resume: bool,
    force: bool,
    fingerprints: BTreeMap<String, String>,
}

#[pyclass(frozen, get_all, module = "shrr._native")]
pub(crate) struct Assignment {
    ticket: u64,
    arm: String,
    params: String,
    number: u64,
    seed: u32,
    /// As JSON.
    rule: Option<String>,
}

#[derive(IntoPyObject)]
enum Asked {
    Pull(Assignment),
    /// Seconds.
    Wait(f64),
}

/// Empty once it is finished.
#[pyclass(frozen, module = "shrr._native")]
pub(crate) struct Session(Mutex<Option<session::Session>>);

#[pymethods]
impl Session {
    #[new]
    fn new(python: Python<'_>, blocks: &str, common: Common, options: OwnOptions) -> PyResult<Self> {
        let blocks: Vec<Map<String, Value>> = serde_json::from_str(blocks).map_err(value_error)?;
        let arms: Vec<OwnArms> = blocks.into_iter().map(|block| own_arms(block, &options)).collect();
        let settings = settings(common, &options)?;
        let session = python.detach(|| {
            without_panic(|| session::Session::new(&arms, &settings).map_err(|error| search_error(error, for_function)))
        })?;
        Ok(Self(Mutex::new(Some(session))))
    }

    /// None when the search is over.
    fn ask(&self, python: Python<'_>) -> PyResult<Option<Asked>> {
        Ok(match self.with(python, session::Session::ask)? {
            Step::Pull(session::Assignment { ticket, arm, params, number, seed, rule, .. }) => {
                let rule = rule.map(|rule| serde_json::to_string(&rule)).transpose().map_err(value_error)?;
                Some(Asked::Pull(Assignment {
                    ticket,
                    arm,
                    params: Value::Object(params).to_string(),
                    number,
                    seed,
                    rule,
                }))
            }
            Step::Wait(pause) => Some(Asked::Wait(pause.as_secs_f64())),
            Step::Done => None,
        })
    }

    fn tell(&self, python: Python<'_>, ticket: u64, said: Said) -> PyResult<bool> {
        let outcome = said.into_outcome()?;
        self.with(python, |session| session.tell(ticket, outcome))
    }

    fn report(&self, python: Python<'_>, ticket: u64, step: u64, so_far: Said) -> PyResult<bool> {
        let so_far = so_far.into_outcome()?;
        self.with(python, |session| session.report(ticket, step, &so_far))
    }

    fn end_overdue(&self, python: Python<'_>) -> PyResult<Option<u64>> {
        self.with(python, session::Session::end_overdue)
    }

    fn size(&self, python: Python<'_>) -> PyResult<f64> {
        self.with(python, |session| session.size())
    }

    fn is_over(&self, python: Python<'_>) -> PyResult<bool> {
        self.with(python, session::Session::is_over)
    }

    fn news(&self, python: Python<'_>) -> PyResult<Option<String>> {
        self.with(python, session::Session::news)
    }

    fn end_search(&self, python: Python<'_>) -> PyResult<()> {
        self.with(python, session::Session::end_search)
    }

    fn standing(&self, python: Python<'_>) -> PyResult<Standing> {
        self.with(python, |session| standing(session.snapshot()))
    }

    fn history_after(&self, python: Python<'_>, known: u64) -> PyResult<Vec<String>> {
        self.with(python, |session| session.history_after(known).iter().map(pull_json).collect())
    }

    fn finish(&self, python: Python<'_>) -> PyResult<Ended> {
        python.detach(|| {
            let session = self.0.lock().unwrap_or_else(PoisonError::into_inner).take().ok_or_else(finished)?;
            without_panic(|| Ok(Ended::new(&session.finish().map_err(|error| search_error(error, for_function))?)))
        })
    }
}

impl Session {
    fn with<T: Send>(&self, python: Python<'_>, call: impl FnOnce(&mut session::Session) -> T + Send) -> PyResult<T> {
        python.detach(|| {
            let mut session = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            without_panic(|| session.as_mut().map(call).ok_or_else(finished))
        })
    }
}

fn finished() -> PyErr {
    PyRuntimeError::new_err("this search has been finished; start another")
}

fn own_arms(block: Map<String, Value>, options: &OwnOptions) -> OwnArms {
    let mut arms = OwnArms::new(&options.name);
    for (name, values) in block {
        arms = arms.parameter(name, values);
    }
    for (resource, &most) in &options.max_per_pull {
        arms = arms.max_per_pull(resource, most);
    }
    match options.deterministic {
        Some(deterministic) => arms.deterministic(deterministic),
        None => arms,
    }
}

fn settings(common: Common, options: &OwnOptions) -> PyResult<Settings> {
    let mut settings = Settings::default();
    settings.budget = common.budget;
    settings.limits = common.limits;
    settings.at_most = common.at_most;
    settings.at_least = common.at_least;
    settings.trade_off = common.trade_off;
    settings.strategy = choice("strategy", &common.strategy)?;
    settings.confidence = common.confidence;
    settings.within = common.within;
    settings.pull_timeout = common.pull_timeout;
    settings.seed = common.seed;
    settings.jobs = common.jobs;
    settings.maximize = options.maximize;
    settings.max_failure_rate = options.max_failure_rate;
    settings.spare_pulls = options.spare_pulls;
    settings.start_from.clone_from(&options.start_from);
    settings.out.clone_from(&options.out);
    settings.max_steps = options.max_steps;
    settings.resume = options.resume;
    settings.force = options.force;
    settings.fingerprints.clone_from(&options.fingerprints);
    Ok(settings)
}
