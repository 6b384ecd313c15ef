//! What a search hands back.

use std::path::PathBuf;

use super::progress::FinishedPull;
use crate::arms::model::TrainedModel;
use crate::store::document::to_json;
use crate::store::folder::{Folder, FolderError};
use crate::store::result::{ArmResult, Certainty, Ensemble, Holdout, Importance, RunResult, StopReason};

/// The result of a search, and the winner as a model.
#[derive(Debug)]
pub struct Found {
    pub(crate) result: RunResult,
    /// None if no model was wanted; otherwise the model, or why it could not be fitted.
    pub(crate) model: Option<Result<TrainedModel, String>>,
    /// Whether the run had finished before, so that nothing was searched or written.
    pub(crate) is_earlier: bool,
    /// Where it is stored, if it is.
    pub(crate) folder: Option<PathBuf>,
    pub(crate) unsaved: Option<FolderError>,
    pub(super) history: Vec<FinishedPull>,
}

impl Found {
    pub(super) fn new(result: RunResult, model: Option<Result<TrainedModel, String>>) -> Self {
        Self { result, model, is_earlier: false, folder: None, unsaved: None, history: Vec::new() }
    }

    pub(super) fn store_in(&mut self, folder: &Folder) {
        self.unsaved = folder.publish(&self.to_json(), self.model().map(TrainedModel::to_bytes)).err();
        if self.unsaved.is_some() {
            (self.result.model_rows, self.result.model_fits) = (None, None);
        }
        // There may still be room for the result alone, if that replaces no good pair.
        if self.unsaved.is_none() || (!folder.has_model() && folder.publish(&self.to_json(), None).is_ok()) {
            self.folder = Some(folder.path().into());
        }
    }

    /// The winner.
    pub fn best(&self) -> &ArmResult {
        &self.result.best
    }

    /// Every arm, with the winner first.
    pub fn arms(&self) -> &[ArmResult] {
        &self.result.arms
    }

    /// False if there are bounds and no arm was shown to meet them, so that the winner is only the nearest; or if
    /// the [`model`](Self::model) does not meet them.
    pub fn meets_bounds(&self) -> bool {
        self.result.meets_bounds()
    }

    /// With [`Search::trade_off`](crate::Search::trade_off), the arms that no other beats in both score and that number.
    /// The one with the least of it is first, and the winner is last.
    pub fn front(&self) -> &[ArmResult] {
        &self.result.front
    }

    /// Every pull, with those from before the run was resumed. They are in the order in which they finished or, under a
    /// pull limit alone, were asked for.
    pub fn history(&self) -> &[FinishedPull] {
        &self.history
    }

    /// How sure the choice is.
    pub fn verdict(&self) -> &Certainty {
        &self.result.verdict
    }

    /// The winner on the rows that [`Search::holdout`](crate::Search::holdout) kept back.
    pub fn holdout(&self) -> Option<&Holdout> {
        self.result.holdout.as_ref()
    }

    /// The blend that [`Search::ensemble`](crate::Search::ensemble) asked for, which [`model`](Self::model) then is.
    pub fn ensemble(&self) -> Option<&Ensemble> {
        self.result.ensemble.as_ref()
    }

    /// How much each column matters to the winner, most first. None for a command, and if there was no time.
    pub fn importance(&self) -> Option<&[Importance]> {
        self.result.importance.as_deref()
    }

    /// Whether the winner is further ahead of guessing than luck could make it, given the rows and the number of arms.
    /// None for a command.
    pub fn beats_guessing(&self) -> Option<bool> {
        self.result.beats_guess
    }

    /// The winner as a space of one arm, in TOML.
    pub fn best_space(&self) -> &str {
        &self.result.best_space
    }

    /// Why the search ended.
    pub fn stop_reason(&self) -> StopReason {
        self.result.stop
    }

    /// What could mislead about the data or the result.
    pub fn warnings(&self) -> &[String] {
        &self.result.warnings
    }

    /// The winner, refitted on all rows. None if it is a command, the search was cancelled or told not to
    /// [`refit`](crate::Search::refit), or the fit failed, which a warning then says.
    pub fn model(&self) -> Option<&TrainedModel> {
        self.model.as_ref()?.as_ref().ok()
    }

    /// The size of the model's file, in millions of bytes. It is known if a bound or a trade-off names `model_mb` or
    /// `predict_us`.
    pub fn model_mb(&self) -> Option<f64> {
        self.result.model_mb
    }

    /// Likewise, the microseconds that the model takes for a row, in a batch on one core of this machine.
    pub fn predict_us(&self) -> Option<f64> {
        self.result.predict_us
    }

    /// As [`model`](Self::model), to keep.
    pub fn into_model(self) -> Option<TrainedModel> {
        self.model?.ok()
    }

    /// Why a file of [`Search::out`](crate::Search::out) could not be written. The result and the model here are whole.
    pub fn save_error(&self) -> Option<&FolderError> {
        self.unsaved.as_ref()
    }

    /// The whole result, as `tune --format json` prints it.
    pub fn to_json(&self) -> String {
        to_json(&self.result)
    }
}
