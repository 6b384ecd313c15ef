//! The metrics as users name them. What each one means is in `table`.

use serde::{Deserialize, Serialize};

/// How predictions are scored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Metric {
    /// Cross-entropy in nats; lower is better. Also: logloss
    #[default]
    #[cfg_attr(feature = "cli", value(alias = "logloss", alias = "log_loss"))]
    #[serde(alias = "logloss")]
    LogLoss,
    /// The share of rows whose predicted class is right
    Accuracy,
    /// The mean of each class's recall
    #[cfg_attr(feature = "cli", value(alias = "balanced_accuracy"))]
    BalancedAccuracy,
    /// Area under the ROC curve; with more than two classes, the mean of each against the rest. Also: auc
    #[cfg_attr(feature = "cli", value(alias = "auc", alias = "roc_auc"))]
    #[serde(alias = "auc")]
    RocAuc,
    /// The mean of each class's F1. Also: f1
    #[cfg_attr(feature = "cli", value(alias = "f1", alias = "f1_macro"))]
    #[serde(alias = "f1")]
    MacroF1,
    /// Squared error of the probabilities; lower is better
    Brier,
    /// Area under the precision-recall curve of the rarer class; with more than two, the mean of each against the rest
    #[cfg_attr(feature = "cli", value(alias = "average_precision"))]
    AveragePrecision,
    /// For numbers: the root of the mean squared error; lower is better
    Rmse,
    /// For numbers: the mean absolute error; lower is better
    Mae,
    /// For numbers: the share of their variance that is explained
    R2,
    /// For numbers, none negative: the RMSE of ln(1 + number); lower is better
    Rmsle,
}
