/// Why a model could not be set up or fitted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A hyperparameter is unknown or out of range. The text quotes it and says what is allowed.
    #[error("{0}")]
    Parameter(String),
    /// The data does not suit the model, as when `k` exceeds the training rows.
    #[error("{0}")]
    Unsuitable(String),
    /// The solver gave up.
    #[error("{0}")]
    Solver(String),
    /// The fit was told to stop before it had anything usable.
    #[error("stopped before the fit finished")]
    Stopped,
    /// An error from linfa itself.
    #[error(transparent)]
    Linfa(#[from] linfa::Error),
}
