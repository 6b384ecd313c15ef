//! The paper's measures of hardness, and its bounds on the chance of naming a wrong arm.

use serde::Serialize;

use super::strategy::phases;

/// One resource of an instance, in units in which no pull uses more than 1.
#[derive(Clone, Debug)]
pub(crate) struct Consumption {
    pub(crate) budget: f64,
    /// The paper's d, by arm.
    pub(crate) means: Vec<f64>,
    /// The paper's b: how far a pull can fall from its arm's mean.
    pub(crate) deviation: f64,
    /// The paper's sigma squared: the largest variance of any arm.
    pub(crate) variance: f64,
}

/// The paper's f: what a pull of mean consumption `mean` costs once its randomness is allowed for.
pub(crate) fn effective_consumption(deviation: f64, variance: f64, mean: f64) -> f64 {
    if variance == 0.0 { mean } else { 4.0 * deviation / (4.0 * deviation * deviation / variance).ln_1p() + mean }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Hardness {
    pub(crate) h2: f64,
    pub(crate) h2_deterministic: f64,
    /// The budget over `h2`.
    pub(crate) gamma: f64,
    pub(crate) gamma_deterministic: f64,
}

/// `rewards` must have two or more entries and a single largest.
pub(crate) fn hardness(rewards: &[f64], resource: &Consumption) -> Hardness {
    let (rewards, means) = (descending(rewards), descending(&resource.means));
    let h2_with = |cost: &dyn Fn(f64) -> f64| {
        let mut total = cost(means[0]);
        let terms = (1..rewards.len()).map(|k| {
            total += cost(means[k]);
            total / (rewards[0] - rewards[k]).powi(2)
        });
        terms.fold(0.0, f64::max)
    };
    let h2 = h2_with(&|mean| effective_consumption(resource.deviation, resource.variance, mean));
    let h2_deterministic = h2_with(&|mean| mean);
    Hardness {
        h2,
        h2_deterministic,
        gamma: resource.budget / h2,
        gamma_deterministic: resource.budget / h2_deterministic,
    }
}

fn descending(values: &[f64]) -> Vec<f64> {
    let mut values = values.to_vec();
    values.sort_by(|a, b| b.total_cmp(a));
    values
}

/// An upper bound on SH-RR's failure rate: `factor * exp(-gamma / (4 ceil(log2 K)))`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UpperBound {
    factor: f64,
    divisor: f64,
}

impl UpperBound {
    /// For any consumption.
    pub(crate) fn general(arms: usize, resources: usize) -> Self {
        let deterministic = Self::deterministic(arms);
        Self { factor: 2.0 * resources as f64 * deterministic.factor, ..deterministic }
    }

    pub(crate) fn deterministic(arms: usize) -> Self {
        Self { factor: arms as f64 * (arms as f64).log2(), divisor: 4.0 * phases(arms) as f64 }
    }

    pub(crate) fn at(self, gamma: f64) -> f64 {
        self.factor * (-gamma / self.divisor).exp()
    }

    /// The gamma at which the bound falls to `failure`.
    pub(crate) fn gamma_for(self, failure: f64) -> f64 {
        self.divisor * (self.factor / failure).ln()
    }
}

/// The arms by descending reward if the instance is the first of the paper's hard family, in which the best mean is 1/2,
/// the others are positive, and `dearest_first` reorders the arms so that every resource's means descend.
fn hard_family(rewards: &[f64], resources: &[Consumption], dearest_first: impl Fn(&mut [usize])) -> Option<Vec<usize>> {
    let mut order: Vec<usize> = (0..rewards.len()).collect();
    order.sort_by(|&a, &b| {
        rewards[b].total_cmp(&rewards[a]).then(resources[0].means[b].total_cmp(&resources[0].means[a]))
    });
    let mut by_cost = order.clone();
    dearest_first(&mut by_cost);
    let costs_descend =
        resources.iter().all(|resource| by_cost.is_sorted_by(|&a, &b| resource.means[a] >= resource.means[b]));
    (rewards[order[0]] == 0.5 && rewards.iter().all(|&reward| reward > 0.0) && costs_descend).then_some(order)
}

