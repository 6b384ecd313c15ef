"""Options as users give them, in the form that the native module takes."""

import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeAlias

from loky import cpu_count

Seconds: TypeAlias = float | timedelta
Limits: TypeAlias = Mapping[str, float]

_TEN_YEARS = timedelta(days=3650)


@dataclass(frozen=True, kw_only=True)
class Common:
    """What every kind of search takes."""

    budget: timedelta | None
    limits: dict[str, float]
    at_most: dict[str, float]
    at_least: dict[str, float]
    trade_off: str | None
    strategy: str
    confidence: float | None
    within: float
    pull_timeout: timedelta | None
    seed: int
    jobs: int

    def __post_init__(self) -> None:
        if not (isinstance(self.seed, numbers.Integral) and 0 <= int(self.seed) < 2**64):
            raise ValueError(f"the seed is {self.seed!r}; expected a whole number, 0 or more")
        if not (isinstance(self.jobs, numbers.Integral) and int(self.jobs) > 0):
            raise ValueError(f"jobs is {self.jobs!r}; expected a whole number above 0")
        if not isinstance(self.trade_off, str | None):
            raise ValueError(f"trade_off is {self.trade_off!r}; expected the name of one number, such as 'seconds'")  # noqa: TRY004


def duration(name: str, value: Seconds | None) -> timedelta | None:
    if value is None:
        return None
    seconds: object = value.total_seconds() if isinstance(value, timedelta) else value
    if not (isinstance(seconds, numbers.Real) and 0 < float(seconds) <= _TEN_YEARS.total_seconds()):
        raise ValueError(f"{name} is {value!r}; expected seconds above 0, or a timedelta, of at most ten years")
    return timedelta(seconds=float(seconds))


def amounts(name: str, given: Limits | None) -> dict[str, float]:
    if given is None:
        return {}
    if not (isinstance(given, Mapping) and all(isinstance(amount, numbers.Real) for amount in given.values())):
        raise ValueError(f"{name} is {given!r}; expected a dict of names and amounts, such as {{'usd': 5}}")
    return {resource: float(amount) for resource, amount in given.items()}


def whole(name: str, value: int) -> int:
    if not (isinstance(value, numbers.Integral) and 0 <= int(value) < 2**63):
        raise ValueError(f"{name} is {value!r}; expected a whole number that is not negative")
    return int(value)


def as_text(fingerprints: Mapping[str, object] | None) -> dict[str, str]:
    return {name: str(value) for name, value in (fingerprints or {}).items()}


def folder_options(out: str | os.PathLike[str] | None, resume: bool, force: bool) -> dict[str, Any]:
    if out is None and (resume or force):
        raise ValueError(f"{'resume' if resume else 'force'}=True needs the folder of the run; add out='run'")
    if resume and force:
        raise ValueError("resume=True continues the run in `out`, and force=True replaces it; keep one")
    # The user's code may change the working directory while the search runs.
    return {"out": None if out is None else os.path.abspath(out), "resume": bool(resume), "force": bool(force)}


def worker_count(n_jobs: int) -> int:
    """As in scikit-learn: -1 is every core, -2 all but one, and so on."""
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs is {n_jobs!r}; expected a number of workers, or -1 for one on every core")
    return int(n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1))


def seed_of(random_state: Any) -> int:
    """From a number, a `RandomState`, or None for NumPy's global one."""
    from sklearn.utils import check_random_state

    if isinstance(random_state, numbers.Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**31))
