"""Whatever an estimator is given as `X`, as columns."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from . import _pandas
from ._native import Column

# As much as the largest file may hold.
_MOST_BYTES_UNPACKED = 2 << 30


class Features:
    """A pandas or Polars data frame, an array, a sparse matrix or a list of rows."""

    def __init__(self, X: Any) -> None:
        polars = sys.modules.get("polars")
        if polars is not None and isinstance(X, polars.LazyFrame):
            raise TypeError("X is a LazyFrame; pass X.collect()")
        self._is_polars = polars is not None and isinstance(X, polars.DataFrame)
        is_frame = self._is_polars or isinstance(X, pd.DataFrame)
        self.table = X if is_frame else check_array(X, accept_sparse="csc", dtype=None, ensure_all_finite=False)
        self.rows, self.width = self.table.shape
        self.names = list(X.columns) if is_frame and all(isinstance(name, str) for name in X.columns) else None
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(f"two columns are called {repeated[0]!r}; rename one")
        if sparse.issparse(self.table) and 8 * self.rows * self.width > _MOST_BYTES_UNPACKED:
            raise ValueError(f"X is sparse, and {self.rows} by {self.width} would take over 2 GiB; use fewer columns")

    def numbered_names(self) -> list[str]:
        return [f"x{place}" for place in range(self.width)]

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
