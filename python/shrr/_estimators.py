"""The search for a model of a table, as scikit-learn estimators."""

import json
import os
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags, assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _native, _pandas
from ._base import SearchingEstimator
from ._errors import NoResultError, warn
from ._features import Features, Reading, as_texts
from ._fingerprints import digests
from ._found import Found
from ._listener import Listener
from ._model_space import blocks_as_json
from ._options import Common, Limits, Seconds, amounts, as_text, duration, folder_options, seed_of, worker_count
from ._scorer import Scorer, ScorerFunction, is_built_in
from ._space import Blocks
from ._training import TrainingTable
from ._watch import Callback

_MARKS = {".": "point", ",": "comma"}


class _TunedModel(SearchingEstimator):
    _task: ClassVar[str]
    model_: _native.Model
    # Estimators that version 0.2 pickled have none of these attributes of their own.
    text: Sequence[str] = ()
    engine: str = "fast"
    independent_splits: bool = False
    weight: str | None = None
    drop: Sequence[str] = ()
    numeric: Sequence[str] = ()
    missing: Sequence[str | float] = ()
    not_missing: Sequence[str] = ()
    decimal: str | None = None
    date_order: str | None = None
    cluster: str | None = None
    out: str | os.PathLike[str] | None = None
    resume: bool = False
    force: bool = False
    save_arm: str | None = None
    progress: bool = False
    callback: Callback | None = None
    at_most: Limits | None = None
    at_least: Limits | None = None
    trade_off: str | None = None
    models: Sequence[str] = ()
    start_from: str | os.PathLike[str] | None = None

    def __init__(
        self,
        budget: Seconds | None = None,
        *,
        limits: Limits | None = None,
        at_most: Limits | None = None,
        at_least: Limits | None = None,
        trade_off: str | None = None,
        metric: str | ScorerFunction | None = None,
        space: str | os.PathLike[str] | Blocks = "default",
        models: Sequence[str] = (),
        start_from: str | os.PathLike[str] | None = None,
        ensemble: bool = False,
        strategy: str = "sh-rr",
        confidence: float | None = None,
        within: float = 0.0,
        test_fraction: float = 0.3,
        holdout: float | None = None,
        group_by: str | None = None,
        group_duplicates: bool = False,
        order_by: str | None = None,
        keep: Sequence[str] = (),
        categorical: Sequence[str] = (),
        text: Sequence[str] = (),
        engine: str = "fast",
        independent_splits: bool = False,
        weight: str | None = None,
        drop: Sequence[str] = (),
        numeric: Sequence[str] = (),
        missing: Sequence[str | float] = (),
        not_missing: Sequence[str] = (),
        decimal: str | None = None,
        date_order: str | None = None,
        cluster: str | None = None,
        pull_timeout: Seconds | None = None,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        verbose: bool = False,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        force: bool = False,
        save_arm: str | None = None,
        progress: bool = False,
        callback: Callback | None = None,
        fingerprints: Mapping[str, str] | None = None,
    ) -> None:
        self.budget = budget
        self.limits = limits
        self.at_most = at_most
        self.at_least = at_least
        self.trade_off = trade_off
        self.metric = metric
        self.space = space
        self.models = models
        self.start_from = start_from
        self.ensemble = ensemble
        self.strategy = strategy
        self.confidence = confidence
        self.within = within
        self.test_fraction = test_fraction
        self.holdout = holdout
        self.group_by = group_by
        self.group_duplicates = group_duplicates
        self.order_by = order_by
        self.keep = keep
        self.categorical = categorical
        self.text = text
        self.engine = engine
        self.independent_splits = independent_splits
        self.weight = weight
        self.drop = drop
        self.numeric = numeric
        self.missing = missing
        self.not_missing = not_missing
        self.decimal = decimal
        self.date_order = date_order
        self.cluster = cluster
        self.pull_timeout = pull_timeout
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.out = out
        self.resume = resume
        self.force = force
        self.save_arm = save_arm
        self.progress = progress
        self.callback = callback
        self.fingerprints = fingerprints

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Searches, and fits the winner on all rows. Rows of one group stay on one side of every split."""
        start = time.monotonic()
        with self._fitting():
            common = self._common_options()
            features = Features(X)
            table, of_data = self._table(features, y, sample_weight, groups)
            options = {**of_data, **self._search_options(), "spent": time.monotonic() - start}
            with closing(Listener(self.callback, self.progress, self.verbose)) as listener:
                self.notes_ = listener.notes
                searched = _native.search(table.columns(), common, options, listener)
            if searched.model is not None:
                _check_columns_of(searched.model, features)
            self._keep(searched)
        return self

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes a model file, for `shrr.load` and `tune predict`."""
        check_is_fitted(self)
        self.model_.save(file)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        tags.input_tags.string = True
        tags.non_deterministic = self.budget is not None or set(self.limits or {}) != {"pulls"}
        return tags

    def _target(self, name: str, y: NDArray[Any]) -> _native.Column:
        raise NotImplementedError

    def _common_options(self) -> Common:
        return Common(
            budget=duration("budget", self.budget),
            limits=amounts("limits", self.limits),
            at_most=amounts("at_most", self.at_most),
            at_least=amounts("at_least", self.at_least),
            trade_off=self.trade_off,
            strategy=self.strategy,
            confidence=self.confidence,
            within=self.within,
            pull_timeout=duration("pull_timeout", self.pull_timeout),
            seed=seed_of(self.random_state),
            jobs=worker_count(-1 if self.n_jobs is None else self.n_jobs),
        )

    def _table(
        self, features: Features, y: ArrayLike, sample_weight: ArrayLike | None, groups: ArrayLike | None
    ) -> tuple[TrainingTable, dict[str, object]]:
        """The table, and the options that depend on it."""
        if groups is not None and self.group_by is not None:
            raise ValueError("both groups and group_by are given; keep one")
        if sample_weight is not None and self.weight is not None:
            raise ValueError("both sample_weight and weight are given; keep one")
        validate_data(self, features.table, y, skip_check_array=True)
        table = TrainingTable(features, self._training_reading(), self.keep, self.categorical, self.text)
        values = column_or_1d(y, warn=True)
        target = table.add_target(getattr(y, "name", None), values, self._target)
        weight = table.add_weights(sample_weight) or self.weight
        scorer = None
        if self.metric is not None and not is_built_in(self.metric):
            truth, classes = y if isinstance(y, pd.Series) else values, getattr(self, "classes_", None)
            scorer = Scorer(self.metric, features, truth, classes, table.weights, weight is not None)
        return table, {
            "target": target,
            "weight": weight,
            "group_by": table.add_groups(groups) or self.group_by,
            "reading": table.reading,
            "inputs": (features.width, features.names, features.labels),
            "metric": None if scorer else self.metric,
            "scorer": scorer,
            "fingerprints": as_text(self.fingerprints)
            | digests({"the metric": self.metric} if scorer and self.out else {}),
        }

    def _reading(self) -> Reading:
        """For new rows. The model remembers the other options."""
        return Reading(decimal=self.decimal and _MARKS.get(self.decimal, self.decimal), date_order=self.date_order)

    def _training_reading(self) -> Reading:
        lists: dict[str, Any] = {
            name: as_texts(getattr(self, name)) for name in ("missing", "not_missing", "drop", "numeric")
        }
        return replace(self._reading(), **lists)

    def _search_options(self) -> dict[str, object]:
        if self.save_arm is not None and not (isinstance(self.save_arm, str) and self.resume):
            raise ValueError("save_arm takes the id of an arm, such as found_.front[0].id, and needs resume=True")
        if self.cluster is not None:
            # The search talks to Dask through a Python of its own, which must have this one's packages.
            os.environ.setdefault("TUNE_PYTHON", sys.executable)
        return {
            "task": self._task,
            "space": self.space if isinstance(self.space, str | os.PathLike) else None,
            "blocks": None if isinstance(self.space, str | os.PathLike) else blocks_as_json(self.space),
            "models": as_texts(self.models),
            "start_from": self.start_from,
            "engine": self.engine,
            "ensemble": self.ensemble,
            "independent_splits": self.independent_splits,
            "test_fraction": self.test_fraction,
            "holdout": self.holdout,
            "group_duplicates": self.group_duplicates,
            "order_by": self.order_by,
            "cluster": self.cluster,
            "save_arm": self.save_arm,
            **folder_options(self.out, self.resume, self.force),
        }

    def _keep(self, searched: _native.Searched) -> None:
        if searched.ended is not None:
            self._keep_found(Found._of(searched.ended, _params_of))
        if searched.model is not None:
            self.model_ = searched.model
        if searched.interruption is not None:
            raise searched.interruption
        if searched.model is None:
            raise NoResultError("\n  ".join(["the search gave no model", *self.found_.warnings]))
        warn(self.found_.warnings)

    def _keep_found(self, found: Found) -> None:
        self.found_ = found
        self.best_params_ = self.found_.best.params
        self.best_score_ = self.found_.best.score
        self.leaderboard_ = self.found_.leaderboard
        self.importance_ = self.found_.importance

    def _predict(self, X: Any, coverage: float | None = None) -> "_native._Predicted":
        check_is_fitted(self)
        features = Features(X)
        has_names = hasattr(self, "feature_names_in_") or self.model_.names is not None
        was_fitted_by_position = hasattr(self, "n_features_in_") and not has_names
        names = features.names
        if names is None or was_fitted_by_position:
            features = features.arranged_as(self.model_.labels)
            validate_data(self, features.table, reset=False, skip_check_array=True)
            names = self._fitted_names() or features.numbered_names()
        predicted = self.model_.predict(list(features.columns(names).values()), self._reading(), coverage)
        warn(predicted["warnings"])
        return predicted

    def _fitted_names(self) -> list[str]:
        if (names := getattr(self, "feature_names_in_", self.model_.names or ())) is not None:
            return list(names)
        # shap sets that attribute to None, so that scikit-learn takes its arrays without a warning.
        return self.model_.names or [column["name"] for column in self.found_.json["columns"][: self.n_features_in_]]


