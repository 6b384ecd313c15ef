"""Fitting a scikit-learn estimator a step at a time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.pipeline import Pipeline

# What grows with each step of a warm start, in order of preference.
_COUNTS = ("n_estimators", "max_iter")


def fit_in_steps(model: Any, X: Any, y: Any, params: dict[str, Any], steps: int) -> Iterator[None]:
    """Yields after each step. That is a call of `partial_fit` on all rows, or else an equal part of a warm start."""
    if isinstance(model, Pipeline):
        yield from _of_a_pipeline(model, X, y, params, steps)
    elif hasattr(model, "partial_fit"):
        classes = {"classes": np.unique(y)} if is_classifier(model) else {}
        for _ in range(steps):
            model.partial_fit(X, y, **classes, **params)
            yield
    else:
        given, count = model.get_params(deep=False), _count_of(model)
        done = 0
        for step in range(1, steps + 1):
            if (due := math.ceil(given[count] * step / steps)) > done:
                model.set_params(warm_start=True, **{count: due}).fit(X, y, **params)
                model.set_params(warm_start=given["warm_start"])
                done = due
            yield


def _of_a_pipeline(model: Any, X: Any, y: Any, params: dict[str, Any], steps: int) -> Iterator[None]:
    """Its transformers are fitted once."""
    name, last = model.steps[-1]
    own = {key: value for key, value in params.items() if key.startswith(f"{name}__") or "__" not in key}
    if len(model) > 1:
        transformers = model[:-1]
        X = transformers.fit_transform(X, y, **{key: value for key, value in params.items() if key not in own})
        model.steps[:-1] = transformers.steps
    yield from fit_in_steps(last, X, y, {key.removeprefix(f"{name}__"): value for key, value in own.items()}, steps)


def _count_of(model: Any) -> str:
    given = model.get_params(deep=False)
    count = next((name for name in _COUNTS if given.get(name)), None)
    if count is None or "warm_start" not in given:
        raise TypeError(
            f"max_steps needs an estimator with partial_fit, or with warm_start and one of {', '.join(_COUNTS)}, which "
            f"{type(model).__name__} lacks; leave max_steps out, or for LightGBM and XGBoost use shrr.minimize with "
            "shrr.lightgbm_callback or shrr.xgboost_callback"
        )
    return count


def check_stepwise(model: Any) -> None:
    """A pipeline's last step may be one that the space sets, and so is known only at each fit."""
    if not (isinstance(model, Pipeline) or hasattr(model, "partial_fit")):
        _count_of(model)
