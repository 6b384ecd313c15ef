//! The values that options may take, whether they come from a flag, a program or a stored file.

use super::options::{RunOptions, SearchOptions};
use crate::data::can_delimit;
use crate::space::resources::{CPU, PULLS, SECONDS};
use crate::support::text::printable;

/// Far beyond any real run, and small enough to add to any clock reading.
const LONGEST_SECONDS: f64 = 10.0 * 365.0 * 24.0 * 3600.0;

/// An option with a value that it cannot take.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name} is {value}; expected {expected}")]
#[non_exhaustive]
pub struct OptionError {
    /// The option, such as `test_fraction`.
    pub name: String,
    value: String,
    expected: &'static str,
}

/// A kind of number.
#[derive(Clone, Copy)]
pub(crate) struct Allowed {
    pub(crate) accepts: fn(f64) -> bool,
    pub(crate) expected: &'static str,
}

impl Allowed {
    pub(crate) const FRACTION: Self =
        Self { accepts: |value| value > 0.0 && value < 1.0, expected: "a number above 0 and below 1, such as 0.3" };
    pub(crate) const RATE: Self =
        Self { accepts: |value| (0.0..=1.0).contains(&value), expected: "a share from 0 to 1, such as 0.2" };
    /// A difference between two scores.
    pub(crate) const MARGIN: Self = Self {
        accepts: |value| value >= 0.0 && value.is_finite(),
        expected: "0 or more, in the metric's units, such as 0.01",
    };
    pub(crate) const POSITIVE: Self =
        Self { accepts: |value| value > 0.0 && value.is_finite(), expected: "a number above 0" };
    pub(crate) const FINITE: Self = Self { accepts: f64::is_finite, expected: "a finite number" };
    pub(crate) const COUNT: Self = Self {
        accepts: |value| value.fract() == 0.0 && (1.0..=1e9).contains(&value),
        expected: "a whole number from 1 to 1e9",
    };
    pub(crate) const SECONDS: Self = Self {
        accepts: |value| value > 0.0 && value <= LONGEST_SECONDS,
        expected: "a positive duration of at most ten years",
    };
    /// More workers would exhaust threads long before they helped.
    pub(crate) const JOBS: Self = Self {
        accepts: |value| value.fract() == 0.0 && (1.0..=4096.0).contains(&value),
        expected: "a whole number from 1 to 4096",
    };

    /// What a limit on `resource` may be. None for time, which the budget limits.
    pub(crate) fn limit_on(resource: &str) -> Option<Self> {
        match resource {
            SECONDS | "time" | "" => None,
            PULLS => Some(Self::COUNT),
            CPU => Some(Self::SECONDS),
            _ => Some(Self::POSITIVE),
        }
    }

    pub(crate) fn check(self, name: &str, value: Option<f64>) -> Result<(), OptionError> {
        match value {
            Some(value) if !(self.accepts)(value) => {
                Err(OptionError { name: name.into(), value: value.to_string(), expected: self.expected })
            }
            _ => Ok(()),
        }
    }
}

impl RunOptions {
    pub(crate) fn check(&self) -> Result<(), OptionError> {
        let Self { problem, search, .. } = self;
        Allowed::FRACTION.check("test_fraction", Some(problem.test_fraction))?;
        Allowed::FRACTION.check("holdout", problem.holdout)?;
        Allowed::SECONDS.check("pull_timeout", problem.pull_timeout)?;
        Allowed::SECONDS.check("budget", search.budget)?;
        Allowed::FRACTION.check("confidence", search.confidence)?;
        Allowed::MARGIN.check("within", Some(search.within))?;
        Allowed::RATE.check("max_failure_rate", search.max_failure_rate)?;
        Allowed::COUNT.check("max_steps", search.max_steps.map(|steps| steps as f64))?;
        // A cluster may have more threads than one machine is allowed.
        Allowed::COUNT.check("jobs", Some(search.jobs as f64))?;
        search.check_goals()?;
        for (resource, &limit) in &search.limits {
            let Some(allowed) = Allowed::limit_on(resource) else {
                return refuse(
                    "a limit",
                    format!("on {resource:?}"),
                    "a resource other than time, which the budget limits",
                );
            };
            allowed.check(&format!("the limit on {resource}"), Some(limit))?;
        }
        match problem.read.delimiter {
            Some(delimiter) if !can_delimit(delimiter) => {
                refuse("delimiter", format!("{delimiter:?}"), "one ASCII character other than a quote")
            }
            _ if search.budget.is_none() && search.limits.is_empty() => {
                refuse("budget", "absent".into(), "a budget or a limit")
            }
            _ => Ok(()),
        }
    }
}

impl SearchOptions {
    fn check_goals(&self) -> Result<(), OptionError> {
        for name in self.goals.names() {
            if ["", "score", PULLS].contains(&name) {
                let expected = "a number that pulls report beside their score, such as seconds";
                return refuse("a bound or trade-off", format!("on {name:?}"), expected);
            }
            let (subject, [least, most]) = (format!("the bound on {}", printable(name)), self.goals.range(name));
            Allowed::FINITE.check(&subject, self.goals.at_least.get(name).copied())?;
            Allowed::FINITE.check(&subject, self.goals.at_most.get(name).copied())?;
            if least > most {
                return refuse(&subject, format!("at least {least} and at most {most}"), "bounds that can both hold");
            }
        }
        match self.confidence.filter(|_| self.goals.trade_off.is_some()) {
            Some(confidence) => {
                refuse("confidence", confidence.to_string(), "none with a trade-off, which has no one best arm")
            }
            None => Ok(()),
        }
    }
}

fn refuse(name: &str, value: String, expected: &'static str) -> Result<(), OptionError> {
    Err(OptionError { name: name.into(), value, expected })
}
