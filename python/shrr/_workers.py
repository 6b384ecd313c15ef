"""Worker processes that can be ended one at a time."""

import functools
import os
import pickle
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cloudpickle
import loky

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_SECONDS_BETWEEN_LOOKS_FOR_THE_PARENT = 0.5


@contextmanager
def processes(task: Callable[[Any], Any], count: int) -> Iterator[Callable[[], "Process"]]:
    """Gives a way to start each of `count`. A task holds its data, so each reads it once, from a file."""
    with tempfile.TemporaryDirectory(prefix="shrr-") as folder:
        file = Path(folder, "task.pickle")
        try:
            with file.open("wb") as writer:
                cloudpickle.dump(task, writer)
        except (pickle.PicklingError, TypeError) as error:
            raise TypeError(f"the work cannot be sent to other processes ({error}); leave n_jobs out") from error
        yield lambda: Process(file, count)


class Process:
    """One of `count` processes that call the task stored in `file`. Its first `future` ends when it is ready."""

    def __init__(self, file: Path, count: int) -> None:
        threads = str(max(loky.cpu_count() // count, 1))
        self._environment = {name: os.environ.get(name, threads) for name in _THREAD_VARIABLES}
        self._file = file
        self._launch()

    def _launch(self) -> None:
        # An executor can only kill all of its processes, so each has its own.
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=_settle_in, initargs=(os.getpid(),), env=self._environment
        )
        self.future: Future[Any] = self._executor.submit(_get_ready, self._file)

    def start(self, argument: Any) -> None:
        try:
            self.future = self._executor.submit(_call, self._file, argument)
        except BrokenExecutor as death:
            # It died while it was idle, which the caller handles like any other death.
            self.future = Future()
            self.future.set_exception(death)

    def restart(self) -> None:
        self.kill()
        self._launch()

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _settle_in(parent: int) -> None:
    # Ctrl-C reaches every process of a terminal, and it is for the parent to end this one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS_FOR_THE_PARENT)
    os._exit(1)


@functools.cache
def _task(file: Path) -> Any:
    with file.open("rb") as reader:
        return pickle.load(reader)


def _get_ready(file: Path) -> None:
    _task(file)


def _call(file: Path, argument: Any) -> Any:
    return _task(file)(argument)
