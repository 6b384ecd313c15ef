"""A search over the parameters of any scikit-learn estimator."""

import numbers
import os
import time
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import GroupKFold, RandomizedSearchCV, check_cv
from sklearn.utils import Tags, get_tags, indexable
from sklearn.utils.metadata_routing import MethodMapping, process_routing
from sklearn.utils.validation import check_is_fitted

from ._base import SearchingEstimator
from ._cross_validation import NOT_FINITE, TIMES, Fit, Validation, with_params
from ._cv_messages import describe, refuse_empty_cv, report_failures, report_missing_means
from ._cv_results import Row, cv_results, first_tried_wins_ties, rows_of
from ._errors import SearchWarning
from ._fingerprints import digests
from ._fit_callbacks import Task, whole_fit
from ._folds import FOLDS, Folds, FreshFolds, GivenFolds
from ._found import Found
from ._history import FinishedPull
from ._options import Limits, Seconds, amounts, duration, seed_of
from ._pulling import Workers, run
from ._settling import Settling
from ._space import Blocks
from ._stepwise import check_stepwise
from ._study import Study
from ._watch import Callback, asks_to_stop

# A fit on all rows is taken to need this many times a fold's time, which allows for a cost that grows as their square.
_FOLDS_PER_REFIT = (FOLDS / (FOLDS - 1)) ** 2
# This share of a budget is kept for the folds that the winner lacks of its first pass.
_COMPLETING_SHARE = 0.04
_DEFAULT_SECONDS = 30


