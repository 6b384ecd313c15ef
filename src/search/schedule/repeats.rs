//! Noticing that scores never vary, so that no more is paid to repeat them.

use super::rules::Variation;

/// If one pull in five could differ, so many equal repeats would come about one time in a hundred.
const REPEATS: usize = 20;
/// Whole numbers are often counts, which do repeat by chance.
const REPEATS_OF_WHOLE_NUMBERS: usize = 30;

#[derive(Debug, Default)]
pub(crate) struct Repeats {
    variations: Vec<Variation>,
    first_scores: Vec<Option<f64>>,
    is_repeated: Vec<bool>,
    /// Pulls of arms of unknown variation that gave their arm's first score again.
    pub(crate) count: usize,
    /// Whether any of those arms gave another.
    has_varied: bool,
}

impl Repeats {
    /// Takes in the next entrant.
    pub(super) fn add(&mut self, variation: Variation) {
        self.variations.push(variation);
        self.first_scores.push(None);
        self.is_repeated.push(false);
    }

    pub(super) fn hear(&mut self, arm: usize, score: f64) {
        match self.first_scores[arm] {
            None => self.first_scores[arm] = Some(score),
            Some(first) if self.variations[arm] == Variation::Unknown => {
                self.has_varied |= score != first;
                self.is_repeated[arm] = true;
                self.count += 1;
            }
            Some(_) => {}
        }
    }

    /// The score of an arm that was declared deterministic, once it has one.
    pub(crate) fn declared_score(&self, arm: usize) -> Option<f64> {
        self.first_scores[arm].filter(|_| self.variations[arm] == Variation::Never)
    }

    /// Whether a further pull of any of these arms would only repeat its score.
    pub(super) fn settle(&self, mut arms: impl Iterator<Item = usize>) -> bool {
        let mut needs_evidence = false;
        let are_repeated = arms.all(|arm| {
            needs_evidence |= self.is_repeated[arm];
            self.declared_score(arm).is_some() || (self.is_repeated[arm] && !self.has_varied)
        });
        are_repeated && (!needs_evidence || self.are_beyond_chance())
    }

    /// Whether every score so far is known to be its arm's only one.
    pub(crate) fn are_exact(&self) -> bool {
        let is_shown = self.are_beyond_chance();
        self.variations.iter().zip(&self.first_scores).all(|(variation, score)| match variation {
            Variation::Never => true,
            Variation::Unknown => is_shown || score.is_none(),
            Variation::Varies => score.is_none(),
        })
    }

    fn are_beyond_chance(&self) -> bool {
        let mut scores: Vec<f64> = self.first_scores.iter().flatten().copied().collect();
        let (arms, are_whole) = (scores.len(), scores.iter().all(|score| score.fract() == 0.0));
        scores.sort_by(f64::total_cmp);
        scores.dedup();
        // An arm that passes 99 times in 100 repeats itself for long, and still differs from one that always passes.
        let may_be_pass_or_fail = scores.len() <= 2 && (are_whole || scores.len() < arms);
        !self.has_varied
            && !may_be_pass_or_fail
            && self.count >= if are_whole { REPEATS_OF_WHOLE_NUMBERS } else { REPEATS }
    }
}