class TunedClassifier(ClassifierMixin, _TunedModel):  # type: ignore[misc]
    """Finds the best classifier of a table within a budget, and fits it.

    `X` is a pandas or Polars data frame, an Arrow table or an array.
    Categories, text, dates and missing values need no preparation.

    Args:
        budget: Wall-clock seconds for `fit`, with the final fit. With neither a budget nor a limit it is 30.
        limits: Such as `{"pulls": 200}`, which alone makes `fit` repeatable, or `{"cpu": 60}`.
        at_most, at_least: Bounds on the model, such as `{"model_mb": 1}` or `{"predict_us": 5}`.
        trade_off: The name of such a number. `found_.front` then has the best arm for every amount of it.
        metric: `log-loss` (the default), `accuracy`, `balanced-accuracy`, `roc-auc`, `macro-f1`, `brier` or
            `average-precision`; or a scikit-learn scorer or its name, of which higher is better. `f1` is `macro-f1`, and
            `get_scorer("f1")` the F1 of one class.
        space: `default`, `compact`, `paper`, a TOML file, or dicts such as `{"model": "knn", "k": [5, 15]}`.
        models: The families of the space to keep, such as `["gbdt", "logistic"]`.
        start_from: The folder of an earlier run, whose best arms are tried first. Its data may have differed.
        ensemble: Whether the model is a blend of several arms, instead of the winner alone.
        keep: Columns to use even if they look like ids.
        categorical: Columns whose numbers are names.
        text: Columns to take word by word, even if they repeat or look like ids.
        drop: Columns to leave out.
        numeric: Columns to read as numbers, with anything else in them missing.
        missing: Further values that mean a missing one, such as -999.
        not_missing: Text that only looks missing, such as `NA`.
        decimal: `point` or `comma`, for numbers in text.
        date_order: `dmy` or `mdy`, for dates in text such as 01/02/2024.
        weight: A column of `X` to use as `sample_weight`.
        cluster: The address of a Dask scheduler, such as `tcp://10.0.0.1:8786`, whose workers make the pulls.
        n_jobs: Threads. By default, one for each core.
        random_state: Decides every split and every tie.
        verbose: Whether to print what was made of the columns.
        out: A folder for the journal, the result, a report and the model, as `tune --out` writes it.
        resume: Whether to continue the run in `out`. With a larger budget or limit it searches on.
        force: Whether to replace the run in `out`.
        save_arm: With `resume`, the id of an arm of the finished run, to fit in place of its winner with no new search.
        progress: Whether to show a progress bar.
        callback: Hears each `FinishedPull`. If it returns True the search ends, and the winner is still fitted.

    The other options are the flags of `tune run` with the same names.

    Attributes:
        best_params_: The winner's model and parameters, which can be given as `space`.
        best_score_: Its mean score, in the metric's units.
        leaderboard_: A data frame of every arm.
        importance_: A data frame of how much each column matters, or None if there was no time to find out.
        found_: The whole result, with a `history` of the pulls.
        notes_: What `verbose` prints.
    """

    _task = "classification"
    classes_: NDArray[Any]

    def predict(self, X: Any) -> NDArray[Any]:
        """Each row's class. It is the most probable one, unless the metric brought a rule of its own."""
        places = np.frombuffer(self._predict(X)["classes"]).astype(np.intp)
        return self.classes_[self._places_of_model_classes()[places]]

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A row for each row of `X`, and a column for each of `classes_`."""
        probabilities = np.frombuffer(self._predict(X)["probabilities"]).reshape(-1, len(self.classes_))
        return probabilities[:, np.argsort(self._places_of_model_classes())]

    def _target(self, name: str, y: NDArray[Any]) -> _native.Column:
        if pd.isna(y).any():
            raise ValueError("Input y contains NaN; leave those rows out")
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if "" in (labels := _spelled(self.classes_)):
            raise ValueError("y holds empty text, which is no class; name that class, or leave those rows out")
        return _native.Column.labels(name, labels, codes.astype(np.int64))

    def _keep(self, searched: _native.Searched) -> None:
        if searched.model is not None and len(searched.model.classes) < len(self.classes_):
            raise ValueError("y spells one class in two ways, such as '1' and '1.0'; spell them alike")
        super()._keep(searched)

    def _places_of_model_classes(self) -> NDArray[np.intp]:
        """The model orders its classes in its own way."""
        places = {label: place for place, label in enumerate(_spelled(self.classes_))}
        return np.array([places[label] for label in self.model_.classes], dtype=np.intp)


class TunedRegressor(RegressorMixin, _TunedModel):  # type: ignore[misc]
    """As `TunedClassifier`, for numbers. `metric` is `rmse` (the default), `mae`, `r2`, `rmsle` or a scorer."""

    _task = "regression"

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Each row's number."""
        return np.frombuffer(self._predict(X)["numbers"])

    def predict_interval(self, X: Any, coverage: float = 0.9) -> NDArray[np.float64]:
        """A lower and an upper end for each row. Over rows like those of training, `coverage` of them hold the truth."""
        return np.frombuffer(self._predict(X, coverage)["intervals"]).reshape(-1, 2)

    def _target(self, name: str, y: NDArray[Any]) -> _native.Column:
        numbers = y if y.dtype == np.float32 else y.astype(np.float64)
        assert_all_finite(numbers, input_name="y")
        return _pandas.numbers(name, numbers)


