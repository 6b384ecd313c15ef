"""A search over the parameters of any scikit-learn estimator."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection
from copy import deepcopy
from typing import Any, Self

import numpy as np
from sklearn.base import MetaEstimatorMixin
from sklearn.metrics import check_scoring
from sklearn.utils import Tags, get_tags, indexable
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ._base import SearchingEstimator
from ._cross_validation import FOLDS, FreshFolds, GivenFolds, Measures, Validation, cv_results, with_params
from ._found import Found
from ._options import Limits, Seconds, amounts, seed_of
from ._outcome import Outcome
from ._pulling import run, workers_for
from ._space import Blocks
from ._study import Pull, Study

# A fit on all rows is taken to need this many times a fold's time, which allows for a cost that grows as their square.
_FOLDS_PER_REFIT = (FOLDS / (FOLDS - 1)) ** 2


def _of_the_best_estimator(method: str) -> Callable[..., Any]:
    def is_available(search: "SearchCV") -> bool:
        return bool(search.refit) and hasattr(getattr(search, "best_estimator_", search.estimator), method)

    def call(search: "SearchCV", X: Any) -> Any:
        check_is_fitted(search, "best_estimator_")
        return getattr(search.best_estimator_, method)(X)

    call.__name__ = method
    call.__doc__ = f"Calls `{method}` of `best_estimator_`."
    return available_if(is_available)(call)  # type: ignore[no-any-return]


class SearchCV(MetaEstimatorMixin, SearchingEstimator):  # type: ignore[misc]
    """Stands in for `RandomizedSearchCV`, under a time budget.

    Args:
        estimator: Any scikit-learn estimator or pipeline.
        param_distributions: A dict from each parameter's name to a `Range`, a list or a `scipy.stats` distribution; or
            a list of such dicts.
        budget: Wall-clock seconds for `fit`, with the refit. With no budget, `n_iter` or limit it is 30.
        n_iter: Limits the fits to those of so many cross-validations.
        limits: Such as `{"pulls": 200}` or `{"cpu": 60}`.
        scoring: As in scikit-learn. With several metrics, `refit` names the one to search by.
        refit: Whether to fit the winner on all rows, as `best_estimator_`.
        cv: By default a pull is one fold of a shuffled five-fold split, and better arms get more of them. Given a `cv`,
            each arm is scored once, on all of its splits.
        n_jobs: Worker processes, in which a fit that overruns is ended. By default fits are made here, and the budget
            is checked only between them.
        pull_timeout: Seconds after which a pull is ended. It needs `n_jobs`.
        strategy: How pulls are shared out, as in `Study`.
        random_state: Decides the folds and the proposals.

    Attributes:
        best_params_, best_score_, best_estimator_, best_index_, cv_results_, refit_time_, scorer_: As in scikit-learn.
        leaderboard_: A data frame of every arm.
        found_: The whole result.
    """

    def __init__(
        self,
        estimator: Any,
        param_distributions: Blocks,
        *,
        budget: Seconds | None = None,
        n_iter: int | None = None,
        limits: Limits | None = None,
        scoring: Any = None,
        refit: bool | str = True,
        cv: Any = None,
        n_jobs: int | None = None,
        pull_timeout: Seconds | None = None,
        strategy: str = "sh-rr",
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.estimator = estimator
        self.param_distributions = param_distributions
        self.budget = budget
        self.n_iter = n_iter
        self.limits = limits
        self.scoring = scoring
        self.refit = refit
        self.cv = cv
        self.n_jobs = n_jobs
        self.pull_timeout = pull_timeout
        self.strategy = strategy
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, **fit_params: Any) -> Self:
        """Searches, and refits the winner. Rows of one group stay on one side of every split."""
        if y is None and get_tags(self.estimator).target_tags.required:
            raise ValueError(f"{type(self.estimator).__name__} requires y to be passed, but the target y is None")
        with self._fitting():
            X, y, groups = indexable(X, y, groups)
            self.scorer_ = check_scoring(self.estimator, self.scoring)
            seed = seed_of(self.random_state)
            validation = Validation(
                estimator=self.estimator,
                X=X,
                y=y,
                folds=self._folds(X, y, groups, seed),
                scoring=self.scoring,
                metric=self._metric(),
                fit_params=fit_params,
            )
            self._search(validation, seed)
            if self.refit:
                self._refit(X, y, fit_params)
        return self

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """The score of `best_estimator_`, by the metric that was searched by."""
        check_is_fitted(self, "best_estimator_")
        score = self.scorer_(self.best_estimator_, X, y, **params)
        return float(score[self.refit] if isinstance(score, dict) else score)

    predict = _of_the_best_estimator("predict")
    predict_proba = _of_the_best_estimator("predict_proba")
    predict_log_proba = _of_the_best_estimator("predict_log_proba")
    decision_function = _of_the_best_estimator("decision_function")
    score_samples = _of_the_best_estimator("score_samples")
    transform = _of_the_best_estimator("transform")
    inverse_transform = _of_the_best_estimator("inverse_transform")

    @property
    def classes_(self) -> Any:
        return self.best_estimator_.classes_

    @property
    def n_features_in_(self) -> Any:
        return self.best_estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        return self.best_estimator_.feature_names_in_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "best_estimator_" if self.refit else "found_")

    def __sklearn_tags__(self) -> Tags:
        return deepcopy(get_tags(self.estimator))

    def _metric(self) -> str:
        """What `cross_validate` calls the score that is searched by."""
        names = self.scoring if isinstance(self.scoring, Collection) and not isinstance(self.scoring, str) else None
        if callable(self.refit):
            raise TypeError("refit cannot be a function; with refit=False, choose from cv_results_ yourself")
        if names is not None and self.refit not in names:
            raise ValueError(f"with several metrics, refit must name the one to search by: one of {list(names)}")
        return "score" if names is None else str(self.refit)

    def _folds(self, X: Any, y: Any, groups: Any, seed: int) -> FreshFolds | GivenFolds:
        if self.cv is None:
            return FreshFolds(self.estimator, X, y, groups, seed)
        return GivenFolds(self.estimator, X, y, groups, self.cv)

    def _study(self, splits_per_pull: int, workers: int | None, seed: int) -> Study:
        limits = amounts("limits", self.limits)
        if self.n_iter is not None:
            pulls = self.n_iter * (FOLDS if self.cv is None else 1)
            limits["pulls"] = min(pulls, limits.get("pulls", pulls))
        return Study(
            self.param_distributions,
            budget=self.budget,
            limits=limits,
            maximize=True,
            jobs=workers or 1,
            seed=seed,
            strategy=self.strategy,
            deterministic=self.cv is not None,
            # A fit that fails would do so again.
            max_failure_rate=0.0,
            pull_timeout=self.pull_timeout,
            spare_pulls=_FOLDS_PER_REFIT / splits_per_pull if self.refit else 0.0,
            name=type(self.estimator).__name__,
        )

    def _search(self, validation: Validation, seed: int) -> None:
        workers = workers_for(self.n_jobs, self.pull_timeout)
        study = self._study(validation.folds.splits_per_pull, workers, seed)
        pulls: dict[str, list[Measures]] = defaultdict(list)

        def record(pull: Pull, outcome: Outcome) -> None:
            if outcome.details is not None:
                pulls[pull.arm].append(outcome.details)

        try:
            found = run(study, validation, workers, record)
        except KeyboardInterrupt as interruption:
            if (so_far := getattr(interruption, "found", None)) is not None:
                self._keep(so_far, pulls, validation)
            raise
        self._keep(found, pulls, validation)

    def _keep(self, found: Found, pulls: dict[str, list[Measures]], validation: Validation) -> None:
        tried = [arm for arm in found.arms if arm.status != "untried"]
        given_splits = 0 if self.cv is None else validation.folds.splits_per_pull
        self.found_ = found
        self.leaderboard_ = found.leaderboard
        self.cv_results_ = cv_results(tried, pulls, validation.metric, given_splits)
        self.best_index_ = 0
        self.best_params_ = found.best.params
        self.best_score_ = found.best.score

    def _refit(self, X: Any, y: Any, fit_params: dict[str, Any]) -> None:
        start = time.perf_counter()
        best = with_params(self.estimator, self.best_params_)
        best.fit(X, y, **fit_params)
        self.best_estimator_ = best
        self.refit_time_ = time.perf_counter() - start
