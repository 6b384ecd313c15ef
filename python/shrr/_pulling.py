"""Making a study's pulls, here or in worker processes."""

import functools
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from ._errors import NoResultError, warn
from ._found import Found, attach
from ._options import Seconds, worker_count
from ._outcome import Outcome
from ._study import Pull, Study
from ._workers import Worker, store

Task: TypeAlias = Callable[[Pull], Outcome]
Listener: TypeAlias = Callable[[Pull, Outcome], None]

# How often the study is asked about the time, while every worker is busy.
_TICK_SECONDS = 0.01


def workers_for(n_jobs: int | None, pull_timeout: Seconds | None) -> int | None:
    """None if the pulls are to be made in this process."""
    if n_jobs is None and pull_timeout is not None:
        raise ValueError("pull_timeout needs n_jobs, since only a call in another process can be ended; add n_jobs=1")
    return None if n_jobs is None else worker_count(n_jobs)


def run(study: Study, task: Task, workers: int | None, on_outcome: Listener | None = None) -> Found:
    """Makes pulls until the study is done. A `KeyboardInterrupt` passes through, with the best so far as `found`."""

    def tell(pull: Pull, outcome: Outcome) -> None:
        if on_outcome is not None:
            on_outcome(pull, outcome)
        study._hear(pull, outcome)

    try:
        if workers is None:
            for pull in study:
                tell(pull, _attempt(task, pull))
        else:
            with tempfile.TemporaryDirectory(prefix="shrr-") as folder:
                file = Path(folder, "task.pickle")
                store(functools.partial(_attempt, task), file)
                _Crew(study, file, workers, tell).work()
    except KeyboardInterrupt as interruption:
        attach(_best_so_far(study), interruption)
        raise
    found = study.finish()
    warn(found.warnings)
    return found


def _attempt(task: Task, pull: Pull) -> Outcome:
    cpu_at_start = time.process_time()
    try:
        outcome = task(pull)
    except Exception as error:  # noqa: BLE001 - whatever the user's code raises is a failed pull
        outcome = Outcome.of_error(error)
    outcome.cpu = time.process_time() - cpu_at_start
    return outcome


def _best_so_far(study: Study) -> Found | None:
    with suppress(NoResultError):
        return study.finish()
    return None


class _Crew:
    """Keeps `count` workers busy with a study's pulls, and replaces any that dies or has to be ended."""

    def __init__(self, study: Study, file: Path, count: int, tell: Listener) -> None:
        self._study = study
        self._file = file
        self._count = count
        self._tell = tell
        self._idle: list[Worker] = []
        # A worker that is still starting has no pull, so that no arm is charged for that time.
        self._busy: dict[Worker, Pull | None] = {}

    def work(self) -> None:
        try:
            for _ in range(self._count):
                self._hire()
            while not self._study.done:
                wait([worker.future for worker in self._busy], _TICK_SECONDS, FIRST_COMPLETED)
                self._collect()
                self._end_overdue()
                self._hand_out()
        finally:
            for worker in [*self._idle, *self._busy]:
                worker.kill()

    def _hire(self) -> None:
        self._busy[Worker(self._file, self._count)] = None

    def _replace(self, worker: Worker) -> None:
        worker.kill()
        del self._busy[worker]
        self._hire()

    def _collect(self) -> None:
        for worker, pull in list(self._busy.items()):
            if not worker.future.done():
                continue
            if pull is not None and (crash := worker.future.exception()) is not None:
                self._tell(pull, Outcome.of_error(crash))
                self._replace(worker)
                continue
            # A worker that could not start raises here, since no other would do better.
            outcome = worker.future.result()
            self._idle.append(worker)
            del self._busy[worker]
            if pull is not None:
                self._tell(pull, outcome)

    def _end_overdue(self) -> None:
        while (overdue := self._study.end_overdue()) is not None:
            self._replace(next(worker for worker, pull in self._busy.items() if pull is overdue))

    def _hand_out(self) -> None:
        while self._idle and (pull := self._study.ask()) is not None:
            worker = self._idle[-1]
            self._busy[worker] = pull
            self._idle.pop().start(pull)