def load(path: str | os.PathLike[str]) -> TunedClassifier | TunedRegressor:
    """Opens the folder that `tune --out` wrote, or a model file."""
    if not Path(path).exists():
        raise FileNotFoundError(f"{os.fspath(path)} does not exist; give the folder of a run, or a model file")
    model = _native.Model.load(path)
    estimator = TunedClassifier() if model.classes else TunedRegressor()
    estimator.model_ = model
    if model.width is not None:
        estimator.n_features_in_ = model.width
    if model.names is not None:
        estimator.feature_names_in_ = np.array(model.names, dtype=object)
    if isinstance(estimator, TunedClassifier):
        estimator.classes_ = np.unique(_values_of(model.classes))
    if (result := Path(path, "result.json")).is_file():
        try:
            estimator._keep_found(Found._from_json(json.loads(result.read_text(encoding="utf-8")), _params_of))
        except (ValueError, LookupError, TypeError) as error:
            warn([f"{result} is damaged ({error!r}), so the model has no leaderboard"])
    return estimator


def _check_columns_of(model: _native.Model, features: Features) -> None:
    """A finished run hands over its stored model, and its journal knows the values of columns but not their names."""
    before, now = model.names or model.labels or model.width, features.names or features.labels or features.width
    if before is not None and before != now:
        raise ValueError(
            f"the run in `out` had the columns {before}, and X has {now}; undo the change, or start afresh with force=True"
        )


def _params_of(arm: dict[str, Any]) -> dict[str, Any]:
    return {"model": arm["model"], **arm["params"]}


def _spelled(classes: NDArray[Any]) -> list[str]:
    return [str(label) for label in classes]


def _values_of(labels: list[str]) -> NDArray[Any]:
    """A model file holds its classes as text. They become numbers or booleans if that loses nothing."""
    if set(labels) == {"False", "True"}:
        return np.array([False, True])
    for kind in (int, float):
        with suppress(ValueError):
            if _spelled(values := np.array([kind(label) for label in labels])) == labels:
                return values
    return np.array(labels, dtype=object)
