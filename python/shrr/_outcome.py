"""What became of a pull, in the form that the native module takes."""

import json
import math
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, SupportsFloat, TypeAlias

Score: TypeAlias = SupportsFloat | Mapping[str, Any]

_LONGEST_CAUSE = 1000


@dataclass
class Outcome:
    score: float = math.nan
    failure: str | None = None
    reports: str = "{}"
    """Amounts used and notes, as JSON."""
    cpu: float = 0.0
    traceback: str | None = None
    details: Any = None
    """Dicts, lists, text and numbers that the journal keeps and the history gives back. The search does not read them."""
    rule: str | None = None
    """The stopping rule as the pull left it, in JSON, unless the study itself heard the steps."""
    fatal: Exception | None = None
    """Ends the search, and is raised to whoever started it."""

    @property
    def details_json(self) -> str | None:
        # They travel as one JSON string, which unlike JSON's own numbers can hold NaN and the infinities.
        return None if self.details is None else json.dumps(json.dumps(self.details))

    @classmethod
    def of(cls, returned: Score) -> Self:
        if isinstance(returned, SupportsFloat):
            return cls(score=float(returned))
        if not isinstance(returned, Mapping):
            raise TypeError(f"a score is a number, or a dict such as {{'score': 0.31, 'usd': 0.02}}, not {returned!r}")
        reports = json.dumps({_encodable(str(name)): _report(value) for name, value in returned.items()})
        if isinstance(score := returned.get("score"), SupportsFloat):
            return cls(score=float(score), reports=reports)
        return cls(failure="its dict has no number as 'score'", reports=reports)

    @classmethod
    def of_error(cls, error: BaseException) -> Self:
        cause = _encodable(f"{type(error).__name__}: {error}"[:_LONGEST_CAUSE])
        return cls(failure=cause, traceback="".join(traceback.format_exception(error)))


def _report(value: object) -> object:
    if value is None or isinstance(value, bool):
        return value
    is_one_number = isinstance(value, SupportsFloat) and not isinstance(value, str) and getattr(value, "ndim", 0) == 0
    if is_one_number and math.isfinite(number := float(value)):  # type: ignore[arg-type]
        return number
    return _encodable(str(value))


def _encodable(text: str) -> str:
    """Without the lone surrogates that stand for stray bytes in a file's name."""
    return text.encode(errors="backslashreplace").decode()
