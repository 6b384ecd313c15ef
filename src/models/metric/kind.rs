//! The metrics by name.

use serde::{Deserialize, Serialize};

use crate::data::Task;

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

impl Metric {
    /// Those that suit the task, the usual one first.
    pub(crate) fn all_for(task: Task) -> &'static [Self] {
        use Metric::*;
        match task {
            Task::Classification => &[LogLoss, Accuracy, BalancedAccuracy, RocAuc, MacroF1, Brier, AveragePrecision],
            Task::Regression => &[Rmse, Mae, R2, Rmsle],
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::LogLoss => "log-loss",
            Self::Accuracy => "accuracy",
            Self::BalancedAccuracy => "balanced-accuracy",
            Self::RocAuc => "roc-auc",
            Self::MacroF1 => "macro-f1",
            Self::Brier => "brier",
            Self::AveragePrecision => "average-precision",
            Self::Rmse => "rmse",
            Self::Mae => "mae",
            Self::R2 => "r2",
            Self::Rmsle => "rmsle",
        }
    }

    pub(crate) fn higher_is_better(self) -> bool {
        !matches!(self, Self::LogLoss | Self::Brier | Self::Rmse | Self::Mae | Self::Rmsle)
    }

    /// For a metric of predicted classes: the power of each class's share by which its probability is best divided,
    /// if the probabilities are right. None for any other metric.
    pub(crate) fn usual_prior_correction(self) -> Option<f64> {
        match self {
            Self::Accuracy => Some(0.0),
            Self::BalancedAccuracy => Some(1.0),
            // F1 weighs precision against recall, so its best rule lies between the other two.
            Self::MacroF1 => Some(0.5),
            _ => None,
        }
    }
}
