"""Digests of what the scores of a search depend on, which are the same in every process."""

import inspect
import numbers
import pickle
import re
from collections.abc import Mapping
from types import CodeType, FunctionType
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import sparse


def digests(parts: Mapping[str, Any]) -> dict[str, str]:
    """By the names under which a refusal to resume shows them."""
    return {name: joblib.hash(_plain(part))[:16] for name, part in parts.items()}


def _plain(value: Any, within: tuple[Any, ...] = ()) -> Any:
    """Leaves out what differs between equal values, such as a frame's layout in memory or a function's address."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item, within) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Mapping):
        return {str(name): _plain(item, within) for name, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return [(str(name), _plain(column)) for name, column in value.items()]
    if isinstance(value, pd.Series):
        return str(value.dtype), _plain(value.to_numpy())
    if sparse.issparse(value):
        rows = value.tocsr().sorted_indices()
        return rows.shape, _plain([rows.data, rows.indices, rows.indptr])
    if isinstance(value, FunctionType):
        settings = [] if value in within else _settings_of(value)
        return value.__name__, _plain(value.__code__), [_plain(it, (*within, value)) for it in settings]
    if isinstance(value, CodeType):
        return value.co_names, _plain(value.co_consts)
    if isinstance(value, np.ndarray):
        value = np.ascontiguousarray(value)
    if hasattr(value, "get_params") and not isinstance(value, type):
        return type(value).__name__, _plain(value.get_params(deep=False))
    try:
        return joblib.hash(value, coerce_mmap=True)
    except (pickle.PicklingError, AttributeError, TypeError):
        return re.sub(r"0x[0-9a-f]+", "", repr(value))


def _settings_of(function: FunctionType) -> list[Any]:
    """Its defaults, the numbers, texts and arrays that it takes from outside, and the functions beside it that it calls.

    Other objects, such as a list of calls, tend to change as it runs.
    """
    outside = inspect.getclosurevars(function)
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    values += [value for _, value in sorted({**outside.globals, **outside.nonlocals}.items())]
    return [
        value
        for value in values
        if isinstance(value, str | numbers.Number | tuple | dict | np.ndarray)
        or (isinstance(value, FunctionType) and value.__module__ == function.__module__)
    ]
