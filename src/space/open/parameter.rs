//! The values that one parameter can take, and where each lies on the scale that the search moves along.

use serde::{Deserialize, Serialize};

/// A proposed real number is rounded to about this share of its range, which keeps names short.
const RESOLUTION: f64 = 1e-4;
/// Beyond this, an `f64` skips whole numbers.
const LARGEST_WHOLE: u64 = 1 << 53;

/// The values that one parameter can take. For a list in order, use a `Whole` over its positions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Parameter {
    /// Any number between the ends.
    Real {
        /// The least value.
        from: f64,
        /// The greatest value.
        to: f64,
        /// Whether ratios matter rather than differences. Both ends must then be above 0.
        log: bool,
    },
    /// Any whole number between the ends.
    Whole {
        /// The least value.
        from: i64,
        /// The greatest value.
        to: i64,
        /// Whether ratios matter rather than differences. Both ends must then be above 0.
        log: bool,
    },
    /// One of this many choices, numbered from 0, none of which is nearer to one than to another.
    Unordered(usize),
}

impl Parameter {
    /// The least and greatest values, and whether the scale is logarithmic.
    pub(crate) fn span(self) -> (f64, f64, bool) {
        match self {
            Self::Real { from, to, log } => (from, to, log),
            Self::Whole { from, to, log } => (from as f64, to as f64, log),
            Self::Unordered(choices) => (0.0, choices as f64 - 1.0, false),
        }
    }

    /// What is wrong with it, to follow its name.
    pub(crate) fn check(self) -> Result<(), String> {
        let (from, to, log) = self.span();
        let rule = match self {
            Self::Unordered(0) => return Err("has no choices; give it at least one".into()),
            Self::Whole { from, to, .. } if from.unsigned_abs().max(to.unsigned_abs()) > LARGEST_WHOLE => {
                "whole ends must be within 2^53 of 0"
            }
            _ if !(to - from).is_finite() => "both ends must be finite",
            _ if log && from.min(to) <= 0.0 => "with log = true both ends must be above 0",
            _ if from > to => "the smaller end must come first",
            _ => return Ok(()),
        };
        Err(format!("runs from {from} to {to}; {rule}"))
    }

    /// How many values it has, which for a real range is infinite.
    pub(crate) fn count(self) -> f64 {
        let (from, to, _) = self.span();
        if matches!(self, Self::Real { .. }) && from < to { f64::INFINITY } else { to - from + 1.0 }
    }

    pub(crate) fn holds(self, value: f64) -> bool {
        let (from, to, _) = self.span();
        (from..=to).contains(&value) && (matches!(self, Self::Real { .. }) || value.fract() == 0.0)
    }

    /// From 0 to 1 along the range. An unordered choice keeps its number, so that any two are at least 1 apart.
    pub(crate) fn position(self, value: f64) -> f64 {
        let (from, to, log) = self.span();
        let scaled = |value: f64| if log { value.ln() } else { value };
        match self {
            Self::Unordered(_) => value,
            _ if scaled(from) == scaled(to) => 0.0,
            _ => (scaled(value) - scaled(from)) / (scaled(to) - scaled(from)),
        }
    }

    /// The value `share` of the way through the values. The ends of a whole range get as much of the way as the rest.
    pub(super) fn quantile(self, share: f64) -> f64 {
        let (from, to, log) = self.span();
        match self {
            Self::Real { .. } => self.value_at(share),
            _ => between(from - 0.5, to + 0.5, log, share).round().clamp(from, to) + 0.0,
        }
    }

    /// The value nearest to a position on an ordered range.
    pub(crate) fn value_at(self, position: f64) -> f64 {
        let (from, to, log) = self.span();
        let exact = between(from, to, log, position);
        let rounded = match self {
            _ if position <= 0.0 || from == to => from,
            _ if position >= 1.0 => to,
            Self::Real { .. } => {
                let width = if log { exact * (to.ln() - from.ln()) } else { to - from };
                round_to(exact, RESOLUTION * width)
            }
            _ => exact.round(),
        };
        rounded.clamp(from, to) + 0.0
    }
}

fn between(from: f64, to: f64, log: bool, share: f64) -> f64 {
    if log { (from.ln() * (1.0 - share) + to.ln() * share).exp() } else { from * (1.0 - share) + to * share }
}

/// To the power of ten that is nearest to `step`.
fn round_to(value: f64, step: f64) -> f64 {
    // Powers of ten are exact up to 1e22, and dividing by an exact one gives the number that prints shortest.
    match step.log10().round() as i32 {
        power @ -22..0 => (value * 10f64.powi(-power)).round() / 10f64.powi(-power),
        power @ 0..=22 => (value / 10f64.powi(power)).round() * 10f64.powi(power),
        _ => value,
    }
}
