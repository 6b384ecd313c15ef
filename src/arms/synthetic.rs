//! Arms with known distributions, as a TOML file describes them.

use rand::Rng as _;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::toml_file;
use crate::bandit::StrategyKind;
use crate::data::DataError;
use crate::space::MOST_ARMS;
use crate::support::seed::Rng;
use crate::support::toml_text::{self, TomlFault};

const BUILT_IN: [(&str, &str); 2] =
    [("paper", include_str!("../../configs/synthetic.toml")), ("two-arm", include_str!("../../configs/two-arm.toml"))];
/// A trial of more pulls would take seconds, and a study thousands of those.
const MOST_PULLS: f64 = 1e8;
const MOST_SETUPS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Consumption {
    Deterministic,
    /// Bernoulli, from the same uniform draw as the reward.
    Correlated,
    /// Bernoulli, independent of everything.
    #[serde(alias = "bernoulli")]
    Uncorrelated,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Noise {
    #[default]
    Bernoulli,
    /// With variance 1.
    Normal,
}

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub(crate) rewards_name: String,
    pub(crate) costs_name: String,
    /// The cost that all arms share, where a file varies that.
    pub(crate) equal_cost: Option<f64>,
    pub(crate) rewards: Vec<f64>,
    /// By resource, then by arm. No pull uses more than 1.
    pub(crate) costs: Vec<Vec<f64>>,
    pub(crate) budgets: Vec<f64>,
    pub(crate) consumption: Consumption,
    pub(crate) noise: Noise,
}

impl Instance {
    pub(crate) fn pull(&self, arm: usize, rng: &mut Rng, used: &mut [f64]) -> f64 {
        let luck: f64 = rng.r#gen();
        for (used, costs) in used.iter_mut().zip(&self.costs) {
            *used = match self.consumption {
                Consumption::Deterministic => costs[arm],
                Consumption::Correlated => f64::from(luck < costs[arm]),
                Consumption::Uncorrelated => f64::from(rng.r#gen::<f64>() < costs[arm]),
            };
        }
        match self.noise {
            Noise::Bernoulli => f64::from(luck < self.rewards[arm]),
            Noise::Normal => self.rewards[arm] + rng.sample::<f64, _>(rand_distr::StandardNormal),
        }
    }

    /// The 1 in the loop condition of the paper's Algorithm 1.
    pub(crate) fn most_per_pull(&self, resource: usize) -> f64 {
        if self.consumption == Consumption::Deterministic {
            self.costs[resource].iter().copied().fold(0.0, f64::max)
        } else {
            1.0
        }
    }

    pub(crate) fn label(&self) -> String {
        let resources =
            if self.budgets.len() == 1 { "1 resource".into() } else { format!("{} resources", self.budgets.len()) };
        format!("{resources}, {}, {}, {}", self.rewards_name, self.costs_name, self.consumption)
    }
}

impl std::fmt::Display for Consumption {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

pub(crate) struct Config {
    pub(crate) instances: Vec<Instance>,
    pub(crate) strategies: Option<Vec<StrategyKind>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    setups: Vec<Spanned<Block>>,
    strategies: Option<Vec<StrategyKind>>,
    #[serde(rename = "format")]
    _format: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Block {
    name: Option<String>,
    arms: Option<usize>,
    budget: Vec<f64>,
    rewards: Rewards,
    #[serde(default, rename = "match")]
    matches: Vec<String>,
    #[serde(default)]
    equal_costs: Vec<f64>,
    costs: Option<Vec<Vec<f64>>>,
    consumption: Vec<Consumption>,
    #[serde(default)]
    noise: Noise,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "rewards must be a list of means, or of the names geometric, one-group, polynomial and trap"
)]
enum Rewards {
    Means(Vec<f64>),
    Shapes(Vec<String>),
}

impl Config {
    /// `paper`, `two-arm`, or a file.
    pub(crate) fn load(name: &str) -> Result<Self, DataError> {
        toml_file::load(name, &BUILT_IN, "--config", Self::parse)
    }

