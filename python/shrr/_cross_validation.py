"""The pulls of `SearchCV`: fitting and scoring one choice of parameters."""

import json
import math
import numbers
import time
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.utils import _safe_indexing, get_tags, indexable

from ._errors import Stopped
from ._fit_callbacks import Task
from ._folds import Folds, Split
from ._outcome import Outcome
from ._steps import Report
from ._stepwise import fit_in_steps
from ._study import Pull

NOT_FINITE = "its score is not a finite number"
TIMES = ("fit_time", "score_time")


class Fit(TypedDict):
    """What came of one split. It is JSON, so that a journal can hold it."""

    split: int
    fit_time: float
    score_time: float
    scores: dict[str, float]
    """By names such as `test_score` and `train_f1`. One that could not be had is absent."""
    is_multimetric: bool
    fit_error: str | None
    """A traceback."""
    cause: str | None
    """Why the fit or a score failed."""


@dataclass(frozen=True, kw_only=True)
class Validation:
    """Makes a pull, in whichever process it is called."""

    estimator: Any
    X: Any
    y: Any
    folds: Folds
    scorer: Any
    metric: str | None
    """Which of several metrics is searched by. None stands for the first."""
    fit_params: dict[str, Any]
    score_params: dict[str, Any]
    error_score: float | str
    return_train_score: bool
    task: Task
    max_steps: int | None
    goals: list[str]
    """The numbers that a bound or a trade-off reads."""
    config: dict[str, Any] = field(default_factory=get_config)

    def __call__(self, pull: Pull) -> Outcome:
        report = None if pull._rule is None else Report(pull._rule)
        return replace(self._outcome(pull, report), rule=report._rule.to_json() if report else None)

    def _outcome(self, pull: Pull, report: Report | None) -> Outcome:
        try:
            fits = self.fits(pull.params, pull.number, pull._ticket, report)
        except Stopped:
            return Outcome()
        except Exception as error:  # noqa: BLE001 - a fault that `error_score` does not cover ends the search
            return replace(Outcome.of_error(error), fatal=error)
        score = float(np.mean([self.score_of(fit) for fit in fits]))
        cause = next((fit["cause"] for fit in fits if fit["cause"]), NOT_FINITE)
        means = {name: float(np.mean([_number_of(fit, name) for fit in fits])) for name in self.goals}
        reports = json.dumps({name: mean for name, mean in means.items() if math.isfinite(mean)})
        return Outcome(score=score, failure=None if math.isfinite(score) else cause, reports=reports, details=fits)

    def fits(self, params: dict[str, Any], number: int, ticket: int, report: Report | None = None) -> list[Fit]:
        """Those of the pull with this number. No two calls have the same `ticket`."""
        with config_context(**self.config):
            splits = self.folds.of(number).items()
            first_id = ticket * len(splits)
            trainings = (self._training(params, *split, task_id) for task_id, split in enumerate(splits, first_id))
            if self.max_steps is None:
                return [next(training) for training in trainings]
            # The splits take each step together, so that a step's score is their mean, as the pull's is.
            for step, fits in enumerate(zip(*trainings, strict=False), 1):
                if any(fit["fit_error"] for fit in fits):
                    break
                if report is not None:
                    report(step, np.mean([self.score_of(fit) for fit in fits]))
            return list(fits)

    def fitting(
        self, model: Any, X: Any, y: Any, params: dict[str, Any], task: Task, task_id: int | None
    ) -> Iterator[None]:
        """Yields after each step, of which a plain fit has one."""
        if self.max_steps is None:
            task.fit(model, X, y, params, task_id)
            yield
        else:
            yield from fit_in_steps(model, X, y, params, self.max_steps)

    def searched(self, fit: Fit) -> str:
        """The name of the score that is searched by."""
        if fit["is_multimetric"] and self.metric:
            return f"test_{self.metric}"
        return next((name for name in fit["scores"] if name.startswith("test_")), "test_score")

    def score_of(self, fit: Fit, name: str | None = None) -> float:
        fallback = math.nan if isinstance(self.error_score, str) else float(self.error_score)
        return fit["scores"].get(name or self.searched(fit), fallback)

    def _training(self, params: dict[str, Any], place: int, split: Split, task_id: int) -> Iterator[Fit]:
        """Yields the fit as it stands after each step."""
        train, test = split
        fit = Fit(
            split=place, fit_time=0.0, score_time=0.0, scores={}, is_multimetric=False, fit_error=None, cause=None
        )
        steps = None
        for steps_left in reversed(range(self.max_steps or 1)):
            start, fit["scores"], fit["cause"] = time.perf_counter(), {}, None
            try:
                if steps is None:
                    model = with_params(self.estimator, params)
                    X, y = self._rows(model, train, train)
                    steps = self.fitting(model, X, y, self._of_rows(self.fit_params, train), self.task, task_id)
                next(steps)
            except Exception as error:
                if self.error_score == "raise":
                    raise
                fit["fit_error"], fit["cause"] = traceback.format_exc(), Outcome.of_error(error).failure
            fit["fit_time"] += (fitted := time.perf_counter()) - start
            if fit["fit_error"] is None:
                self._score(fit, "test", model, test, train)
                fit["score_time"] += time.perf_counter() - fitted
                if self.return_train_score and steps_left == 0:
                    self._score(fit, "train", model, train, train)
            yield fit

    def _score(self, fit: Fit, side: str, model: Any, rows: Any, train: Any) -> None:
        try:
            X, y = self._rows(model, rows, train)
            scores = self.scorer(model, *([X] if y is None else [X, y]), **self._of_rows(self.score_params, rows))
        except Exception as error:
            if self.error_score == "raise":
                raise
            fit["cause"] = Outcome.of_error(error).failure
            return
        fit["is_multimetric"] = isinstance(scores, Mapping)
        for name, score in scores.items() if fit["is_multimetric"] else [("score", scores)]:
            # scikit-learn's scorer of several metrics gives a traceback in place of one that fails.
            if isinstance(score, str) and score.startswith("Traceback"):
                fit["cause"], score = score.strip().splitlines()[-1], self.error_score
            fit["scores"][f"{side}_{name}"] = _number(name, score)

    def _rows(self, model: Any, rows: Any, train: Any) -> tuple[Any, Any]:
        X = _safe_indexing(self.X, rows)
        if get_tags(model).input_tags.pairwise:
            if getattr(self.X, "shape", None) != (_length(self.X),) * 2:
                raise ValueError("a precomputed kernel or distance must be a square array or sparse matrix")
            X = _safe_indexing(X, train, axis=1)
        return X, None if self.y is None else _safe_indexing(self.y, rows)

    def _of_rows(self, params: dict[str, Any], rows: Any) -> dict[str, Any]:
        """A parameter that has a value for each row, as weights do, is split with the rows."""
        count = _length(self.X)
        return {
            name: _safe_indexing(indexable(value)[0], rows) if _length(value) == count else value
            for name, value in params.items()
        }


def with_params(estimator: Any, params: dict[str, Any]) -> Any:
    # A parameter may itself be an estimator, which no two fits may share.
    return clone(estimator).set_params(**clone(params, safe=False))


def _number_of(fit: Fit, name: str) -> float:
    """One of the `TIMES`, or a metric on the test rows."""
    times = dict(zip(TIMES, (fit["fit_time"], fit["score_time"]), strict=True))
    return times.get(name, fit["scores"].get(f"test_{name}", math.nan))


def _length(value: Any) -> int | None:
    """None for what has no rows."""
    if shape := getattr(value, "shape", None):
        return int(shape[0])
    has_rows = hasattr(value, "__len__") and shape is None and not isinstance(value, str | Mapping)
    return len(value) if has_rows and not hasattr(value, "fit") else None


def _number(name: str, score: Any) -> float:
    number = score.item() if getattr(score, "size", None) == 1 or getattr(score, "ndim", None) == 0 else score
    if not isinstance(number, numbers.Number):
        raise ValueError(f"scoring gave {score!r} as its {name}; it must give a number, or a dict of numbers")  # noqa: TRY004
    return float(number)  # type: ignore[arg-type]
