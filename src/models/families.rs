//! The list of families. A new one is a folder that implements `Family`, and a line here.

/// Hands the list to the macro `$declare`, as `Variant(Hyperparameters),` for each family.
/// A serialised `Classifier` holds its variant's name or position, so new families go last.
macro_rules! with_families {
    ($declare:ident) => {
        $declare! {
            Knn(crate::models::knn::KnnValidParams),
            Logistic(crate::models::logistic::LogisticValidParams),
            Forest(crate::models::trees::ForestValidParams),
            ExtraTrees(crate::models::trees::ExtraTreesValidParams),
            AdaBoost(crate::models::trees::AdaBoostValidParams),
            Gbdt(crate::models::trees::GbdtValidParams),
        }
    };
}
pub(super) use with_families;
