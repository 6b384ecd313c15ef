//! Each arm's gap to the winner on the splits that they share. Means over different splits hold different luck.

use std::collections::HashMap;

use statrs::statistics::Statistics;

use crate::bandit::interval;
use crate::search::schedule::{Schedule, Tally};
use crate::store::result::{ArmResult, SharedGap};

/// `arms` start with the winner.
pub(crate) fn fill_in(schedule: &Schedule, arms: &mut [ArmResult]) {
    let names = schedule.rules.entrants.iter().map(|entrant| entrant.name.as_str());
    let tallies: HashMap<&str, &Tally> = names.zip(&schedule.tallies).collect();
    let Some((winner, rivals)) = arms.split_first_mut().filter(|_| schedule.rules.shared_splits) else { return };
    let Some(winner) = tallies.get(winner.id.as_str()) else { return };
    let mut by_split = vec![None; winner.rewards.iter().map(|&(split, _)| split as usize + 1).max().unwrap_or(0)];
    for &(split, reward) in &winner.rewards {
        by_split[split as usize] = Some(reward);
    }
    for rival in rivals {
        rival.gap = tallies.get(rival.id.as_str()).and_then(|tally| gap(&by_split, &tally.rewards));
    }
}

fn gap(winners: &[Option<f64>], rivals: &[(u64, f64)]) -> Option<SharedGap> {
    let lead = |&(split, reward): &(u64, f64)| Some((*winners.get(split as usize)?)? - reward);
    let leads: Vec<f64> = rivals.iter().filter_map(lead).collect();
    let (worse_by, splits) = ((&leads).mean(), leads.len() as u64);
    let ci95 = (splits > 1).then(|| interval(worse_by, (&leads).variance(), splits)).flatten();
    worse_by.is_finite().then_some(SharedGap { worse_by, ci95, splits })
}

#[cfg(test)]
mod tests {
    use super::gap;

    #[test]
    fn only_splits_that_both_have_had_count() {
        let winners = [Some(5.0), None, Some(9.0), Some(100.0)];
        let found = gap(&winners, &[(2, 6.0), (1, 50.0), (0, 4.0), (7, 50.0)]).unwrap();
        // Leads of 1 and 3 have a standard error of 1, and Student's t with one degree of freedom is 12.706.
        assert_eq!((found.worse_by, found.splits), (2.0, 2));
        assert!((found.ci95.unwrap()[1] - 14.706).abs() < 1e-3);
        assert_eq!(gap(&winners, &[(1, 0.0)]), None);
    }
}
