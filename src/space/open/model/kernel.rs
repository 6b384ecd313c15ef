//! How alike the rewards of two arms are expected to be.
//!
//! An arm's true mean is its block's level, plus a smooth function of its parameters (Matérn 5/2, with a relevance for
//! each parameter), plus a quirk of its own. A pull adds noise, and whatever luck of its split has not been taken out.

use super::readings::Reading;
use crate::space::open::domain::{Domain, Site};
use crate::space::open::parameter::Parameter;

/// The variance of a block's level, where that of all readings is 1.
const LEVEL: f64 = 1.0;

/// Arms this near, as a share of a range, have much the same quirk.
const QUIRK_REACH: f64 = 0.05;

/// Where three variances and the width of the scale of readings are among the settings. Each block follows, with its amplitude and then its relevances.
const NOISE: usize = 0;
const QUIRK: usize = 1;
const LUCK: usize = 2;
const WIDTH: usize = 3;
/// Each prior is a usual value, and the standard deviation of the logarithm. These are in the order above.
const SHARED_PRIORS: [(f64, f64); 4] = [(0.05, 2.0), (0.01, 1.5), (0.01, 2.0), (2.0, 1.0)];
const AMPLITUDE_PRIOR: (f64, f64) = (1.0, 1.0);
/// Of relevance, to be divided among a block's parameters.
const RANGE_PRIOR: (f64, f64) = (12.0, 1.3);
const CHOICE_PRIOR: (f64, f64) = (1.0, 1.3);
/// The least and the most that one step changes a logarithm.
const STEP_SIZES: (f64, f64) = (0.1, 0.7);

/// A positive number that is learned from the readings, by resilient steps on its logarithm.
#[derive(Clone, Debug)]
struct Setting {
    value: f64,
    /// The mean and standard deviation of the normal prior on the logarithm.
    prior: (f64, f64),
    /// The last step, with its direction.
    step: f64,
}

impl Setting {
    fn new((usual, doubt): (f64, f64)) -> Self {
        Self { value: usual, prior: (usual.ln(), doubt), step: 0.0 }
    }

