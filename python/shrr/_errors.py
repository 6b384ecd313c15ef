"""What a search raises and warns of."""

import inspect
import warnings
from collections.abc import Iterable


class NoResultError(ValueError):
    """No arm gave a score: all failed, or the budget or a limit was too small.

    It is a `ValueError` because scikit-learn's searches raise one when every fit fails.
    """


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
