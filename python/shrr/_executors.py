"""Calling a task on a user's executor, which may be a cluster.

An executor cannot address its workers. So a call carries only the task's key, and a worker that lacks the task says so,
is sent it, and keeps it.
"""

import os
import pickle
import threading
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle

# A worker keeps the tasks of so many searches, in case several share it or one was killed before it could tidy up.
_MOST_TASKS = 4

_tasks: dict[str, Callable[[Any], Any]] = {}
_MACHINE = uuid.uuid4().hex


def as_executor(given: Any) -> Executor:
    """A Dask client stands for its executor."""
    executor = given.get_executor() if hasattr(given, "get_executor") else given
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(f"executor is {given!r}; expected a concurrent.futures.Executor or a Dask client")
    return executor  # type: ignore[no-any-return]


def size_of(executor: Executor) -> int | None:
    """How many calls it runs at a time. The interface does not say, but the well-known executors can be asked."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return sum(client.nthreads().values()) or None  # type: ignore[union-attr]
    return getattr(executor, "_max_workers", None)


@contextmanager
def slots(task: Callable[[Any], Any], executor: Executor) -> Iterator[Callable[[], "Slot"]]:
    """Gives a way to take up each place on the executor."""
    courier = _Courier(task, executor)
    try:
        yield lambda: Slot(courier)
    finally:
        courier.close()


class Slot:
    """One call at a time on an executor. Its first `future` ends when a worker has the task."""

    def __init__(self, courier: "_Courier") -> None:
        self._courier = courier
        self._submitted: Future[Any] = Future()
        self.start(None)

    def start(self, argument: Any) -> None:
        self.future = _in_a_thread(lambda: self._courier.call(argument, self._result))

    def restart(self) -> None:
        """A call that has begun cannot be ended, so the slot is out of use until it returns."""
        self.kill()
        earlier = self.future
        self.future = _in_a_thread(lambda: wait([earlier]) and self._courier.call(None, self._result))

    def kill(self) -> None:
        self._submitted.cancel()

    def _result(self, submitted: Future[Any]) -> Any:
        self._submitted = submitted
        return submitted.result()


class _Courier:
    """Makes calls, and gets the task to the workers that lack it."""

    def __init__(self, task: Callable[[Any], Any], executor: Executor) -> None:
        self._key = uuid.uuid4().hex
        self._task = _ByValue(task)
        self._executor = executor
        self._holders: set[str] = set()
        self._locks: dict[str, threading.Lock] = defaultdict(threading.Lock)
        # Threads of this process then need no copy.
        _hold(self._key, self._task)

    def call(self, argument: Any, result_of: Callable[[Future[Any]], Any]) -> Any:
        """With no argument, it only makes sure that a worker has the task."""

        def attempt(task: "_ByValue | None") -> Any:
            return result_of(self._executor.submit(_call, self._key, task, _ByValue(argument)))

        if isinstance(reply := attempt(None), _Lacking):
            # Several threads of one worker may find the task missing at once, and one copy serves them all.
            with self._locks[reply.worker]:
                if reply.worker not in self._holders:
                    self._holders.add(result_of(self._executor.submit(_hold, self._key, self._task)))
            reply = attempt(None)
        # The copy may have gone to another worker, and some executors start a new one for every call.
        return attempt(self._task) if isinstance(reply, _Lacking) else reply

    def close(self) -> None:
        _forget(self._key)
        # This only frees memory early, so it is no fault if the executor has gone.
        with suppress(Exception):
            for _ in range(len(self._holders)):
                self._executor.submit(_forget, self._key)


class _ByValue:
    """Reaches another process through cloudpickle, which unlike pickle can send lambdas and a notebook's functions.

    It is no dataclass, because Dask would look inside one and copy the data to hash it.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _Pickled, (cloudpickle.dumps(self.value),)
        except (pickle.PicklingError, TypeError) as error:
            raise TypeError(f"the work cannot be sent to other processes ({error}); use threads instead") from error


class _Pickled:
    """It is unpickled only inside a call, where a failure reaches the caller and breaks no executor."""

    def __init__(self, pickled: bytes) -> None:
        self.pickled = pickled

    @property
    def value(self) -> Any:
        return pickle.loads(self.pickled)


@dataclass(frozen=True)
class _Lacking:
    worker: str


def _this_worker() -> str:
    # Forked processes share whatever was drawn at import.
    return f"{_MACHINE}-{os.getpid()}"


def _hold(key: str, task: _ByValue) -> str:
    if key not in _tasks:
        _tasks[key] = task.value
        for old in list(_tasks)[:-_MOST_TASKS]:
            _forget(old)
    return _this_worker()


def _forget(key: str) -> None:
    _tasks.pop(key, None)


def _call(key: str, task: _ByValue | None, argument: _ByValue) -> Any:
    if task is not None:
        _hold(key, task)
    if (held := _tasks.get(key)) is None:
        return _Lacking(_this_worker())
    return None if (value := argument.value) is None else held(value)


def _in_a_thread(work: Callable[[], Any]) -> Future[Any]:
    """A daemon's, so that a call that hangs does not keep Python from exiting."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # noqa: BLE001 - the future hands it on
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
