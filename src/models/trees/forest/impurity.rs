//! Impurities as sums of one whole-number term per class, so that moving rows across a split updates them exactly.

/// One side of a split.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    /// The sum of each class's term.
    pub(super) terms: i64,
    pub(super) weight: u32,
}

pub(super) trait Impurity: Sync {
    fn term(&self, class_weight: u32) -> i64;

    /// Rises as the weighted impurity of the two sides falls.
    fn purity(&self, left: Side, right: Side) -> f64;

    fn side(&self, class_weights: impl Iterator<Item = u32>) -> Side {
        class_weights.fold(Side::default(), |side, weight| Side {
            terms: side.terms + self.term(weight),
            weight: side.weight + weight,
        })
    }
}

pub(super) struct Gini;

impl Impurity for Gini {
    #[inline(always)]
    fn term(&self, class_weight: u32) -> i64 {
        i64::from(class_weight).pow(2)
    }

    #[inline(always)]
    fn purity(&self, left: Side, right: Side) -> f64 {
        let (left_weight, right_weight) = (f64::from(left.weight), f64::from(right.weight));
        (left.terms as f64 * right_weight + right.terms as f64 * left_weight) / (left_weight * right_weight)
    }
}

/// A table of n ln n in fixed point.
pub(super) struct Entropy(Vec<i64>);

impl Entropy {
    pub(super) fn up_to(weight: usize) -> Self {
        let unit = (1_u64 << 52) as f64 / (weight as f64 * (weight as f64).ln()).max(1.0);
        Self((0..=weight).map(|n| (n as f64 * (n.max(1) as f64).ln() * unit) as i64).collect())
    }
}

impl Impurity for Entropy {
    #[inline(always)]
    fn term(&self, class_weight: u32) -> i64 {
        self.0[class_weight as usize]
    }

    #[inline(always)]
    fn purity(&self, left: Side, right: Side) -> f64 {
        (left.terms + right.terms - self.term(left.weight) - self.term(right.weight)) as f64
    }
}
