"""Whatever an estimator is given as `X`, as columns."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_array

from . import _pandas
from ._errors import warn
from ._native import Column

# As much as the largest file may hold.
_MOST_BYTES_UNPACKED = 2 << 30


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the cells mean and which columns to use, as the native module takes it."""

    decimal: str | None
    date_order: str | None
    missing: Sequence[str] = ()
    not_missing: Sequence[str] = ()
    drop: Sequence[str] = ()
    numeric: Sequence[str] = ()


def as_texts(given: object) -> list[str]:
    """An option that takes one value or several."""
    if given is None:
        return []
    return [str(it) for it in given] if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]


class Features:
    """A pandas or Polars data frame, an Arrow table, an array, a sparse matrix or a list of rows."""

    def __init__(self, X: Any) -> None:
        polars = sys.modules.get("polars")
        if polars is not None and isinstance(X, polars.LazyFrame):
            raise TypeError("X is a LazyFrame; pass X.collect()")
        self._given = X
        arrow = sys.modules.get("pyarrow")
        self._is_arrow = arrow is not None and isinstance(X, (arrow.Table, arrow.RecordBatch))
        if self._is_arrow:
            X = X.to_pandas(integer_object_nulls=True)
        self._is_polars = polars is not None and isinstance(X, polars.DataFrame)
        is_frame = self._is_polars or isinstance(X, pd.DataFrame)
        self.table = X if is_frame else check_array(X, accept_sparse="csc", dtype=None, ensure_all_finite=False)
        self.rows, self.width = self.table.shape
        self.names = list(X.columns) if is_frame and all(isinstance(name, str) for name in X.columns) else None
        # Integers or tuples are no names to scikit-learn, but they still tell the columns apart.
        self.labels = list(map(_spelled, X.columns)) if is_frame and self.names is None else None
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(f"two columns are called {repeated[0]!r}; rename one")
        if sparse.issparse(self.table) and 8 * self.rows * self.width > _MOST_BYTES_UNPACKED:
            raise ValueError(f"X is sparse, and {self.rows} by {self.width} would take over 2 GiB; use fewer columns")

    def numbered_names(self) -> list[str]:
        return [f"x{place}" for place in range(self.width)]

    def arranged_as(self, labels: list[str] | None) -> "Features":
        """With the columns that have these labels, in their order. If some are lacking, they stay as they are."""
        if labels is None or self.labels is None or labels == self.labels:
            return self
        place_of = {label: place for place, label in enumerate(self.labels)}
        if len(place_of) == self.width and len(set(labels)) == len(labels) and place_of.keys() >= set(labels):
            return Features(self.table.iloc[:, [place_of[label] for label in labels]])
        warn(["X has other column labels than it had in fit, or repeats some, so its columns are taken by position"])
        return self

    def take(self, rows: NDArray[np.intp]) -> Any:
        """Those rows, as the kind of table that was given."""
        if self._is_arrow or isinstance(self.table, pd.DataFrame):
            return self._given.take(rows)
        return self.table[rows]

    def columns(self, names: Sequence[str]) -> dict[str, Column]:
        """Under these names, in order, less those whose cells are nested."""
        if self._is_polars:
            from ._polars import column

            columns = map(column, names, self.table.iter_columns())
        else:
            columns = map(_pandas.column, names, self._series())
        return {name: column for name, column in zip(names, columns, strict=True) if column is not None}

    def _series(self) -> Iterator[pd.Series]:
        for place in range(self.width):
            if isinstance(self.table, pd.DataFrame):
                yield self.table.iloc[:, place]
            elif sparse.issparse(self.table):
                yield pd.Series(self.table[:, [place]].toarray().ravel())
            else:
                yield pd.Series(self.table[:, place], copy=False)


def _spelled(label: object) -> str:
    return repr(tuple(map(str, label))) if isinstance(label, tuple) else str(label)