/// The lower bound for any consumption: on this instance or one with a single mean r turned into 1 - r, every strategy
/// fails at least this often. Rewards must be normal with variance 1. None where the theorem's conditions fail.
pub(crate) fn lower_bound(rewards: &[f64], resources: &[Consumption]) -> Option<f64> {
    let order = hard_family(rewards, resources, |order| order.swap(0, 1))?;
    let gammas = order.iter().map(|&flipped| {
        let mut rewards = rewards.to_vec();
        rewards[flipped] = 1.0 - rewards[flipped];
        resources.iter().map(|resource| hardness(&rewards, resource).gamma_deterministic).fold(f64::INFINITY, f64::min)
    });
    let (least, most) = gammas.fold((f64::INFINITY, 0.0), |(least, most), gamma| (gamma.min(least), gamma.max(most)));
    // The theorem does not say which member of the family is hard, so the bound is that of the easiest.
    (192.0 * least >= 1.0).then(|| (-108.0 * most).exp() / 6.0)
}

/// The lower bound for Bernoulli consumption, with g(d) = 1 / ln(1/d)^2. It holds as the means d shrink to 0, from a
/// threshold that the paper does not give in closed form. None where its other conditions fail.
pub(crate) fn bernoulli_lower_bound(rewards: &[f64], resources: &[Consumption]) -> Option<f64> {
    let order = hard_family(rewards, resources, |_| {})?;
    let in_range =
        |resource: &Consumption| resource.budget >= 64.0 && resource.means.iter().all(|&mean| mean > 0.0 && mean < 1.0);
    if rewards[order[order.len() - 1]] != 0.25 || !resources.iter().all(in_range) {
        return None;
    }
    let mut flipped = rewards.to_vec();
    flipped[order[1]] = 1.0 - flipped[order[1]];
    let gamma = |rewards: &[f64]| {
        let with_g = |resource: &Consumption| Consumption {
            means: resource.means.iter().map(|mean| mean.ln().powi(-2)).collect(),
            ..resource.clone()
        };
        resources
            .iter()
            .map(|resource| hardness(rewards, &with_g(resource)).gamma_deterministic)
            .fold(f64::INFINITY, f64::min)
    };
    Some((-gamma(rewards).max(gamma(&flipped))).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fixed(budget: f64, means: &[f64]) -> Consumption {
        Consumption { budget, means: means.to_vec(), deviation: 0.0, variance: 0.0 }
    }

    fn assert_close(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 1e-9, "{found} is not {expected}");
    }

    #[test]
    fn uniform_consumption_costs_what_the_paper_says() {
        assert_close(effective_consumption(0.3, 0.09 / 3.0, 0.3), (4.0 / 13f64.ln() + 1.0) * 0.3);
    }

    #[test]
    fn hardness_pairs_the_dearest_arms_with_the_smallest_gaps() {
        // max((0.8 + 0.4) / 0.2^2, (0.8 + 0.4 + 0.1) / 0.5^2) = 30
        let hardness = hardness(&[0.4, 0.9, 0.7], &fixed(600.0, &[0.8, 0.1, 0.4]));
        assert_close(hardness.h2, 30.0);
        assert_close(hardness.gamma_deterministic, 20.0);
    }

    #[test]
    fn upper_bounds_worked_by_hand() {
        assert_close(UpperBound::deterministic(4).at(80.0), 8.0 * (-10f64).exp());
        assert_close(UpperBound::general(4, 3).at(80.0), 48.0 * (-10f64).exp());
        assert_close(UpperBound::deterministic(4).gamma_for(0.08), 8.0 * 100f64.ln());
    }

    #[test]
    fn lower_bounds_apply_only_to_the_papers_family() {
        // Both members have H = 1.5 / 0.25^2 = 24.
        assert_close(lower_bound(&[0.5, 0.25], &[fixed(2.4, &[0.5, 1.0])]).unwrap(), (-10.8f64).exp() / 6.0);
        assert_eq!(lower_bound(&[0.5, 0.25], &[fixed(2.4, &[1.0, 0.5])]), None);
        assert_eq!(lower_bound(&[0.6, 0.25], &[fixed(2.4, &[0.5, 1.0])]), None);
        assert_eq!(lower_bound(&[0.5, 0.25], &[fixed(0.1, &[0.5, 1.0])]), None);
        // g = 1/4 for both arms, so H = 0.5 / 0.25^2 = 8.
        assert_close(bernoulli_lower_bound(&[0.5, 0.25], &[fixed(64.0, &[(-2f64).exp(); 2])]).unwrap(), (-8f64).exp());
    }
}
