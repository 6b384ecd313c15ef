//! What predictions are scored against.

/// The targets and weights of some rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Truth {
    /// `labels` is empty in regression, and `numbers` in classification.
    pub(crate) labels: Vec<u32>,
    pub(crate) numbers: Vec<f64>,
    pub(crate) weights: Option<Vec<f32>>,
    /// Of two classes, the one that average precision looks for.
    pub(crate) positive: usize,
    /// Which rows of the dataset these are. It is empty for the rows of another table.
    pub(crate) dataset_rows: Vec<u32>,
}

impl Truth {
    #[cfg(test)]
    pub(crate) fn of(labels: &[u32]) -> Self {
        Self { labels: labels.to_vec(), positive: 1, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len().max(self.numbers.len())
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row].into())
    }

    /// The targets and weights of the rows at these places.
    pub(crate) fn select(&self, places: &[usize]) -> Self {
        fn at<T: Copy>(values: &[T], places: &[usize]) -> Vec<T> {
            places.iter().filter_map(|&place| values.get(place).copied()).collect()
        }
        let weights = self.weights.as_ref().map(|weights| at(weights, places));
        Self {
            labels: at(&self.labels, places),
            numbers: at(&self.numbers, places),
            weights,
            positive: self.positive,
            dataset_rows: at(&self.dataset_rows, places),
        }
    }

    /// Each row's class and weight.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (usize, f64)> {
        self.labels.iter().enumerate().map(|(row, &label)| (label as usize, self.weight(row)))
    }
}
