"""What a search raises and warns of."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path


class DataError(ValueError):
    """A table, a space or a saved model cannot be used.

    `kind` says what is wrong, such as `"malformed"` or `"missing-column"`. `file` and `line` say where, and are None
    unless the fault is in a file, or on one of its lines.
    """

    # Unpickling passes the message alone, and then restores the attributes.
    def __init__(self, message: str, kind: str = "", file: Path | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.kind = kind
        self.file = file
        self.line = line


class NoResultError(ValueError):
    """No arm gave a score: all failed, or the budget or a limit was too small.

    It is a `ValueError` because scikit-learn's searches raise one when every fit fails.
    """


class Stopped(Exception):
    """Raised by `report` when a pull should end early. Let it pass, or tidy up and return."""


class SearchWarning(UserWarning):
    """Something about the data or the result that could mislead."""


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, SearchWarning, stacklevel=_level_of_the_caller())


def _level_of_the_caller() -> int:
    """The `stacklevel` of the nearest line outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level
