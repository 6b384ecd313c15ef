//! What predictions are scored against.

/// The classes and weights of some rows.
#[derive(Clone, Debug)]
pub(crate) struct Truth {
    pub(crate) labels: Vec<u32>,
    pub(crate) weights: Option<Vec<f32>>,
    /// Of two classes, the one that average precision looks for.
    pub(crate) positive: usize,
}

impl Truth {
    #[cfg(test)]
    pub(crate) fn of(labels: &[u32]) -> Self {
        Self { labels: labels.to_vec(), weights: None, positive: 1 }
    }

    /// Each row's class and weight.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let weight = |row: usize| self.weights.as_ref().map_or(1.0, |weights| weights[row].into());
        self.labels.iter().enumerate().map(move |(row, &label)| (label as usize, weight(row)))
    }
}
