"""Each pull of a search, once it has finished."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from ._native import respell

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["arm", "number", "seed", "score", "seconds", "cause", "params"]


@dataclass(frozen=True, kw_only=True)
class FinishedPull:
    """A pull that ran to its end, with a score or without."""

    arm: str
    """The id of its arm in the result."""
    params: dict[str, Any]
    number: int
    """Arms are compared on the pulls that have the same number."""
    seed: int
    score: float | None
    """None if it failed or was stopped early."""
    cause: str | None
    """Why it failed."""
    seconds: float
    reported: dict[str, Any]
    """The numbers and notes that came with its score."""
    stopped: bool = False
    """Whether it was stopped early, which is no failure."""
    curve: list[tuple[int, float | None]] = field(default_factory=list, repr=False)
    """The steps that it reported, each with its score if that was finite. A long curve is thinned."""
    details: Any = field(default=None, repr=False)
    """For `SearchCV`, what was measured on each split."""

    @classmethod
    def _from_row(cls, row: Sequence[Any], params: dict[str, Any]) -> Self:
        arm, number, seed, score, cause, seconds, reported, details, stopped, curve = row
        return cls(
            arm=arm,
            params=params,
            number=number,
            seed=seed,
            score=score,
            cause=cause and respell(cause, is_of_estimator=False),
            seconds=seconds,
            reported=reported,
            stopped=stopped,
            curve=list(map(tuple, curve)),
            details=details and json.loads(details),
        )


def frame(pulls: Sequence[FinishedPull]) -> "pd.DataFrame":
    """A column for each field, parameter and reported name. A name that is taken gets a prefix."""
    import pandas as pd

    fields = _COLUMNS + (["stopped", "curve"] if any(pull.curve for pull in pulls) else [])
    columns: dict[str, list[Any]] = {name: [getattr(pull, name) for pull in pulls] for name in fields}
    for prefix, rows in ("param_", [pull.params for pull in pulls]), ("reported_", [pull.reported for pull in pulls]):
        for name in dict.fromkeys(name for row in rows for name in row):
            heading = name
            while heading in columns:
                heading = prefix + heading
            columns[heading] = [row.get(name) for row in rows]
    return pd.DataFrame(columns, index=pd.RangeIndex(len(pulls), name="pull")).astype({"score": float})
