//! The list of families. A new one is a folder that implements `Family`, and a line here.

/// Hands the list to the macro `$declare`: each family's hyperparameters, and the model it fits for each of its tasks.
/// A serialised `Classifier` or `Regressor` holds its variant's name or position, so new families go last.
macro_rules! with_families {
    ($declare:ident) => {
        use $crate::models::{kernel, knn, linear, logistic, mlp, trees};

        $declare! {
            Knn(knn::KnnValidParams) { classes: knn::Knn, numbers: knn::KnnMean, }
            Logistic(logistic::LogisticValidParams) { classes: logistic::Logistic, }
            Forest(trees::ForestValidParams) { classes: trees::Forest, numbers: trees::TreeSum, }
            ExtraTrees(trees::ExtraTreesValidParams) { classes: trees::Forest, numbers: trees::TreeSum, }
            AdaBoost(trees::AdaBoostValidParams) { classes: trees::AdaBoost, }
            Gbdt(trees::GbdtValidParams) { classes: trees::Gbdt, numbers: trees::TreeSum, }
            Ridge(linear::RidgeValidParams) { numbers: linear::LinearScore, }
            Lasso(linear::LassoValidParams) { numbers: linear::LinearScore, }
            ElasticNet(linear::ElasticNetValidParams) { numbers: linear::LinearScore, }
            Mlp(mlp::MlpValidParams) { classes: mlp::Mlp, numbers: mlp::MlpRegression, }
            Kernel(kernel::KernelValidParams) { classes: kernel::Kernel, numbers: kernel::KernelRegression, }
        }
    };
}
pub(super) use with_families;
