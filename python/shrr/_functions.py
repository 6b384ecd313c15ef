"""Tuning a Python function."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any, TypeAlias, TypedDict, Unpack

from ._found import Found
from ._options import Limits, Seconds
from ._outcome import Outcome, Score
from ._pulling import Workers, run
from ._space import Blocks
from ._steps import Report
from ._study import Pull, Study
from ._watch import Callback

Function: TypeAlias = Callable[[dict[str, Any], int], Score] | Callable[[dict[str, Any], int, Report], Score | None]


class Options(TypedDict, total=False):
    """Each is that of `Study`."""

    budget: Seconds | None
    limits: Limits | None
    at_most: Limits | None
    at_least: Limits | None
    trade_off: str | None
    seed: int
    strategy: str
    confidence: float | None
    within: float
    deterministic: bool | None
    max_per_pull: Limits | None
    max_failure_rate: float | None
    pull_timeout: Seconds | None
    max_steps: int | None
    start_from: str | os.PathLike[str] | None
    out: str | os.PathLike[str] | None
    resume: bool
    force: bool
    fingerprints: Mapping[str, str] | None
    callback: Callback | None
    progress: bool


def minimize(
    function: Function,
    space: Blocks,
    *,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Found:
    """Finds the parameters for which `function(params, seed)` gives the lowest score, on average.

    The function returns a number, or a dict such as `{"score": 0.31, "usd": 0.02}` with the resources that it used. An
    exception is a failed pull. The options are those of `Study`, such as `budget=600` and `limits={"usd": 5}`.

    With `max_steps` it also gets `report`, to call as `report(step, score)`. That raises `Stopped` if the call is hopeless.

    Without `n_jobs` the calls are made here, so the budget is checked only between them. With it they run in worker
    processes, and one that overruns is ended. With an `executor` they run there, `n_jobs` at a time.
    """
    return _tune(function, space, Workers(n_jobs, executor, options.get("pull_timeout")), options, maximize=False)


def maximize(
    function: Function,
    space: Blocks,
    *,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Found:
    """As `minimize`, for the highest score."""
    return _tune(function, space, Workers(n_jobs, executor, options.get("pull_timeout")), options, maximize=True)


def _tune(function: Function, space: Blocks, workers: Workers, options: Options, *, maximize: bool) -> Found:
    if not callable(function):
        raise TypeError(f"the first argument is the function to tune, not {function!r}")
    _check_arguments(function, ["params", "seed"] + ([] if options.get("max_steps") is None else ["report"]))
    name = getattr(function, "__name__", "")
    study = Study(space, maximize=maximize, jobs=workers.count, name=name if name.isidentifier() else "f", **options)
    return run(study, functools.partial(_call, function), workers)


def _check_arguments(function: Function, names: list[str]) -> None:
    try:
        inspect.signature(function).bind(*names)
    except TypeError as error:
        call = f"function({', '.join(names)})"
        cure = "; it gets `report` only with max_steps, such as max_steps=50" if "'report'" in str(error) else ""
        raise TypeError(f"the function is called as {call}, which it cannot take: {error}{cure}") from None
    except ValueError:
        # Some compiled functions do not say what they take.
        pass


def _call(function: Callable[..., Any], pull: Pull) -> Outcome:
    if pull._rule is None:
        return Outcome.of(function(pull.params, pull.seed))
    report = Report(pull._rule)
    return report._outcome_of(lambda: function(pull.params, pull.seed, report))
