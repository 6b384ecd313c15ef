"""A scikit-learn scorer as the metric of a search for a model.

The search has made its predictions already, so the scorer gets a stand-in estimator that hands them over.
"""

import re
import threading
import warnings
import zlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import config_context, get_config
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import get_scorer, get_scorer_names

from . import _native
from ._errors import warn
from ._features import Features

ScorerFunction: TypeAlias = Callable[..., float]

_LONGEST_NAME = 60
_TRIAL_ROWS = 5000


def is_built_in(metric: object) -> bool:
    """Whether the search has this metric itself. Its names come before scikit-learn's."""
    if not isinstance(metric, str):
        return False
    try:
        _native.check_metric(metric)
    except ValueError as error:
        if metric in get_scorer_names():
            return False
        raise ValueError(f"{error}, or one of sklearn.metrics.get_scorer_names()") from None
    return True


class _Predictor(BaseEstimator):  # type: ignore[misc]
    def __init__(self, predictions: NDArray[Any]) -> None:
        self.predictions = predictions
        self.X: object = None
        self.has_predicted = False

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def predict(self, X: Any) -> NDArray[Any]:
        self._check(X)
        self.has_predicted = True
        return self.predictions.copy()

    def _check(self, X: Any) -> None:
        if X is not self.X:
            raise ValueError("a scorer can have only the very X that it was given predicted; select rows afterwards")


class _Regressor(RegressorMixin, _Predictor):  # type: ignore[misc]
    pass


class _Classifier(ClassifierMixin, _Predictor):  # type: ignore[misc]
    def __init__(self, predictions: NDArray[Any], classes: NDArray[Any], probabilities: NDArray[np.float64]) -> None:
        super().__init__(predictions)
        self.classes_ = classes
        self._probabilities = probabilities

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        self._check(X)
        return self._probabilities.copy()


class Scorer:
    """A scorer with the training data that it will be shown parts of. `classes` is None for a target of numbers.

    It is tried once at the start. That reports a scorer that cannot work before any time is spent, and shows whether
    it takes weights and whether it `scores` classes or probabilities.
    """

    def __init__(
        self,
        metric: str | ScorerFunction,
        features: Features,
        y: "NDArray[Any] | pd.Series",
        classes: NDArray[Any] | None,
        sample_weight: NDArray[np.float64] | None,
        is_weighted: bool,
    ) -> None:
        if not (isinstance(metric, str) or callable(metric)):
            raise TypeError(f"metric is {metric!r}; expected a name, or a scorer such as make_scorer(...) gives")
        self.name = metric if isinstance(metric, str) else _name_of(metric)
        self._scorer = get_scorer(metric)
        self._features, self._y, self._classes, self._sample_weight = features, y, classes, sample_weight
        self._takes_weights = is_weighted
        # scikit-learn's settings belong to a thread, and the search calls from its own. The trial checks the parameters.
        self._config = {**get_config(), "skip_parameter_validation": True}
        self._lock = threading.Lock()
        try:
            has_predicted = self._try()
        except Exception as error:
            cure = ""
            if isinstance(error, TypeError) and "argument" in str(error):
                cure = "; a function of y_true and y_pred needs sklearn.metrics.make_scorer around it"
            raise ValueError(f"the metric {self.name} cannot score these data: {error}{cure}") from error
        self.scores = "numbers" if classes is None else "classes" if has_predicted else "probabilities"

    def score(self, rows: "_native._Rows") -> float:
        """The search calls this from all of its threads, and the scorer is called by one at a time."""
        positions = np.frombuffer(rows["positions"]).astype(np.intp)
        weights = np.frombuffer(rows["weights"]) if self._sample_weight is None else self._sample_weight[positions]
        with self._lock, config_context(**self._config), warnings.catch_warnings():
            # The search tries rules and guesses that never predict some class, which is nothing to warn of.
            warnings.simplefilter("ignore", UndefinedMetricWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", module=r"sklearn\.metrics")
            return self._call(self._predictor(rows), positions, weights)

    def _predictor(self, rows: "_native._Rows") -> _Predictor:
        if self._classes is None:
            return _Regressor(np.frombuffer(rows["predicted_numbers"]))
        # The search orders the classes in its own way.
        place_of = {str(label): place for place, label in enumerate(self._classes)}
        places = np.array([place_of[label] for label in rows["classes"]])
        predicted = places[np.frombuffer(rows["predicted_classes"]).astype(np.intp)]
        probabilities = np.zeros((len(predicted), len(self._classes)))
        probabilities[:, places] = np.frombuffer(rows["probabilities"]).reshape(-1, len(places))
        return _Classifier(self._classes[predicted], self._classes, probabilities)

    def _call(self, predictor: _Predictor, positions: NDArray[np.intp], weights: NDArray[np.float64]) -> float:
        # scikit-learn's own scorers only pass X on, so it need not be copied for them.
        reads_rows = not type(self._scorer).__module__.startswith("sklearn.")
        predictor.X = self._features.take(positions) if reads_rows else positions
        y = self._y.iloc[positions] if isinstance(self._y, pd.Series) else self._y[positions]
        options = {"sample_weight": weights} if self._takes_weights else {}
        return float(self._scorer(predictor, predictor.X, y, **options))

    def _try(self) -> bool:
        """Scores fair predictions for some rows of every class, and says whether the scorer called `predict`."""
        y = np.asarray(self._y).ravel()
        positions = np.arange(0, len(y), -(-len(y) // _TRIAL_ROWS))
        predictor: _Predictor
        if self._classes is None:
            numbers = y[positions].astype(np.float64)
            predictor = _Regressor((numbers + numbers.mean()) / 2)
        else:
            _, firsts, codes = np.unique(y, return_index=True, return_inverse=True)
            positions, count = np.union1d(positions, firsts), len(self._classes)
            # Every fifth prediction is wrong, since a metric may divide by a count of mistakes.
            predicted = (codes[positions] + (np.arange(len(positions)) % 5 == 4)) % count
            predictor = _Classifier(self._classes[predicted], self._classes, (np.eye(count)[predicted] + 1 / count) / 2)
        try:
            self._call(predictor, positions, np.ones(len(positions)))
        except TypeError as error:
            if not (self._takes_weights and "sample_weight" in str(error)):
                raise
            self._takes_weights = False
            self._call(predictor, positions, np.ones(len(positions)))
            warn([f"the metric {self.name} takes no sample_weight, so the fits are weighted and their scores are not"])
        return predictor.has_predicted


def _name_of(scorer: ScorerFunction) -> str:
    """Such as `fbeta_score(beta=2)`. A journal knows the metric by it, so it is the same in every process."""
    name = " ".join(re.sub(r" at 0x[0-9a-f]+", "", getattr(scorer, "__name__", None) or repr(scorer)).split())
    made = r"make_scorer\((.*?)(, greater_is_better=False)?, response_method=(?:'\w+'|[(\[].*?[)\]])(?:, (.*))?\)"
    if parts := re.fullmatch(made, name):
        function, is_loss, arguments = parts.groups()
        name = f"{'neg_' if is_loss else ''}{function}{f'({arguments})' if arguments else ''}"
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 12]}...#{zlib.crc32(name.encode()):08x}"
