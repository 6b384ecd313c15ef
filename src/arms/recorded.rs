//! Arms whose pulls were made before.

/// Every arm on every split.
#[derive(Clone, Debug)]
pub(crate) struct Recorded {
    pub(crate) arms: Vec<String>,
    /// Seconds first.
    pub(crate) resources: Vec<String>,
    /// By arm, then by split: the score, then each resource's amount.
    pub(crate) pulls: Vec<Vec<Vec<f64>>>,
    pub(crate) warnings: Vec<String>,
}

impl Recorded {
    pub(crate) fn splits(&self) -> usize {
        self.pulls[0].len()
    }

    /// Each arm's mean of the score (entry 0) or of a resource (from entry 1).
    pub(crate) fn means(&self, entry: usize) -> Vec<f64> {
        self.pulls.iter().map(|pulls| pulls.iter().map(|pull| pull[entry]).sum::<f64>() / pulls.len() as f64).collect()
    }

    /// The seconds it takes to pull every arm once.
    pub(crate) fn round_seconds(&self) -> f64 {
        self.means(1).iter().sum()
    }
}