    pub(crate) fn parse(text: &str) -> Result<Self, TomlFault> {
        let document: Document = toml_text::parse(text, "see configs/example-instance.toml")?;
        let mut instances = Vec::new();
        for block in &document.setups {
            block.get_ref().expand(&mut instances).map_err(|cause| TomlFault::at(text, block.span().start, cause))?;
        }
        if instances.is_empty() {
            return Err(TomlFault::at(
                text,
                0,
                "no set-ups; each [[setups]] block needs rewards, consumption, and costs, equal_costs or match",
            ));
        }
        Ok(Self { instances, strategies: document.strategies })
    }
}

impl Block {
    fn expand(&self, instances: &mut Vec<Instance>) -> Result<(), String> {
        let arms = match &self.rewards {
            Rewards::Means(means) => means.len(),
            Rewards::Shapes(_) => self.arms.ok_or("named rewards need a number of arms, such as arms = 256")?,
        };
        if !(2..=MOST_ARMS).contains(&arms) {
            return Err(format!("{arms} arms; a set-up has 2 to {MOST_ARMS}"));
        }
        let rewards: Vec<(String, Vec<f64>)> = match &self.rewards {
            Rewards::Means(means) => vec![(self.name.clone().unwrap_or("custom".into()), means.clone())],
            Rewards::Shapes(names) => names
                .iter()
                .map(|name| Ok((name.clone(), shaped_rewards(name, arms)?)))
                .collect::<Result<_, String>>()?,
        };
        let resources = self.budget.len();
        let mut costs = Vec::from_iter(self.costs.clone().map(|costs| ("custom".to_owned(), None, costs)));
        costs.extend(
            self.equal_costs.iter().map(|&cost| (format!("d={cost}"), Some(cost), vec![vec![cost; arms]; resources])),
        );
        for name in &self.matches {
            costs.push((
                name.clone(),
                None,
                (0..resources).map(|resource| matched_costs(name, arms, resource)).collect::<Result<_, _>>()?,
            ));
        }
        if costs.is_empty() {
            return Err("no costs; give costs = [[...]] with a list for each resource, or equal_costs, or match".into());
        }
        if instances.len() + rewards.len() * costs.len() * self.consumption.len() > MOST_SETUPS {
            return Err(format!("more than {MOST_SETUPS} set-ups; shorten the lists"));
        }
        for (rewards_name, rewards) in &rewards {
            for (costs_name, equal_cost, costs) in &costs {
                for &consumption in &self.consumption {
                    let (rewards_name, costs_name, rewards, costs) =
                        (rewards_name.clone(), costs_name.clone(), rewards.clone(), costs.clone());
                    let instance = Instance {
                        rewards_name,
                        costs_name,
                        equal_cost: *equal_cost,
                        rewards,
                        costs,
                        budgets: self.budget.clone(),
                        consumption,
                        noise: self.noise,
                    };
                    check(&instance)?;
                    instances.push(instance);
                }
            }
        }
        Ok(())
    }
}

fn check(instance: &Instance) -> Result<(), String> {
    let Instance { rewards, costs, budgets, .. } = instance;
    if let Some(mean) = rewards.iter().find(|mean| !(0.0..=1.0).contains(*mean)) {
        return Err(format!("a mean reward of {mean}; means lie between 0 and 1"));
    }
    if budgets.is_empty() || costs.len() != budgets.len() || costs.iter().any(|costs| costs.len() != rewards.len()) {
        return Err(format!(
            "costs needs a list of {} means for each of the budget's entries, of which there must be at least one",
            rewards.len()
        ));
    }
    if let Some(cost) = costs.iter().flatten().find(|&&cost| !(cost > 0.0 && cost <= 1.0)) {
        return Err(format!(
            "a mean cost of {cost}; costs lie above 0 and at most at 1, so rescale the resource and its budget"
        ));
    }
    if let Some(budget) = budgets.iter().find(|&&budget| !(budget.is_finite() && budget >= 1.0)) {
        return Err(format!("a budget of {budget}; it must be at least 1, the most that one pull can use"));
    }
    if costs.iter().zip(budgets).all(|(costs, budget)| costs.iter().any(|cost| budget / cost > MOST_PULLS)) {
        return Err(format!("a trial could make more than {MOST_PULLS:e} pulls; lower the budget"));
    }
    if instance.noise == Noise::Normal && instance.consumption == Consumption::Correlated {
        return Err("correlated consumption is defined for Bernoulli rewards only; use uncorrelated".into());
    }
    Ok(())
}

fn shaped_rewards(name: &str, arms: usize) -> Result<Vec<f64>, String> {
    let mean = |rank: usize| match name {
        "geometric" => Ok(0.9 * (1.0f64 / 9.0).powf((rank - 1) as f64 / (arms - 1) as f64)),
        "one-group" | "polynomial" | "trap" if rank == 1 => Ok(0.9),
        "one-group" => Ok(0.8),
        "polynomial" => Ok(0.9 * (1.0 - (rank as f64 / arms as f64).sqrt())),
        "trap" => Ok(if 8 * rank <= arms { 0.8 } else { 0.1 }),
        _ => Err(format!("no rewards are called {name:?}; choose from geometric, one-group, polynomial and trap")),
    };
    (1..=arms).map(mean).collect()
}

/// The better half of the arms is dear (high matches high), cheap (high matches low), or each by turns.
fn matched_costs(name: &str, arms: usize, resource: usize) -> Result<Vec<f64>, String> {
    let better_is_dear = match name {
        "hmh" => true,
        "hml" => false,
        "mixture" => resource % 2 == 1,
        _ => return Err(format!("no match is called {name:?}; choose from hmh, hml and mixture")),
    };
    Ok((0..arms).map(|arm| if (arm < arms / 2) == better_is_dear { 0.9 } else { 0.1 }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_file_holds_its_48_set_ups() {
        let instances = Config::load("paper").unwrap().instances;
        assert_eq!(instances.len(), 48);
        let last = &instances[47];
        assert_eq!(last.label(), "2 resources, trap, mixture, uncorrelated");
        assert_eq!([0, 1, 31, 32].map(|arm| last.rewards[arm]), [0.9, 0.8, 0.8, 0.1]);
        assert_eq!([last.costs[0][127], last.costs[0][128], last.costs[1][127]], [0.1, 0.9, 0.9]);
        assert!((instances[0].rewards[255] - 0.1).abs() < 1e-12);
    }

    #[test]
    fn faults_name_the_line_and_the_cure() {
        let sound = include_str!("../../configs/example-instance.toml");
        for (from, to, expected) in [
            ("0.9, 0.5, 0.3", "1.9, 0.5, 0.3", "line 3: a mean reward of 1.9"),
            ("[300, 400]", "[300]", "for each of the budget's entries"),
            ("0.2, 0.2", "0.2, 0", "rescale"),
            ("[300, 400]", "[300, nan]", "at least 1"),
            ("[300, 400]", "[3e12, 4e12]", "lower the budget"),
            ("\"uncorrelated\"", "\"random\"", "line 9: unknown variant"),
        ] {
            let error = Config::parse(&sound.replace(from, to)).err().unwrap().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
