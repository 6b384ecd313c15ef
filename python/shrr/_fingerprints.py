"""Digests of what the scores of a `SearchCV` depend on, which are the same in every process."""

import pickle
import re
from collections.abc import Mapping
from types import FunctionType
from typing import Any

import joblib
import pandas as pd
from scipy import sparse

from ._cross_validation import Validation


def fingerprints(validation: Validation, scoring: Any) -> dict[str, str]:
    """By the names under which a refusal to resume shows them."""
    parts = {
        "the data": (validation.X, validation.y),
        "the estimator": validation.estimator,
        "the splits": (validation.folds.first_pass, validation.folds.splits_per_pull),
        "the scoring": (scoring, validation.metric),
        "the parameters of fit": (validation.fit_params, validation.score_params),
        "error_score": validation.error_score,
        "return_train_score": validation.return_train_score,
    }
    return {name: joblib.hash(_plain(part))[:16] for name, part in parts.items()}


def _plain(value: Any) -> Any:
    """Leaves out what differs between equal values, such as a frame's layout in memory or a function's address."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return [(str(name), _plain(column)) for name, column in value.items()]
    if isinstance(value, pd.Series):
        return str(value.dtype), _plain(value.to_numpy())
    if sparse.issparse(value):
        rows = value.tocsr().sorted_indices()
        return rows.shape, _plain([rows.data, rows.indices, rows.indptr])
    if isinstance(value, FunctionType):
        code = value.__code__
        return value.__name__, code.co_names, [it for it in code.co_consts if isinstance(it, str | int | float)]
    if hasattr(value, "get_params") and not isinstance(value, type):
        return type(value).__name__, _plain(value.get_params(deep=False))
    try:
        return joblib.hash(value, coerce_mmap=True)
    except (pickle.PicklingError, AttributeError, TypeError):
        return re.sub(r"0x[0-9a-f]+", "", repr(value))
