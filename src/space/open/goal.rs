//! What is asked of a number that pulls report beside their rewards, and how an arm's values stand to it.

/// An arm meets a bound if its mean is so many standard errors inside it. A one-sided 95% test would need 1.64, but the
/// winner is picked from many that lie near the bound.
pub(super) const SURE_ERRORS: f64 = 2.0;
/// The noise that all arms show together counts as so many pulls towards each arm's own, by judgement.
const PRIOR_PULLS: f64 = 4.0;
/// Squares of larger numbers could overflow.
const LARGEST_NUMBER: f64 = 1e100;
/// Values below this share of the largest are as good as 0, so that rounding errors do not stretch the scale.
const LEAST_UNIT: f64 = 1e-9;

/// What is asked of one number, and what has been seen of it.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    /// The least and the most that an arm's mean may be. An end that has no bound is infinite.
    range: [f64; 2],
    /// Whether it is traded against the reward, with less of it better.
    pub(super) is_traded: bool,
    /// The least and the most that any pull has reported, and the least above 0.
    seen: [f64; 2],
    least_positive: f64,
    /// The variance of one pull about its arm's mean, after warping. It is 0 until repeats show otherwise.
    pub(super) noise: f64,
    /// The standard error of every arm's warped mean, if that is known beforehand.
    known_error: Option<f64>,
}

impl Goal {
    pub(crate) fn new(range: [f64; 2], is_traded: bool) -> Self {
        Self { range, is_traded, seen: [f64::MAX, f64::MIN], least_positive: f64::MAX, noise: 0.0, known_error: None }
    }

    pub(crate) fn with_error(self, known_error: Option<f64>) -> Self {
        Self { known_error, ..self }
    }

    /// How far inside a bound a new arm must lie to be shown to meet it in so many pulls, after warping.
    pub(super) fn margin_for(&self, pulls: f64) -> f64 {
        SURE_ERRORS * self.known_error.unwrap_or((self.noise / pulls).sqrt())
    }

    /// Takes in a value that the arm with these moments reported.
    pub(super) fn hear(&mut self, value: f64, own: &mut Moments) {
        let value = value.clamp(-LARGEST_NUMBER, LARGEST_NUMBER);
        own.add(value);
        if value > 0.0 {
            self.least_positive = self.least_positive.min(value);
        }
        self.seen = [self.seen[0].min(value), self.seen[1].max(value)];
    }

    /// Sizes, times and prices differ by ratios, so they are warped to asinh(value / unit), which is their logarithm
    /// but for a constant, and yet allows 0. A number that can be negative gets a unit so large that it stays linear.
    pub(super) fn warp(&self, value: f64) -> f64 {
        (value / self.unit()).asinh()
    }

    fn unit(&self) -> f64 {
        let [least, most] = self.seen;
        let unit = match () {
            () if least < 0.0 => most.max(-least),
            () if most > 0.0 => self.least_positive.max(LEAST_UNIT * most),
            () => 1.0,
        };
        unit.max(1.0 / LARGEST_NUMBER)
    }

    /// The sum of the squared deviations of an arm's values after warping, to first order.
    pub(super) fn warped_scatter(&self, own: &Moments) -> f64 {
        own.scatter / (own.mean.powi(2) + self.unit().powi(2))
    }

    /// How far a warped value lies inside each bound. It is negative outside.
    pub(super) fn slacks(&self, warped: f64) -> impl Iterator<Item = f64> {
        let [least, most] = self.range.map(|end| self.warp(end));
        [warped - least, most - warped].into_iter().filter(|slack| *slack < f64::INFINITY)
    }

    /// A warped value that is worse by `distance` than both `typical` and the bound on that side.
    pub(super) fn worse_than(&self, typical: f64, distance: f64) -> f64 {
        match self.range.map(|end| Some(self.warp(end)).filter(|end| end.is_finite())) {
            [Some(least), None] => least.min(typical) - distance,
            [_, most] => most.unwrap_or(typical).max(typical) + distance,
        }
    }

    /// The standard error of an arm's warped mean.
    fn error(&self, own: &Moments) -> f64 {
        if let Some(error) = self.known_error {
            return error;
        }
        // A count that is always 0 could otherwise never be shown to be at most 0.
        let has_no_room = self.range[1] == self.seen[0] || self.range[0] == self.seen[1];
        if has_no_room && own.scatter == 0.0 {
            return 0.0;
        }
        ((self.warped_scatter(own) + PRIOR_PULLS * self.noise) / (own.count - 1.0 + PRIOR_PULLS) / own.count).sqrt()
    }
}

/// One arm's values of one number, summed up by Welford's method.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub(super) count: f64,
    pub(super) mean: f64,
    pub(super) scatter: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        let deviation = value - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        self.scatter += deviation * (value - self.mean);
    }
}

/// How an arm stands to all the bounds. The default is that of a search which has none.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Feasibility {
    /// How far its warped means would have to move for it to meet them, summed over the bounds.
    pub(super) shortfall: f64,
    /// By how many standard errors it is inside the tightest bound. It is negative if a mean lies outside.
    pub(super) margin: f64,
}

impl Feasibility {
    pub(super) fn of(numbers: &[Moments], goals: &[Goal], may_vary: bool) -> Self {
        let mut all = Self { shortfall: 0.0, margin: f64::INFINITY };
        for (goal, own) in goals.iter().zip(numbers) {
            if own.count == 0.0 {
                return Self { shortfall: f64::INFINITY, margin: f64::NEG_INFINITY };
            }
            let error = if may_vary { goal.error(own) } else { 0.0 };
            for slack in goal.slacks(goal.warp(own.mean)) {
                all.shortfall += (SURE_ERRORS * error - slack).max(0.0);
                all.margin = all.margin.min(slack / error.max(f64::MIN_POSITIVE));
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn meets(most: f64, noise: f64, values: &[f64]) -> bool {
        let (mut goal, mut own) = (Goal::new([f64::NEG_INFINITY, most], false), Moments::default());
        goal.hear(0.001, &mut Moments::default());
        values.iter().for_each(|&value| goal.hear(value, &mut own));
        Feasibility::of(&[own], &[Goal { noise, ..goal }], true).shortfall == 0.0
    }

    #[test]
    fn a_mean_must_lie_two_standard_errors_inside_its_bound() {
        // With a deviation of 10%, one pull must be below 100 / e^0.2 = 81.9.
        assert_eq!([81.0, 83.0, 100.0].map(|value| meets(100.0, 0.01, &[value])), [true, false, false]);
        assert!(meets(100.0, 0.01, &[90.0; 4]) && meets(100.0, 0.0, &[100.0]));
    }

    #[test]
    fn a_known_error_takes_the_place_of_the_noise() {
        let (mut goal, mut own) = (Goal::new([f64::NEG_INFINITY, 100.0], false), Moments::default());
        goal.hear(0.001, &mut Moments::default());
        goal.hear(95.0, &mut own);
        let meets = |error| {
            Feasibility::of(&[own], &[Goal { noise: 1.0, ..goal.clone().with_error(error) }], true).shortfall == 0.0
        };
        // 95 is 5.1% below 100.
        assert_eq!([None, Some(0.02), Some(0.03)].map(meets), [false, true, false]);
    }
}
