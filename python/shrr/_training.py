"""The one table that a search takes: the features, and a column each for the target, weights and groups."""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import _pandas
from ._errors import warn
from ._features import Features, Reading
from ._native import Column


class TrainingTable:
    def __init__(
        self,
        features: Features,
        reading: Reading,
        keep: Sequence[str],
        categorical: Sequence[str],
        text: Sequence[str],
    ) -> None:
        if features.rows < 2:
            raise ValueError(f"X has {features.rows} sample(s); a search needs rows to train on and rows to test on")
        self._rows = features.rows
        self.weights: NDArray[np.float64] | None = None
        self._names = features.names or features.numbered_names()
        self._columns = features.columns(self._names)
        _check_names("drop", reading.drop, self._names)
        _check_names("numeric", reading.numeric, self._columns)
        self.reading = replace(reading, drop=[name for name in reading.drop if name in self._columns])
        if nested := [name for name in self._names if name not in self._columns and name not in reading.drop]:
            warn([f"left out, since their cells are nested: {', '.join(map(repr, nested))}"])
        # Columns without names have been picked and prepared, so none is taken for an id.
        self._mark("keep", keep if features.names else list(self._columns), Column.keep)
        self._mark("categorical", categorical, Column.categorical)
        self._mark("text", text, Column.free_text)

    def columns(self) -> list[Column]:
        return list(self._columns.values())

    def add_target(self, name: object, y: NDArray[Any], convert: Callable[[str, NDArray[Any]], Column]) -> str:
        """Each `add` gives the new column's name."""
        self._check_length("y", y)
        name = self._free_name(name if isinstance(name, str) and name else "target")
        self._columns[name] = convert(name, y)
        return name

    def add_weights(self, sample_weight: ArrayLike | None) -> str | None:
        if sample_weight is None:
            return None
        weights = np.asarray(sample_weight, dtype=np.float64)
        weights = np.full(self._rows, weights) if weights.ndim == 0 else weights
        self._check_length("sample_weight", weights)
        if not weights.any():
            raise ValueError("every sample_weight is zero; give some rows a weight")
        name = self._free_name("sample_weight")
        self._columns[name] = _pandas.numbers(name, weights).verbatim()
        self.weights = weights
        return name

    def add_groups(self, groups: ArrayLike | None) -> str | None:
        if groups is None:
            return None
        values = np.asarray(groups)
        self._check_length("groups", values)
        codes, _ = pd.factorize(values)
        name = self._free_name("groups")
        self._columns[name] = _pandas.numbers(name, np.where(codes < 0, np.nan, codes)).verbatim()
        return name

    def _mark(self, option: str, names: Sequence[str], mark: Callable[[Column], Column]) -> None:
        names = [names] if isinstance(names, str) else list(names)
        _check_names(option, names, self._columns)
        for name in names:
            self._columns[name] = mark(self._columns[name])

    def _check_length(self, what: str, values: NDArray[Any]) -> None:
        if values.shape != (self._rows,):
            raise ValueError(f"{what} has the shape {values.shape}; expected one value for each of {self._rows} rows")

    def _free_name(self, name: str) -> str:
        while name in self._columns or name in self._names:
            name += "_"
        return name


def _check_names(option: str, names: Sequence[str], columns: Container[str]) -> None:
    for name in names:
        if name not in columns:
            raise ValueError(f"{option} names {name!r}, which is no column of X")
