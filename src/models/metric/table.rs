//! Everything that differs between metrics, in one table with a row for each.
//!
//! Other code asks for a property and never for a particular metric. A metric without a row, or a row without one of the
//! properties, does not compile.

use ndarray::Array2;

use super::custom::Better;
use super::kind::Metric;
use super::numbers::RowLoss;
use super::significance::{self as noise, NoiseTest};
use super::truth::Truth;
use super::{classes, numbers};
use crate::data::Task;

/// One row of the table.
struct Definition {
    /// How flags, results and stored files spell it.
    name: &'static str,
    better: Better,
    scores: Scores,
    needs: Needs,
    /// The width of the range of scores, for the strategies that assume one. None if it depends on the target's units.
    reward_width: Option<f64>,
    /// The formula. It gives None if the rows have no weight.
    score: fn(&Truth, &Array2<f64>) -> Option<f64>,
    noise_test: NoiseTest,
}

/// What a metric scores, which also says which task it is for.
enum Scores {
    /// The probabilities of the classes.
    Probabilities,
    /// The predicted class. With calibrated probabilities, the best prediction is the class with the largest
    /// probability / share^`prior_correction`, where share is the class's share of the training rows.
    PredictedClasses { prior_correction: f64 },
    /// Predicted numbers. The score improves as the mean of this loss falls.
    Numbers(RowLoss),
}

/// What the rows must have for a metric to mean anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Needs {
    Nothing,
    /// Rows of at least two classes, to rank against each other.
    TwoClasses,
    /// Rows of at least two classes. If the target has exactly two, one of them is the positive class.
    PositiveClass,
    NonNegativeTarget,
}

/// Makes both the lookup and the list of all metrics from the rows, so that the list cannot miss one.
macro_rules! table {
    ($($metric:ident => $definition:expr,)*) => {
        impl Metric {
            const ALL: &[Self] = &[$(Self::$metric),*];

            fn definition(self) -> Definition {
                match self {
                    $(Self::$metric => $definition,)*
                }
            }
        }
    };
}

// The first metric of each task is its default.
table! {
    LogLoss => Definition {
        name: "log-loss",
        better: Better::Lower,
        scores: Scores::Probabilities,
        needs: Needs::Nothing,
        // Log loss has no upper bound. The paper's authors took it to lie between 0 and 3.
        reward_width: Some(3.0),
        score: classes::log_loss,
        noise_test: noise::LOG_LOSS,
    },
    Accuracy => Definition {
        name: "accuracy",
        better: Better::Higher,
        scores: Scores::PredictedClasses { prior_correction: 0.0 },
        needs: Needs::Nothing,
        reward_width: Some(1.0),
        score: classes::accuracy,
        noise_test: noise::ACCURACY,
    },
    BalancedAccuracy => Definition {
        name: "balanced-accuracy",
        better: Better::Higher,
        scores: Scores::PredictedClasses { prior_correction: 1.0 },
        needs: Needs::Nothing,
        reward_width: Some(1.0),
        score: classes::balanced_accuracy,
        noise_test: noise::BALANCED_ACCURACY,
    },
    RocAuc => Definition {
        name: "roc-auc",
        better: Better::Higher,
        scores: Scores::Probabilities,
        needs: Needs::TwoClasses,
        reward_width: Some(1.0),
        score: classes::roc_auc,
        noise_test: noise::ROC_AUC,
    },
    MacroF1 => Definition {
        name: "macro-f1",
        better: Better::Higher,
        // F1 weighs precision against recall, so its best rule lies between those of the two accuracies.
        scores: Scores::PredictedClasses { prior_correction: 0.5 },
        needs: Needs::Nothing,
        reward_width: Some(1.0),
        score: classes::macro_f1,
        noise_test: noise::MACRO_F1,
    },
    Brier => Definition {
        name: "brier",
        better: Better::Lower,
        scores: Scores::Probabilities,
        needs: Needs::Nothing,
        reward_width: Some(1.0),
        score: classes::brier,
        noise_test: noise::BRIER,
    },
    AveragePrecision => Definition {
        name: "average-precision",
        better: Better::Higher,
        scores: Scores::Probabilities,
        needs: Needs::PositiveClass,
        reward_width: Some(1.0),
        score: classes::average_precision,
        noise_test: noise::AVERAGE_PRECISION,
    },
    Rmse => Definition {
        name: "rmse",
        better: Better::Lower,
        scores: Scores::Numbers(RowLoss::Squared),
        needs: Needs::Nothing,
        reward_width: None,
        score: numbers::rmse,
        noise_test: noise::ERROR_SIZE,
    },
    Mae => Definition {
        name: "mae",
        better: Better::Lower,
        scores: Scores::Numbers(RowLoss::Absolute),
        needs: Needs::Nothing,
        reward_width: None,
        score: numbers::mae,
        noise_test: noise::ERROR_SIZE,
    },
    R2 => Definition {
        name: "r2",
        better: Better::Higher,
        scores: Scores::Numbers(RowLoss::Squared),
        needs: Needs::Nothing,
        reward_width: Some(1.0),
        score: numbers::r2,
        noise_test: noise::R2,
    },
    Rmsle => Definition {
        name: "rmsle",
        better: Better::Lower,
        scores: Scores::Numbers(RowLoss::SquaredLog),
        needs: Needs::NonNegativeTarget,
        reward_width: None,
        score: numbers::rmsle,
        noise_test: noise::ERROR_SIZE,
    },
}