    /// `slope` is that of the log likelihood against the logarithm.
    fn climb(&mut self, slope: f64) {
        let (usual, doubt) = self.prior;
        let slope = slope - (self.value.ln() - usual) / doubt.powi(2);
        let size = self.step.abs() * if slope * self.step > 0.0 { 1.3 } else { 0.5 };
        self.step = size.clamp(STEP_SIZES.0, STEP_SIZES.1).copysign(slope);
        self.value = (self.value * self.step.exp()).clamp(1e-6, 1e4);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Kernel {
    settings: Vec<Setting>,
    /// Where each block's settings start.
    starts: Vec<usize>,
}

impl Kernel {
    pub(super) fn new(domain: &Domain) -> Self {
        let mut settings = SHARED_PRIORS.map(Setting::new).to_vec();
        let mut starts = Vec::new();
        for parameters in &domain.blocks {
            starts.push(settings.len());
            settings.push(Setting::new(AMPLITUDE_PRIOR));
            for parameter in parameters {
                let (usual, doubt) =
                    if matches!(parameter, Parameter::Unordered(_)) { CHOICE_PRIOR } else { RANGE_PRIOR };
                settings.push(Setting::new((usual / parameters.len() as f64, doubt)));
            }
        }
        Self { settings, starts }
    }

    /// The variance of one pull about its arm's mean.
    pub(super) fn noise(&self) -> f64 {
        self.settings[NOISE].value
    }

    pub(super) fn width(&self) -> f64 {
        self.settings[WIDTH].value
    }

    fn quirk(&self) -> f64 {
        self.settings[QUIRK].value
    }

    /// The covariance of two arms' true means.
    pub(super) fn between(&self, a: &Site, b: &Site) -> f64 {
        if a.block == b.block { LEVEL + self.smooth(a, b).0 + self.quirk() * closeness(a, b) } else { 0.0 }
    }

    /// The smooth part of the covariance within a block, and its slope against the squared distance.
    fn smooth(&self, a: &Site, b: &Site) -> (f64, f64) {
        let start = self.starts[a.block];
        let weighted = gaps(a, b).zip(&self.settings[start + 1..]).map(|(gap, relevance)| gap * relevance.value);
        let distance = (5.0 * weighted.sum::<f64>()).sqrt();
        let decay = self.settings[start].value * (-distance).exp();
        (decay * (1.0 + distance + distance * distance / 3.0), -decay * (1.0 + distance) * 5.0 / 6.0)
    }

    /// The covariance of the last reading with each, itself included.
    pub(super) fn row(&self, readings: &[Reading]) -> Vec<f64> {
        let last = readings.len() - 1;
        let own = &readings[last];
        let luck = self.settings[LUCK].value;
        let covariance = |other: &Reading| self.between(&own.site, &other.site) + luck * overlap(own, other);
        let mut row: Vec<f64> = readings.iter().map(covariance).collect();
        row[last] += self.noise() / own.pulls;
        row
    }

    /// One step up the posterior density. `slope` gives that of the log likelihood against each entry of the
    /// covariance matrix, for a row and a column up to it.
    pub(super) fn learn(&mut self, readings: &[Reading], against_width: f64, slope: impl Fn(usize, usize) -> f64) {
        let mut slopes = vec![0.0; self.settings.len()];
        slopes[WIDTH] = against_width;
        for (row, a) in readings.iter().enumerate() {
            // The spread of an arm's own pulls speaks of the noise too.
            slopes[NOISE] +=
                slope(row, row) / a.pulls + (a.scatter / self.noise() - (a.pulls - 1.0)) / (2.0 * self.noise());
            for (column, b) in readings[..=row].iter().enumerate() {
                let weight = slope(row, column) * if row == column { 1.0 } else { 2.0 };
                slopes[LUCK] += weight * overlap(a, b);
                if a.site.block != b.site.block {
                    continue;
                }
                slopes[QUIRK] += weight * closeness(&a.site, &b.site);
                let start = self.starts[a.site.block];
                let (covariance, against_distance) = self.smooth(&a.site, &b.site);
                slopes[start] += weight * covariance / self.settings[start].value;
                for (slope, gap) in slopes[start + 1..].iter_mut().zip(gaps(&a.site, &b.site)) {
                    *slope += weight * against_distance * gap;
                }
            }
        }
        for (setting, slope) in self.settings.iter_mut().zip(slopes) {
            setting.climb(slope * setting.value);
        }
    }
}

/// The squared distance along each parameter. Two unordered choices are 1 apart.
fn gaps(a: &Site, b: &Site) -> impl Iterator<Item = f64> {
    a.positions.iter().zip(&b.positions).map(|(a, b)| ((a - b) * (a - b)).min(1.0))
}

/// How much of its quirk an arm shares with another of its block.
fn closeness(a: &Site, b: &Site) -> f64 {
    let distance = gaps(a, b).sum::<f64>() / QUIRK_REACH.powi(2);
    if distance < 30.0 { (-distance).exp() } else { 0.0 }
}

/// The covariance of two means that is due to the splits they share, if each split's luck has variance 1.
fn overlap(a: &Reading, b: &Reading) -> f64 {
    let (fewer, more) = if a.splits.len() <= b.splits.len() { (&a.splits, &b.splits) } else { (&b.splits, &a.splits) };
    let shared = match fewer.last() {
        // Most arms have the first few splits and no others.
        Some(last) if *last as usize == fewer.len() - 1 && more.get(fewer.len() - 1) == Some(last) => fewer.len(),
        _ => fewer.iter().filter(|split| more.binary_search(split).is_ok()).count(),
    };
    shared as f64 / (a.pulls * b.pulls)
}
