"""A pandas series as a column."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._native import Column

_NOT_A_TIME = np.iinfo(np.int64).min


def column(name: str, series: pd.Series) -> Column | None:
    """None if its cells are nested, as lists are."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _text(name, series.cat.categories, series.cat.codes).with_declared_levels()
    if isinstance(series.dtype, pd.PeriodDtype):
        return _periods(name, series)
    match series.dtype.kind:
        case "f":
            is_single = getattr(series.dtype, "itemsize", 8) == 4
            return numbers(name, series.to_numpy(np.float32 if is_single else np.float64, na_value=np.nan))
        case "i" | "u":
            return _whole_numbers(name, series)
        case "M":
            return _moments(name, series)
        case "m":
            lengths = pd.TimedeltaIndex(series).to_numpy()
            return Column.durations(name, _buffer(lengths, np.int64), _nanoseconds_a_tick(lengths))
        case "c":
            raise ValueError(f"Complex data not supported: split the column {name!r} into its two parts")
    return _of_objects(name, series)


def numbers(name: str, values: NDArray[Any]) -> Column:
    if values.dtype == np.float32:
        return Column.singles(name, _buffer(values, np.float32))
    return Column.numbers(name, _buffer(values, np.float64))


def timestamps(name: str, moments: NDArray[np.datetime64], zone: object = None) -> Column:
    """With a zone, the moments are in UTC."""
    stamps = Column.timestamps(name, _buffer(moments, np.int64), _nanoseconds_a_tick(moments))
    return stamps if zone is None else stamps.in_zone(str(zone))


def _nanoseconds_a_tick(times: NDArray[Any]) -> int:
    unit, count = np.datetime_data(times.dtype)
    return int(np.timedelta64(count, unit) // np.timedelta64(1, "ns"))  # type: ignore[call-overload]


def _periods(name: str, series: pd.Series) -> Column:
    codes, levels = series.factorize()
    return Column.periods(_text(name, levels, codes), timestamps(name, series.dt.to_timestamp().to_numpy()))


def _buffer(values: Any, dtype: type[np.generic]) -> NDArray[Any]:
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def _whole_numbers(name: str, series: pd.Series) -> Column:
    if series.dtype.kind == "u" and series.notna().any() and int(series.max()) > np.iinfo(np.int64).max:
        codes, levels = series.factorize()
        return _text(name, levels, codes)
    values = series.to_numpy(np.int64, na_value=0)
    return Column.whole_numbers(name, _buffer(values, np.int64), _buffer(series.isna(), np.uint8))


def _moments(name: str, series: pd.Series) -> Column:
    """Moments without a zone stay as their clock shows, and the others become UTC."""
    zone = getattr(next(iter(series.dropna().head(1)), None), "tzinfo", None)
    return timestamps(name, pd.DatetimeIndex(pd.to_datetime(series, utc=True)).tz_convert(None).to_numpy(), zone)


def _of_objects(name: str, series: pd.Series) -> Column | None:
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind == "O":
        series = series.astype(object)
    match pd.api.types.infer_dtype(series, skipna=True):
        case "floating" | "mixed-integer-float" | "decimal":
            return numbers(name, series.where(series.notna(), np.nan).to_numpy(np.float64))
        case "integer" if series.dropna().between(-(2**63), 2**63 - 1).all():
            return _whole_numbers(name, series)
        case "datetime" | "datetime64" | "date":
            return _moments(name, series)
        case "timedelta" | "timedelta64":
            return column(name, pd.to_timedelta(series))
        case "time":
            return Column.times_of_day(name, np.fromiter(map(_since_midnight, series), np.int64))
    try:
        codes, levels = series.factorize()
    except TypeError:
        return None
    return _text(name, levels, codes)


def _since_midnight(time: object) -> int:
    """In nanoseconds."""
    if not isinstance(time, datetime.time):
        return _NOT_A_TIME
    return ((time.hour * 60 + time.minute) * 60 + time.second) * 10**9 + time.microsecond * 1000


def _text(name: str, levels: Any, codes: Any) -> Column:
    spelled = [level.decode(errors="replace") if isinstance(level, bytes) else str(level) for level in levels]
    return Column.text(name, spelled, _buffer(codes, np.int64))
