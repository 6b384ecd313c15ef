"""What `SearchCV` prints and warns of.

Programs catch and filter scikit-learn's complaints by their text, so those are left to the code that words them there.
"""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV

from ._cross_validation import Fit, Validation
from ._errors import NoResultError, warn


def describe(params: dict[str, Any], fit: Fit, verbose: int) -> str:
    """The line for a fit, which has its scores from a `verbose` of 3."""
    parts = [", ".join(f"{name}={value}" for name, value in params.items())]
    scores = fit["scores"] if verbose > 2 else {}
    for metric in (name.removeprefix("test_") for name in scores if name.startswith("test_")):
        test, train = scores[f"test_{metric}"], scores.get(f"train_{metric}")
        parts.append(f"{metric}={test:.3f}" if train is None else f"{metric}=(train={train:.3f}, test={test:.3f})")
    parts.append(fit["cause"] or f"{fit['fit_time'] + fit['score_time']:.2f} s")
    return f"[split {fit['split']}] " + "; ".join(filter(None, parts))


def refuse_empty_cv() -> NoReturn:
    cause = "cv gives no splits; a generator can be used only once, so pass a list."
    try:
        GridSearchCV(DummyRegressor(), {}, cv=[]).fit([[0]], [0])
    except ValueError as error:
        cause += f" {error}"
    raise ValueError(cause)


def report_failures(fits: Sequence[Fit], validation: Validation) -> None:
    """Warns of fits and scores that failed, and raises if no fit worked."""
    if any(fit["fit_error"] for fit in fits):
        from sklearn.model_selection._validation import _warn_or_raise_about_fit_failures

        try:
            _warn_or_raise_about_fit_failures(fits, validation.error_score)
        except ValueError as error:
            raise NoResultError(str(error)) from None
    # The search warns of the pulls that failed, which leaves those that had a score all the same.
    scored = (fit for fit in fits if not fit["fit_error"] and np.isfinite(validation.score_of(fit)))
    causes = dict.fromkeys(fit["cause"] for fit in scored if fit["cause"])
    warn(f"a scorer failed, and its score counts as {validation.error_score}: {cause}" for cause in causes)


def report_missing_means(search: Any) -> None:
    """Warns of scores in `cv_results_` that are not finite, unless their arms were stopped or the time ran out."""
    results = search.cv_results_
    is_finished = ~np.isin(results["status"], ["unfinished", "stopped"])
    names = [name.removeprefix("mean_") for name in results if name.startswith(("mean_test_", "mean_train_"))]
    means = {name: results[f"mean_{name}"][is_finished] for name in names}
    if all(np.isfinite(column).all() for column in means.values()):
        return
    rows: list[dict[str, Any]] = []
    for values in zip(*means.values(), strict=True):
        rows.append({"fit_time": 0.0, "score_time": 0.0, "test_scores": {}, "train_scores": {}})
        for name, value in zip(means, values, strict=True):
            side, metric = name.split("_", 1)
            rows[-1][f"{side}_scores"][metric] = value
    with np.errstate(invalid="ignore"):
        search._format_results([{}] * len(rows), 1, rows)