class SearchCV(SearchingEstimator, RandomizedSearchCV):  # type: ignore[misc]
    """Stands in for `RandomizedSearchCV`, under a time budget.

    Args:
        estimator: Any scikit-learn estimator or pipeline.
        param_distributions: A dict from each parameter's name to a `Range`, a list or a `scipy.stats` distribution; or
            a list of such dicts.
        budget: Wall-clock seconds for `fit`, with the refit. With no budget, `n_iter` or limit it is 30.
        n_iter: Limits the search's fits to those of so many cross-validations.
        limits: Such as `{"pulls": 200}` or `{"cpu": 60}`.
        scoring: As in scikit-learn. Several metrics are searched by the one that `refit` names, or else by the first.
        refit: Whether to fit the winner on all rows, as `best_estimator_`; a metric's name; or a function that picks
            a row of `cv_results_`.
        cv: By default a pull is one fold of a shuffled five-fold split, and better arms get more of them. Given a `cv`,
            each arm is scored once, on all of its splits.
        n_jobs: Worker processes, in which a fit that overruns is ended. By default fits are made here, and the budget
            is checked only between them.
        pull_timeout: Seconds after which a pull is ended. It needs `n_jobs` or an `executor`.
        strategy: How pulls are shared out, as in `Study`.
        random_state: Decides the folds and the proposals.
        verbose: 1 prints a summary, 2 also each fit, and 3 also its scores.
        pre_dispatch: Has no effect, since a worker is only ever given one pull.
        error_score: The score of a fit or a scorer that fails, or `"raise"`.
        return_train_score: Whether `cv_results_` also has the scores on the training rows.
        max_steps: Fits an estimator that has `partial_fit` or `warm_start` in so many steps, and stops hopeless fits.
        at_most, at_least: Bounds on the winner's mean `fit_time`, `score_time` or any of several metrics in `scoring`.
        trade_off: The name of such a number, of which less is better. `found_.front` then has the best arm for every amount.
        executor: Makes the pulls, as in `minimize`. A clone shares it, and a pickle leaves it out.
        start_from, out, resume, force, fingerprints, callback, progress: As in `Study`.

    Attributes:
        best_params_, best_score_, best_estimator_, best_index_, refit_time_, scorer_, n_splits_, multimetric_: As in
            scikit-learn.
        cv_results_: As in scikit-learn, but with the winner first, and with `order_tried`, `pulls` and `status`.
        leaderboard_: A data frame of every arm.
        found_: The whole result.
    """

    cv_results_: dict[str, Any]

    def __init__(
        self,
        estimator: Any,
        param_distributions: Blocks,
        *,
        budget: Seconds | None = None,
        n_iter: int | None = None,
        limits: Limits | None = None,
        scoring: Any = None,
        refit: Any = True,
        cv: Any = None,
        n_jobs: int | None = None,
        pull_timeout: Seconds | None = None,
        strategy: str = "sh-rr",
        random_state: int | np.random.RandomState | None = 0,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        max_steps: int | None = None,
        at_most: Limits | None = None,
        at_least: Limits | None = None,
        trade_off: str | None = None,
        executor: Executor | None = None,
        start_from: str | os.PathLike[str] | None = None,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        force: bool = False,
        callback: Callback | None = None,
        progress: bool = False,
        fingerprints: Mapping[str, str] | None = None,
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
        self.verbose = verbose
        self.pre_dispatch = pre_dispatch
        self.error_score = error_score
        self.return_train_score = return_train_score
        self.max_steps = max_steps
        self.at_most = at_most
        self.at_least = at_least
        self.trade_off = trade_off
        self.executor = executor
        self.start_from = start_from
        self.out = out
        self.resume = resume
        self.force = force
        self.callback = callback
        self.progress = progress
        self.fingerprints = fingerprints

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, **fit_params: Any) -> Self:
        """Searches, and refits the winner. Rows of one group stay on one side of every split."""
        with self._fitting():
            self._check_options()
            scorer = self._scorer()
            if y is None and get_tags(self.estimator).target_tags.required:
                raise ValueError(f"{type(self.estimator).__name__} requires y to be passed, but the target y is None")
            X, y, groups = indexable(X, y, groups)
            routed = self._get_routed_params_for_fit(fit_params if groups is None else {**fit_params, "groups": groups})
            seed = seed_of(self.random_state)
            folds = self._folds(X, y, routed.splitter.split, seed)
            with whole_fit(self, X, y, fit_params) as task:
                with task.searching() as searching:
                    validation = Validation(
                        estimator=self.estimator,
                        X=X,
                        y=y,
                        folds=folds,
                        scorer=scorer,
                        metric=self.refit if isinstance(self.refit, str) else None,
                        fit_params=dict(routed.estimator.fit),
                        score_params=dict(routed.scorer.score),
                        error_score=self.error_score,
                        return_train_score=self.return_train_score,
                        task=searching,
                        max_steps=self.max_steps,
                        goals=self._goal_names,
                    )
                    self._search(validation, seed)
                if self.refit:
                    self._refit(validation, task)
        return self

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """The score of `best_estimator_`, by the metric that was searched by."""
        check_is_fitted(self, "best_estimator_")
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "score", **params).scorer["score"]
        try:
            score = self.scorer_(self.best_estimator_, *([X] if y is None else [X, y]), **params)
        except TypeError:
            # If the scorer refused one of `params`, scikit-learn says how to have it routed.
            if params and not get_config()["enable_metadata_routing"]:
                super().score(X, y, **params)
            raise
        if isinstance(score, Mapping):
            score = score[self.refit] if isinstance(self.refit, str) else next(iter(score.values()))
        return float(score)

    def get_metadata_routing(self) -> Any:
        """As in scikit-learn, but the default folds also ask for `groups`."""
        router = super().get_metadata_routing()
        if self.cv is None:
            router.add(splitter=GroupKFold(), method_mapping=MethodMapping().add(caller="fit", callee="split"))
        return router

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "best_estimator_" if self.refit else "cv_results_")

    def __sklearn_tags__(self) -> Tags:
        return deepcopy(get_tags(self.estimator))

    def __sklearn_clone__(self) -> Self:
        """An executor cannot be copied, and a copy of a callback would keep what it hears to itself."""
        without = copy(self)
        without.executor = without.callback = None
        twin: Self = super(SearchCV, without).__sklearn_clone__()
        twin.executor, twin.callback = self.executor, self.callback
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "executor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release gains the options and attributes that have been added since."""
        super().__setstate__(vars(SearchCV(None, {})) | state)
        if "cv_results_" in state and "n_splits_" not in state:
            self.multimetric_ = "mean_test_score" not in self.cv_results_
            splits = {name.partition("_")[0] for name in self.cv_results_ if name.startswith("split")}
            self.n_splits_ = len(splits) or FOLDS
            self._keep_feature_names()

    @property
    def _lists_metrics(self) -> bool:
        return isinstance(self.scoring, list | tuple | set | dict)

    @property
    def _is_chosen_from_table(self) -> bool:
        """Whether no one metric names the winner. Every row of `cv_results_` must then rest on the same splits."""
        return callable(self.refit) or (self._lists_metrics and not self.refit)

    @property
    def _goal_names(self) -> list[str]:
        """The numbers that a bound or the trade-off reads."""
        traded = [] if self.trade_off is None else [self.trade_off]
        return [*amounts("at_most", self.at_most), *amounts("at_least", self.at_least), *traded]

    def _check_options(self) -> None:
        known = [*TIMES, "seconds", "cpu", *(self.scoring if self._lists_metrics else [])]
        # A function's metrics are not known until it has been called.
        if not callable(self.scoring) and (unknown := [name for name in self._goal_names if name not in known]):
            raise ValueError(f"a bound or trade-off names {unknown[0]!r}; expected one of {', '.join(known)}")
        if callable(self.refit) and (self.at_most or self.at_least):
            raise ValueError("a function as `refit` would pick its row without regard to the bounds; keep one")
        if self.max_steps is not None:
            check_stepwise(self.estimator)
        if not (isinstance(self.error_score, numbers.Real) or self.error_score == "raise"):
            raise ValueError(f"error_score is {self.error_score!r}; expected 'raise' or a number, such as np.nan")
        if not isinstance(self.verbose, numbers.Integral):
            raise ValueError(f"verbose is {self.verbose!r}; expected a whole number, such as 0 for silence")  # noqa: TRY004
        if not (self.n_iter is None or (isinstance(self.n_iter, numbers.Real) and float(self.n_iter) > 0)):
            raise ValueError(f"n_iter is {self.n_iter!r}; expected a number above 0, or None")

    def _scorer(self) -> Any:
        scorer = check_scoring(self.estimator, self.scoring, raise_exc=self.error_score == "raise")
        if self._lists_metrics:
            self._check_refit_for_multimetric(self.scoring)
        self.scorer_ = Scorers.of(self.estimator, self.scoring) if self._lists_metrics else scorer
        return scorer

    def _folds(self, X: Any, y: Any, params: dict[str, Any], seed: int) -> Folds:
        if self.cv is not None:
            splitter = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
            return GivenFolds(list(splitter.split(X, y, **params)) or refuse_empty_cv())
        folds = FreshFolds(self.estimator, X, y, params.get("groups"), seed)
        return GivenFolds(folds.first_pass) if self._is_chosen_from_table else folds

    def _seconds(self) -> float | None:
        if (budget := duration("budget", self.budget)) is not None:
            return budget.total_seconds()
        return None if self.n_iter is not None or self.limits else _DEFAULT_SECONDS

    def _study(self, validation: Validation, jobs: int, seed: int, callback: Callback) -> Study:
        folds = validation.folds
        is_fresh = isinstance(folds, FreshFolds)
        limits = amounts("limits", self.limits)
        if self.n_iter is not None:
            pulls = self.n_iter * (FOLDS if is_fresh else 1)
            limits["pulls"] = min(pulls, limits.get("pulls", pulls))
        seconds = self._seconds()
        return Study(
            self.param_distributions,
            budget=seconds * (1 - _COMPLETING_SHARE) if seconds and is_fresh else seconds,
            limits=limits,
            maximize=True,
            jobs=jobs,
            seed=seed,
            strategy=self.strategy,
            deterministic=not is_fresh,
            # A fit that fails would do so again.
            max_failure_rate=0.0,
            pull_timeout=self.pull_timeout,
            max_steps=self.max_steps,
            at_most=self.at_most,
            at_least=self.at_least,
            trade_off=self.trade_off,
            spare_pulls=_FOLDS_PER_REFIT / folds.splits_per_pull if self.refit else 0.0,
            name=type(self.estimator).__name__,
            start_from=self.start_from,
            out=self.out,
            resume=self.resume,
            force=self.force,
            fingerprints=None if self.out is None else self._digests(validation),
            callback=callback,
            progress=self.progress,
        )

    def _digests(self, validation: Validation) -> dict[str, str]:
        parts = {
            "the data": (validation.X, validation.y),
            "the estimator": validation.estimator,
            "the splitting": (validation.folds.first_pass, validation.folds.splits_per_pull),
            "the scoring": (self.scoring, validation.metric),
            "a parameter of fit": (validation.fit_params, validation.score_params),
            "error_score": validation.error_score,
            "return_train_score": validation.return_train_score,
        }
        return digests(parts) | dict(self.fingerprints or {})

    def _search(self, validation: Validation, seed: int) -> None:
        try:
            found = self._run(validation, seed)
        except KeyboardInterrupt as interruption:
            if (so_far := getattr(interruption, "found", None)) is not None:
                self._keep(so_far, rows_of(so_far), validation)
            raise
        self.found_ = found = found if self._goal_names else first_tried_wins_ties(found)
        rows = rows_of(found)
        self._complete(found, rows[0], validation)
        fits = [fit for row in rows for fit in row.fits.values()]
        if self.verbose > 0:
            print(f"Made {len(fits)} fits of {len(rows)} candidates; the search's winner is {found.best.id}")
        report_failures(fits, validation)
        self._keep(found, rows, validation)
        report_missing_means(self)

    def _run(self, validation: Validation, seed: int) -> Found:
        workers = Workers(self.n_jobs, self.executor, self.pull_timeout)
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback is {self.callback!r}; expected a function that takes a finished pull")
        limits_pulls = "pulls" in amounts("limits", self.limits)
        may_settle = isinstance(validation.folds, FreshFolds) and not limits_pulls and not self._goal_names

        def hear(pull: FinishedPull) -> bool:
            self._hear(pull.params, pull.details or [])
            settling.hear(pull)
            return (self.callback is not None and asks_to_stop(self.callback(pull))) or settling.is_settled

        study = self._study(validation, workers.count, seed, hear)
        settling = Settling(study._session.size() if may_settle else np.inf)
        for pull in study._pulls_so_far():
            settling.hear(pull)
        if settling.is_settled:
            study._session.end_search()
        with warnings.catch_warnings():
            # One warning names all such arms, once there is a table.
            warnings.filterwarnings("ignore", f".* failed: {NOT_FINITE}", SearchWarning)
            if self.n_iter is not None:
                # Whoever gives `n_iter` has asked for a sample.
                warnings.filterwarnings("ignore", "never tried: .*; limits=.*pulls", SearchWarning)
            return run(study, validation, workers)

    def _hear(self, params: dict[str, Any], fits: list[Fit]) -> None:
        for fit in fits:
            if self.verbose > 1:
                print(describe(params, fit, self.verbose), flush=True)
            if fit["is_multimetric"]:
                self._check_refit_for_multimetric([name.partition("_")[2] for name in fit["scores"]])

    def _complete(self, found: Found, winner: Row, validation: Validation) -> None:
        """Gives the winner the folds that it lacks of the first pass, if the budget has room for them."""
        missing = [split for split in range(validation.folds.n_splits) if split not in winner.fits]
        pulls = len(missing) + (_FOLDS_PER_REFIT if self.refit else 0)
        needed = pulls * found.best.seconds / (found.best.pulls + found.best.failures)
        if found.used["seconds"] + needed <= (self._seconds() or np.inf):
            for split in missing:
                fits = validation.fits(winner.params, split, ticket=-1 - split)
                self._hear(winner.params, fits)
                winner.fits[split] = fits[0]

    def _keep(self, found: Found, rows: list[Row], validation: Validation) -> None:
        fits = [fit for row in rows for fit in row.fits.values()]
        fullest = max(fits, key=lambda fit: len(fit["scores"]))
        names = list(fullest["scores"]) or ["test_score", "train_score"][: 1 + self.return_train_score]
        searched = validation.searched(fullest)
        if self._is_chosen_from_table:
            rows = sorted(rows, key=lambda row: row.order)
        self.found_ = found
        self.leaderboard_ = found.leaderboard
        self.n_splits_ = validation.folds.n_splits
        self.multimetric_ = fullest["is_multimetric"]
        self.cv_results_ = cv_results(rows, validation, names, searched)
        if self.multimetric_ and not self.refit:
            return
        if callable(self.refit):
            self.best_index_ = self._select_best_index(self.refit, None, self.cv_results_)
        else:
            self.best_index_ = 0
            self.best_score_ = float(self.cv_results_[f"mean_{searched}"][0])
        self.best_params_ = self.cv_results_["params"][self.best_index_]

    def _refit(self, validation: Validation, task: Task) -> None:
        start = time.perf_counter()
        best = with_params(self.estimator, self.best_params_)
        for _ in validation.fitting(best, validation.X, validation.y, validation.fit_params, task, None):
            pass
        self.best_estimator_ = best
        self.refit_time_ = time.perf_counter() - start
        self._keep_feature_names()

    def _keep_feature_names(self) -> None:
        if hasattr(getattr(self, "best_estimator_", None), "feature_names_in_"):
            self.feature_names_in_ = self.best_estimator_.feature_names_in_


class Scorers(dict[str, Any]):
    """Several scorers by their names, as scikit-learn has them. Calling it gives all of their scores."""

    @classmethod
    def of(cls, estimator: Any, scoring: Any) -> Self:
        named = scoring if isinstance(scoring, dict) else {name: name for name in scoring}
        return cls({name: check_scoring(estimator, it) for name, it in named.items()})

    def __call__(self, *data: Any, **params: Any) -> Any:
        return check_scoring(scoring=dict(self))(*data, **params)
