//! What the paper's theorems say of an instance.

use serde::Serialize;

use crate::arms::recorded::Recorded;
use crate::arms::synthetic::{self, Instance, Noise};
use crate::bandit::theory::{self, Consumption, Hardness, UpperBound};

#[derive(Debug, Serialize)]
pub(crate) struct Bounds {
    pub(crate) format: u32,
    pub(crate) kind: &'static str,
    /// The failure rate for which `budget_needed` is worked out.
    pub(crate) failure: f64,
    pub(crate) instances: Vec<Analysis>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Analysis {
    pub(crate) name: String,
    pub(crate) arms: usize,
    pub(crate) resources: Vec<ResourceAnalysis>,
    /// The resource with the smallest gamma.
    pub(crate) bottleneck: String,
    pub(crate) gamma: f64,
    pub(crate) gamma_deterministic: f64,
    pub(crate) upper_bound: f64,
    /// None unless consumption is deterministic.
    pub(crate) upper_bound_deterministic: Option<f64>,
    /// Whether no upper bound is below 1.
    pub(crate) vacuous: bool,
    /// None where the theorem does not apply.
    pub(crate) lower_bound: Option<f64>,
    pub(crate) lower_bound_bernoulli: Option<f64>,
}

/// In the resource's own units.
#[derive(Debug, Serialize)]
pub(crate) struct ResourceAnalysis {
    pub(crate) name: String,
    pub(crate) budget: f64,
    /// The paper's f, by arm.
    pub(crate) effective_consumption: Vec<f64>,
    #[serde(flatten)]
    pub(crate) hardness: Hardness,
    pub(crate) budget_needed: f64,
}

pub(crate) fn of_instance(instance: &Instance, failure: f64) -> Result<Analysis, String> {
    let random = instance.consumption != synthetic::Consumption::Deterministic;
    let consumption = |(means, &budget): (&Vec<f64>, &f64)| {
        let variance = means.iter().map(|mean| mean * (1.0 - mean)).fold(0.0, f64::max);
        // The paper takes b = 1 for Bernoulli consumption.
        Consumption {
            budget,
            means: means.clone(),
            deviation: random.into(),
            variance: if random { variance } else { 0.0 },
        }
    };
    let resources: Vec<_> = instance.costs.iter().zip(&instance.budgets).map(consumption).collect();
    let names = (1..=resources.len()).map(|number| format!("resource {number}")).collect();
    let mut analysis = analyse(instance.label(), &instance.rewards, &resources, names, failure)?;
    if instance.noise == Noise::Normal {
        analysis.lower_bound = theory::lower_bound(&instance.rewards, &resources);
        analysis.lower_bound_bernoulli =
            theory::bernoulli_lower_bound(&instance.rewards, &resources).filter(|_| random);
    }
    Ok(analysis)
}

/// Scores are divided by half their widest range within an arm, which by Hoeffding's lemma makes rewards 1-sub-Gaussian,
/// and by their whole range between arms if that is more, which keeps gaps within 1.
pub(crate) fn of_table(
    name: &str,
    table: &Recorded,
    higher_is_better: bool,
    budget: f64,
    failure: f64,
) -> Result<Analysis, String> {
    let range = |values: &mut dyn Iterator<Item = f64>| {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        high - low
    };
    let (scores, means) = (table.means(0), table.means(1));
    let within_arms = table.pulls.iter().map(|pulls| range(&mut pulls.iter().map(|pull| pull[0])) / 2.0);
    let unit = within_arms.fold(range(&mut scores.iter().copied()), f64::max).max(f64::MIN_POSITIVE);
    let rewards: Vec<f64> =
        scores.iter().map(|score| if higher_is_better { score / unit } else { -score / unit }).collect();

    let deviations = |arm: usize| {
        table.pulls[arm].iter().map(move |pull| pull[1]).map({
            let mean = means[arm];
            move |seconds| (seconds - mean).abs()
        })
    };
    let deviation = (0..means.len()).flat_map(deviations).fold(0.0, f64::max);
    let variance = (0..means.len())
        .map(|arm| deviations(arm).map(|off| off * off).sum::<f64>() / table.splits() as f64)
        .fold(0.0, f64::max);
    // Equal seconds differ from their mean by rounding alone.
    let variance = if deviation < 1e-9 * table.round_seconds() { 0.0 } else { variance };
    analyse(
        name.into(),
        &rewards,
        &[Consumption { budget, means: means.clone(), deviation, variance }],
        vec![table.resources[0].clone()],
        failure,
    )
}

fn analyse(
    name: String,
    rewards: &[f64],
    resources: &[Consumption],
    names: Vec<String>,
    failure: f64,
) -> Result<Analysis, String> {
    let best = rewards.iter().copied().fold(f64::MIN, f64::max);
    if rewards.iter().filter(|&&reward| reward == best).count() > 1 {
        return Err(format!(
            "{name}: several arms tie for best, and the theorems need a single best arm; remove the copies"
        ));
    }
    let general = UpperBound::general(rewards.len(), resources.len());
    let deterministic =
        resources.iter().all(|resource| resource.variance == 0.0).then(|| UpperBound::deterministic(rewards.len()));
    let analysis = |(resource, name): (&Consumption, String)| {
        let hardness = theory::hardness(rewards, resource);
        let effective_consumption = resource
            .means
            .iter()
            .map(|&mean| theory::effective_consumption(resource.deviation, resource.variance, mean))
            .collect();
        ResourceAnalysis {
            name,
            budget: resource.budget,
            effective_consumption,
            hardness,
            budget_needed: deterministic.unwrap_or(general).gamma_for(failure) * hardness.h2,
        }
    };
    let resources: Vec<_> = resources.iter().zip(names).map(analysis).collect();
    let bottleneck = resources.iter().fold(&resources[0], |tightest, resource| {
        if resource.hardness.gamma < tightest.hardness.gamma { resource } else { tightest }
    });
    let (gamma, bottleneck) = (bottleneck.hardness.gamma, bottleneck.name.clone());
    let gamma_deterministic =
        resources.iter().map(|resource| resource.hardness.gamma_deterministic).fold(f64::MAX, f64::min);
    let (upper_bound, upper_bound_deterministic) =
        (general.at(gamma), deterministic.map(|bound| bound.at(gamma_deterministic)));
    let vacuous = upper_bound_deterministic.unwrap_or(upper_bound) >= 1.0;
    Ok(Analysis {
        name,
        arms: rewards.len(),
        resources,
        bottleneck,
        gamma,
        gamma_deterministic,
        upper_bound,
        upper_bound_deterministic,
        vacuous,
        lower_bound: None,
        lower_bound_bernoulli: None,
    })
}
