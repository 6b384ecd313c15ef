"""Making a study's pulls: here, in worker processes, or on an executor."""

import functools
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import AbstractContextManager, suppress
from typing import TypeAlias

from ._errors import warn
from ._executors import Slot, as_executor, size_of, slots
from ._found import Found, attach
from ._options import Seconds, worker_count
from ._outcome import Outcome
from ._study import Pull, Study
from ._workers import Process, processes

Task: TypeAlias = Callable[[Pull], Outcome]
Worker: TypeAlias = Process | Slot

# How often the study is asked about the time, while every worker is busy.
_TICK_SECONDS = 0.01


class Workers:
    """Where pulls are made, and `count`, how many at a time."""

    def __init__(self, n_jobs: int | None, executor: Executor | None, pull_timeout: Seconds | None) -> None:
        self.are_here = n_jobs is None and executor is None
        self.count = 1 if n_jobs is None else worker_count(n_jobs)
        self._executor = None if executor is None else as_executor(executor)
        if self._executor is not None:
            if n_jobs in (None, -1):
                self.count = size_of(self._executor) or worker_count(-1)
        elif n_jobs is None and pull_timeout is not None:
            raise ValueError(
                "pull_timeout needs n_jobs, since only a call in another process can be ended; add n_jobs=1"
            )
        elif n_jobs is not None and multiprocessing.current_process().daemon:
            raise ValueError(
                "n_jobs starts processes, which a worker of multiprocessing.Pool or Dask may not do; leave n_jobs out"
            )

    def hiring(self, task: Task) -> AbstractContextManager[Callable[[], Worker]]:
        return processes(task, self.count) if self._executor is None else slots(task, self._executor)


def run(study: Study, task: Task, workers: Workers) -> Found:
    """Makes pulls until the study is done. What ends it early, such as Ctrl-C, has the best so far as its `found`."""
    attempt = functools.partial(_attempt, task)
    try:
        if workers.are_here:
            for pull in study:
                study._hear(pull, attempt(pull))
        else:
            with workers.hiring(attempt) as hire:
                _Crew(study).work(hire, workers.count)
    except BaseException as interruption:
        attach(_best_so_far(study), interruption)
        raise
    found = study.finish()
    warn(found.warnings)
    return found


def _attempt(task: Task, pull: Pull) -> Outcome:
    # The threads of an executor share a process, whose time is not this pull's alone.
    cpu_time = time.process_time if threading.current_thread() is threading.main_thread() else time.thread_time
    cpu_at_start = cpu_time()
    try:
        outcome = task(pull)
    except Exception as error:  # noqa: BLE001 - whatever the user's code raises is a failed pull
        outcome = Outcome.of_error(error)
    outcome.cpu = cpu_time() - cpu_at_start
    return outcome


def _best_so_far(study: Study) -> Found | None:
    """Finishing also writes the result and frees the folder."""
    with suppress(ValueError):
        return study.finish()
    return None


class _Crew:
    """Keeps workers busy with a study's pulls, and restarts any that dies or has to be ended."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._idle: list[Worker] = []
        # A worker that is still starting has no pull, so that no arm is charged for that time.
        self._busy: dict[Worker, Pull | None] = {}

    def work(self, hire: Callable[[], Worker], count: int) -> None:
        try:
            for _ in range(count):
                self._busy[hire()] = None
            while not self._study.done and (self._busy or self._idle):
                wait([worker.future for worker in self._busy], _TICK_SECONDS, FIRST_COMPLETED)
                self._collect()
                self._end_overdue()
                self._hand_out()
        finally:
            for worker in [*self._idle, *self._busy]:
                worker.kill()

    def _restart(self, worker: Worker) -> None:
        worker.restart()
        self._busy[worker] = None

    def _collect(self) -> None:
        for worker, pull in list(self._busy.items()):
            if not worker.future.done():
                continue
            if (crash := worker.future.exception()) is None:
                self._idle.append(worker)
                del self._busy[worker]
                if pull is not None:
                    self._study._hear(pull, worker.future.result())
            elif pull is not None:
                self._study._hear(pull, Outcome.of_error(crash))
                self._restart(worker)
            else:
                self._lose(worker, crash)

    def _lose(self, worker: Worker, crash: BaseException) -> None:
        """A worker could not start, so none would. The pulls so far stand, if there are any."""
        if self._study.leader is None:
            raise crash
        worker.kill()
        del self._busy[worker]
        if not (self._busy or self._idle):
            warn([f"no worker is left, so this is the best so far: {type(crash).__name__}: {crash}"])

    def _end_overdue(self) -> None:
        while (overdue := self._study.end_overdue()) is not None:
            self._restart(next(worker for worker, pull in self._busy.items() if pull is overdue))

    def _hand_out(self) -> None:
        while self._idle and (pull := self._study.ask()) is not None:
            worker = self._idle[-1]
            self._busy[worker] = pull
            self._idle.pop().start(pull)
