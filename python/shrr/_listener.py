"""What the native search for a model tells Python while it runs."""

import sys

from ._watch import Callback, Standing, Watcher


class Listener:
    """Keeps the search's notes, and passes its pulls and its standing on to a `Watcher`."""

    def __init__(self, callback: Callback | None, progress: bool, verbose: bool) -> None:
        self.notes: list[str] = []
        self._watcher = Watcher(callback, progress, dict)
        self._verbose = verbose
        self._standing: Standing | None = None

    def note(self, note: str) -> None:
        self.notes.append(note)
        if self._verbose:
            print(note, file=sys.stderr)

    def hear(self, pull: str) -> bool:
        """Whether the search should end."""
        return self._watcher.hear(pull)

    def show(self, standing: Standing, *, at_once: bool = False) -> None:
        self._standing = standing
        self._watcher.show(lambda: standing, at_once=at_once)

    def close(self) -> None:
        if self._standing is not None:
            self.show(self._standing, at_once=True)
        self._watcher.close()
