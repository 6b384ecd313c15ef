//! Ensemble selection (Caruana, Niculescu-Mizil, Crew and Ksikes).
//!
//! A blend is a mean of picks. Each step adds the candidate, perhaps one already picked, that lowers the mean's loss most.
//! Each candidate has a cost, which counts once however often it is picked, and those of a blend add up to at most 1.

/// The most picks in a blend. No weight is below 1 / `STEPS`, so a member that would hardly matter is never fitted.
const STEPS: usize = 20;
/// A candidate with this many times the best one's loss is left out. What it seems to add is mostly luck, and its
/// errors on rare rows are large.
const HOPELESS: f64 = 2.5;
/// A loss that is dear to work out gets fewer steps, among the few candidates that are best on their own.
const DEAR_STEPS: usize = 8;
const DEAR_CANDIDATES: usize = 5;

/// The weight of each candidate, given its value for each row. `loss` takes a row and the blend's value for it. Only
/// `rows` count, and if there are none the first candidate gets all the weight.
pub(crate) fn greedy_weights(
    candidates: &[&[f64]],
    costs: &[f64],
    rows: &[usize],
    loss: impl Fn(usize, f64) -> f64,
) -> Vec<f64> {
    let own_loss = |values: &&[f64]| rows.iter().map(|&row| loss(row, values[row])).sum::<f64>();
    let own_losses: Vec<f64> = candidates.iter().map(own_loss).collect();
    let bar = HOPELESS * own_losses.iter().copied().fold(f64::INFINITY, f64::min);
    let hopeful = Vec::from_iter((0..candidates.len()).filter(|&candidate| own_losses[candidate] <= bar));
    let mut sums = vec![0.0; rows.len()];
    let mut picks = Vec::new();
    let mut best_prefix = (f64::INFINITY, 1);
    for step in 1..=STEPS {
        let share = 1.0 / step as f64;
        let loss_with = |values: &[f64]| -> f64 {
            rows.iter().zip(&sums).map(|(&row, sum)| loss(row, (sum + values[row]) * share)).sum()
        };
        let affordable =
            hopeful.iter().filter(|&&next| is_affordable(costs, |own| own == next || picks.contains(&own)));
        let losses = affordable.map(|&candidate| (candidate, loss_with(candidates[candidate])));
        let (pick, lowest) = losses.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0));
        for (sum, &row) in sums.iter_mut().zip(rows) {
            *sum += candidates[pick][row];
        }
        picks.push(pick);
        if lowest < best_prefix.0 {
            best_prefix = (lowest, step);
        }
    }
    picks.truncate(best_prefix.1);
    let share_of = |candidate| picks.iter().filter(|&&pick| pick == candidate).count() as f64 / picks.len() as f64;
    (0..candidates.len()).map(share_of).collect()
}

/// As [`greedy_weights`], for a `loss` that is no sum over rows. It takes a weight for each candidate, and
/// gives None when there is no time for more. The blend must have less loss than the `rival` weights, or those stand.
pub(crate) fn greedy_weights_by(
    costs: &[f64],
    allowed: &[usize],
    rival: &[f64],
    loss: impl Fn(&[f64]) -> Option<f64>,
) -> Vec<f64> {
    let count = costs.len();
    let mut best = (loss(rival).unwrap_or(f64::NEG_INFINITY), rival.to_vec());
    let (mut hopeful, mut picks) = (allowed.to_vec(), vec![0.0; count]);
    for step in 1..=DEAR_STEPS {
        hopeful.retain(|&next| is_affordable(costs, |own| own == next || picks[own] > 0.0));
        let with = |pick| Vec::from_iter((0..count).map(|own| (picks[own] + f64::from(own == pick)) / step as f64));
        let mut losses = Vec::from_iter(hopeful.iter().map_while(|&pick| Some((loss(&with(pick))?, pick))));
        losses.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(&(lowest, pick)) = losses.first() else { break };
        if lowest < best.0 {
            best = (lowest, with(pick));
        }
        picks[pick] += 1.0;
        hopeful = losses.iter().take(DEAR_CANDIDATES).map(|&(_, candidate)| candidate).collect();
    }
    best.1
}

fn is_affordable(costs: &[f64], is_member: impl Fn(usize) -> bool) -> bool {
    (0..costs.len()).filter(|&candidate| is_member(candidate)).map(|member| costs[member]).sum::<f64>() <= 1.0
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_loss_of_the_weights_is_followed_while_there_is_time() {
        // The candidates err by 1, -3 and 9, so three parts of the first cancel one of the second.
        let error = |weights: &[f64]| (weights[0] - 3.0 * weights[1] + 9.0 * weights[2]).abs();
        let rival = [0.0, 0.0, 1.0];
        assert_eq!(
            super::greedy_weights_by(&[0.0; 3], &[0, 1, 2], &rival, |weights| Some(error(weights))),
            [0.75, 0.25, 0.0]
        );
        assert_eq!(super::greedy_weights_by(&[0.0; 3], &[0, 1, 2], &rival, |_| None), rival);
    }

    #[test]
    fn errors_that_cancel_are_weighed_so_that_they_do() {
        // The truth is 0. One candidate errs by 4, one by -5, and one is hopeless.
        let candidates = [&[4.0, 4.0][..], &[-5.0, -5.0], &[-8.0, -8.0]];
        assert_eq!(
            super::greedy_weights(&candidates, &[0.0; 3], &[0, 1], |_, value| value * value),
            [5.0 / 9.0, 4.0 / 9.0, 0.0]
        );
        assert_eq!(super::greedy_weights(&candidates, &[0.0; 3], &[], |_, value| value * value), [1.0, 0.0, 0.0]);
    }

    #[test]
    fn a_candidate_that_costs_too_much_beside_the_first_gives_way_to_a_cheaper_one() {
        // They err by 2, -3 and -4. The second would cancel the first, but only the third fits beside it.
        let (errors, costs) = ([2.0, -3.0, -4.0], [0.6, 0.5, 0.4]);
        let candidates = Vec::from_iter(errors.iter().map(std::slice::from_ref));
        let error =
            |weights: &[f64]| Some(weights.iter().zip(errors).map(|(weight, error)| weight * error).sum::<f64>().abs());
        let expected = [2.0 / 3.0, 0.0, 1.0 / 3.0];
        assert_eq!(super::greedy_weights(&candidates, &costs, &[0], |_, value| value.abs()), expected);
        assert_eq!(super::greedy_weights_by(&costs, &[0, 1, 2], &[1.0, 0.0, 0.0], error), expected);
    }
}
