//! The one judge of whether rewards vary from pull to pull, so that nothing is paid to repeat those that do not.
//!
//! It gives two answers. Rewards *seem* exact after a few equal repeats, which is enough to go on trying new arms, since
//! later checks can undo it. They *are* exact only after so many that a search may end on it.

/// Equal repeats after which rewards seem exact.
const REPEATS_TO_SEEM_EXACT: usize = 2;
/// If one pull in five could differ, so many equal repeats would come about one time in a hundred.
const REPEATS_TO_BE_EXACT: usize = 20;
/// Counts, and rewards with no more than `FEW_VALUES` values, often repeat by chance, and so need this many.
const REPEATS_OF_COARSE_REWARDS: usize = 30;
const FEW_VALUES: usize = 8;

/// What is declared of whether an arm's reward changes from pull to pull.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Variation {
    Varies,
    #[default]
    Unknown,
    Never,
}

#[derive(Debug)]
struct Record {
    variation: Variation,
    first_reward: Option<f64>,
    is_repeated: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Repeats {
    records: Vec<Record>,
    pulls: usize,
    /// Further pulls of arms of unknown variation, and whether any gave another reward than its arm's first.
    count: usize,
    has_varied: bool,
    /// The different rewards, up to one more than `FEW_VALUES`.
    values: Vec<f64>,
    is_any_declared_to_vary: bool,
    are_all_declared_exact: bool,
}

impl Repeats {
    /// For arms that are yet to be added, each of one of these kinds.
    pub(crate) fn among(kinds: &[Variation]) -> Self {
        Self {
            is_any_declared_to_vary: kinds.contains(&Variation::Varies),
            are_all_declared_exact: kinds.iter().all(|&kind| kind == Variation::Never),
            ..Self::default()
        }
    }

    pub(crate) fn add_arm(&mut self, variation: Variation) {
        self.records.push(Record { variation, first_reward: None, is_repeated: false });
    }

    pub(crate) fn hear(&mut self, arm: usize, reward: Option<f64>) {
        self.pulls += 1;
        let (record, Some(reward)) = (&mut self.records[arm], reward) else { return };
        match record.first_reward {
            None => record.first_reward = Some(reward),
            Some(first) if record.variation == Variation::Unknown => {
                self.has_varied |= reward != first;
                record.is_repeated = true;
                self.count += 1;
            }
            Some(_) => return,
        }
        if self.values.len() <= FEW_VALUES && !self.values.contains(&reward) {
            self.values.push(reward);
        }
    }

    /// Takes in that something else which matters differed between two pulls of an arm.
    pub(crate) fn note_variation(&mut self) {
        self.has_varied = true;
    }

    /// How many pulls have repeated an arm of unknown variation.
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn variation(&self, arm: usize) -> Variation {
        self.records[arm].variation
    }

    /// The reward of an arm that was declared deterministic, once it has one.
    pub(crate) fn declared_reward(&self, arm: usize) -> Option<f64> {
        self.records[arm].first_reward.filter(|_| self.variation(arm) == Variation::Never)
    }

    /// Whether some arm's reward is known to vary.
    pub(crate) fn are_noisy(&self) -> bool {
        self.has_varied || self.is_any_declared_to_vary
    }

    pub(crate) fn seem_exact(&self) -> bool {
        let needed = if self.have_few_values() { REPEATS_OF_COARSE_REWARDS } else { REPEATS_TO_SEEM_EXACT };
        self.are_all_declared_exact || (!self.are_noisy() && self.count >= needed)
    }

    /// How many arms should have been pulled twice by now, to see whether noise shows. It grows ever more slowly.
    pub(crate) fn checks_wanted(&self) -> usize {
        if self.have_few_values() && !self.are_noisy() {
            REPEATS_OF_COARSE_REWARDS.min(self.pulls / 2)
        } else {
            (self.pulls.max(1).ilog2() as usize).saturating_sub(2)
        }
    }

    fn have_few_values(&self) -> bool {
        self.values.len() <= FEW_VALUES && 2 * self.values.len() < self.pulls - self.count
    }

    /// Whether a further pull of any of these arms would only repeat its reward.
    pub(crate) fn are_exact_among(&self, mut arms: impl Iterator<Item = usize>) -> bool {
        let mut needs_evidence = false;
        let are_repeated = arms.all(|arm| {
            needs_evidence |= self.records[arm].is_repeated;
            self.declared_reward(arm).is_some() || (self.records[arm].is_repeated && !self.has_varied)
        });
        are_repeated && (!needs_evidence || self.are_beyond_chance())
    }

    /// Whether every reward so far is known to be its arm's only one.
    pub(crate) fn are_exact(&self) -> bool {
        let is_shown = self.are_beyond_chance();
        self.records.iter().all(|record| match record.variation {
            Variation::Never => true,
            Variation::Unknown => is_shown || record.first_reward.is_none(),
            Variation::Varies => record.first_reward.is_none(),
        })
    }

    fn are_beyond_chance(&self) -> bool {
        let rewards = || self.records.iter().filter_map(|record| record.first_reward);
        let are_whole = rewards().all(|reward| reward.fract() == 0.0);
        // An arm that passes 99 times in 100 repeats itself for long, and still differs from one that always passes.
        let may_be_pass_or_fail = self.values.len() <= 2 && (are_whole || self.values.len() < rewards().count());
        let needed = if are_whole { REPEATS_OF_COARSE_REWARDS } else { REPEATS_TO_BE_EXACT };
        !self.has_varied && !may_be_pass_or_fail && self.count >= needed
    }
}
