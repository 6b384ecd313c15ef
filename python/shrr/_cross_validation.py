"""The pulls of `SearchCV`, and the table of their results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context, get_config
from sklearn.base import clone, is_classifier
from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold, check_cv, cross_validate

from ._found import Arm
from ._outcome import Outcome
from ._study import Pull

Split: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]
# What `cross_validate` gives: times and scores, each with a number for every split.
Measures: TypeAlias = dict[str, NDArray[np.float64]]

FOLDS = 5


class FreshFolds:
    """An endless series of shuffled cross-validations, of which each pull takes one fold."""

    splits_per_pull = 1

    def __init__(self, estimator: Any, X: Any, y: Any, groups: Any, seed: int) -> None:
        is_stratified = isinstance(check_cv(FOLDS, y, classifier=is_classifier(estimator)), StratifiedKFold)
        if groups is None:
            self._splitter = StratifiedKFold if is_stratified else KFold
        else:
            self._splitter = StratifiedGroupKFold if is_stratified else GroupKFold
        self._data = (X, y, groups)
        self._seed = seed
        # Most pulls are an arm's first few. Making these folds now also shows at once if the data has none.
        self._first = self._folds(0)

    def of(self, pull: Pull) -> list[Split]:
        repeat, fold = divmod(pull.number, FOLDS)
        return [(self._first if repeat == 0 else self._folds(repeat))[fold]]

    def _folds(self, repeat: int) -> list[Split]:
        shuffle = np.random.RandomState(np.random.MT19937([self._seed, repeat]))
        return list(self._splitter(FOLDS, shuffle=True, random_state=shuffle).split(*self._data))


class GivenFolds:
    """The user's `cv`, all of which is one pull."""

    def __init__(self, estimator: Any, X: Any, y: Any, groups: Any, cv: Any) -> None:
        self._splits: list[Split] = list(check_cv(cv, y, classifier=is_classifier(estimator)).split(X, y, groups))
        if not self._splits:
            raise ValueError("cv gives no splits; a generator can be used only once, so pass a list")
        self.splits_per_pull = len(self._splits)

    def of(self, pull: Pull) -> list[Split]:
        return self._splits


@dataclass(frozen=True, kw_only=True)
class Validation:
    """Makes a pull, in whichever process it is called."""

    estimator: Any
    X: Any
    y: Any
    folds: FreshFolds | GivenFolds
    scoring: Any
    metric: str
    fit_params: dict[str, Any]
    config: dict[str, Any] = field(default_factory=get_config)

    def __call__(self, pull: Pull) -> Outcome:
        with config_context(**self.config):
            measures = cross_validate(
                with_params(self.estimator, pull.params),
                self.X,
                self.y,
                cv=self.folds.of(pull),
                scoring=self.scoring,
                params=self.fit_params,
                error_score="raise",
            )
        return Outcome(score=float(measures[f"test_{self.metric}"].mean()), details=measures)


def with_params(estimator: Any, params: dict[str, Any]) -> Any:
    # A parameter may itself be an estimator, which no two fits may share.
    return clone(estimator).set_params(**clone(params, safe=False))


def cv_results(arms: Sequence[Arm], pulls: dict[str, list[Measures]], metric: str, given_splits: int) -> dict[str, Any]:
    """A row for each of `arms`, which start with the winner, in the form of scikit-learn's searches."""
    results: dict[str, Any] = {"params": [arm.params for arm in arms]}
    for name in dict.fromkeys(name for arm in arms for name in arm.params):
        results[f"param_{name}"] = _parameter_column(name, arms)
    for measure in pulls[arms[0].id][0]:
        values = [[value for pull in pulls[arm.id] for value in pull[measure]] or [np.nan] for arm in arms]
        means = np.array([np.mean(row) for row in values])
        results[f"mean_{measure}"] = means
        results[f"std_{measure}"] = np.array([np.std(row) for row in values])
        if measure.startswith("test_"):
            results[f"rank_{measure}"] = 1 + np.argsort(np.argsort(-means, kind="stable"))
            for split in range(given_splits):
                results[f"split{split}_{measure}"] = np.array([row[split % len(row)] for row in values])
    # An arm that was dropped early may have a luckier mean than the winner, so the search's own order stands.
    results[f"rank_test_{metric}"] = np.arange(1, len(arms) + 1)
    results[f"mean_test_{metric}"] = np.array([None if arm.status == "failed" else arm.score for arm in arms], float)
    results["pulls"] = np.array([arm.pulls for arm in arms])
    results["status"] = [arm.status for arm in arms]
    return results


def _parameter_column(name: str, arms: Sequence[Arm]) -> Any:
    """Masked where an arm's block lacks the parameter."""
    column = np.ma.masked_all(len(arms), dtype=object)  # type: ignore[no-untyped-call]
    for row, arm in enumerate(arms):
        if name in arm.params:
            column[row] = arm.params[name]
    return column
