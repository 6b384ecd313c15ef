"""Showing a search while it runs: a progress bar, and the user's callback."""

import json
import time
from collections.abc import Callable
from typing import Any, TypeAlias

from ._history import FinishedPull

Callback: TypeAlias = Callable[[FinishedPull], object]
# The share that is spent, the pulls that have finished, any steps and stopped pulls, and the leader's id and score.
Standing: TypeAlias = tuple[float, int, tuple[int, int] | None, tuple[str, float] | None]

_SECONDS_BETWEEN_DRAWINGS = 0.1
_LAYOUT = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"


class Watcher:
    """`params_of` turns an arm's parameters, as the search has them, into the user's values."""

    def __init__(
        self, callback: Callback | None, progress: bool, params_of: Callable[[dict[str, Any]], dict[str, Any]]
    ) -> None:
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback is {callback!r}; expected a function that takes a finished pull")
        self._callback = callback
        self._progress = progress
        self._params_of = params_of
        self._bar: Any = None
        self._next_drawing = 0.0

    def hear(self, pull: str) -> bool:
        """Takes a pull in the native module's JSON, and says whether the callback wants the search to end."""
        if self._callback is None:
            return False
        params, row = json.loads(pull)
        return asks_to_stop(self._callback(FinishedPull._from_row(row, self._params_of(params))))

    def show(self, standing: Callable[[], Standing], *, at_once: bool = False) -> None:
        """Draws the bar if that is due. Only then is `standing` called."""
        if not self._progress or (time.monotonic() < self._next_drawing and not at_once):
            return
        self._next_drawing = time.monotonic() + _SECONDS_BETWEEN_DRAWINGS
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(total=1.0, bar_format=_LAYOUT, dynamic_ncols=True)
        share, pulls, steps, leader = standing()
        stepped = "" if steps is None else f", {steps[1]} stopped, {steps[0]} steps"
        best = "" if leader is None else f", best {leader[1]:.4g}: {_printable(leader[0])}"
        self._bar.n = min(share, 1.0)
        self._bar.set_description_str(f"{pulls} {'pull' if pulls == 1 else 'pulls'}{stepped}{best}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def asks_to_stop(answer: Any) -> bool:
    """NumPy's True counts too. A number, such as the one that `file.write` returns, does not."""
    return answer is True or (getattr(answer, "dtype", None) == "bool" and bool(answer))


def _printable(text: str) -> str:
    """An arm's id holds the user's text, which must not steer a terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