impl Metric {
    /// The metrics that suit the task, with the default first.
    pub(crate) fn all_for(task: Task) -> Vec<Self> {
        Self::ALL.iter().copied().filter(|metric| metric.task() == task).collect()
    }

    pub(crate) fn task(self) -> Task {
        if self.row_loss().is_some() { Task::Regression } else { Task::Classification }
    }

    pub(crate) fn name(self) -> &'static str {
        self.definition().name
    }

    pub(crate) fn higher_is_better(self) -> bool {
        match self.definition().better {
            Better::Higher => true,
            Better::Lower => false,
        }
    }

    pub(crate) fn needs(self) -> Needs {
        self.definition().needs
    }

    /// The width of the range of scores, for the strategies that assume one. None if it depends on the target's units.
    pub(crate) fn reward_width(self) -> Option<f64> {
        self.definition().reward_width
    }

    /// The prior correction that suits calibrated probabilities. None unless the metric scores predicted classes.
    pub(crate) fn usual_prior_correction(self) -> Option<f64> {
        match self.definition().scores {
            Scores::PredictedClasses { prior_correction } => Some(prior_correction),
            Scores::Probabilities | Scores::Numbers(_) => None,
        }
    }

    /// The loss of one row that a metric of numbers is built on. None for a metric of classes.
    pub(crate) fn row_loss(self) -> Option<RowLoss> {
        match self.definition().scores {
            Scores::Numbers(loss) => Some(loss),
            Scores::Probabilities | Scores::PredictedClasses { .. } => None,
        }
    }

    /// What guessing predicts, in words.
    pub(crate) fn guessed(self) -> &'static str {
        self.row_loss().map_or("the class frequencies", RowLoss::best_guess_in_words)
    }

    /// Whether these rows have what the metric needs.
    pub(crate) fn is_defined_on(self, truth: &Truth) -> bool {
        match self.needs() {
            Needs::Nothing => true,
            Needs::TwoClasses | Needs::PositiveClass => truth.labels.iter().any(|&label| label != truth.labels[0]),
            Needs::NonNegativeTarget => truth.numbers.iter().all(|&number| number >= 0.0),
        }
    }

    /// Scores a row of probabilities for each label, or one column of numbers. A prediction that is not finite gives NaN.
    pub(crate) fn score(self, truth: &Truth, predictions: &Array2<f64>) -> f64 {
        assert_eq!(truth.len(), predictions.nrows());
        if !predictions.sum().is_finite() {
            return f64::NAN;
        }
        (self.definition().score)(truth, predictions).unwrap_or(f64::NAN)
    }

    /// Whether `score` beats `guess` by more than the best of `candidates` models would if the targets were noise.
    /// `class_rows` counts each class's independent rows. A numeric target is one class.
    pub(crate) fn beats_guessing(self, score: f64, guess: f64, class_rows: &[f64], candidates: usize) -> bool {
        self.definition().noise_test.is_passed(score, guess, class_rows, candidates)
    }

    /// Roughly, the standard deviation of the score of predictions that have nothing to do with the labels. None for
    /// a metric that is tested by a likelihood ratio instead.
    pub(crate) fn standard_error(self, class_rows: &[f64]) -> Option<f64> {
        self.definition().noise_test.standard_error(class_rows)
    }
}
