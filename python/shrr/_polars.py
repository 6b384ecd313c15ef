"""A Polars series as a column. This is imported only for those who have Polars."""

import numpy as np
import pandas as pd
import polars as pl

from . import _pandas
from ._native import Column


def column(name: str, series: pl.Series) -> Column | None:
    """None if its cells are nested, as lists are."""
    dtype = series.dtype
    if dtype.is_nested():
        return None
    if dtype in (pl.Categorical, pl.Enum):
        return _text(name, series).with_declared_levels()
    if dtype.is_float():
        return _pandas.numbers(name, series.to_numpy())
    if dtype.is_integer():
        return _whole_numbers(name, series)
    if dtype in (pl.Datetime, pl.Date):
        return _pandas.timestamps(name, series.to_numpy(), getattr(dtype, "time_zone", None))
    if dtype == pl.Time:
        return Column.times_of_day(name, series.to_physical().fill_null(np.iinfo(np.int64).min).to_numpy())
    if dtype == pl.String:
        return _text(name, series)
    return _pandas.column(name, pd.Series(series.to_numpy()))


def _whole_numbers(name: str, series: pl.Series) -> Column:
    narrow = series.cast(pl.Int64, strict=False)
    if narrow.null_count() > series.null_count():
        return _text(name, series)
    return Column.whole_numbers(name, narrow.fill_null(0).to_numpy(), narrow.is_null().cast(pl.UInt8).to_numpy())


def _text(name: str, series: pl.Series) -> Column:
    cells = series.cast(pl.String)
    levels = cells.drop_nulls().unique()
    codes = cells.cast(pl.Enum(levels)).to_physical().cast(pl.Int64).fill_null(-1)
    return Column.text(name, levels.to_list(), codes.to_numpy())
