"""Carries pulls between `tune` and a Dask cluster.

`tune` writes a JSON line of settings. Once it has read `ready`, it writes a line that describes the problem, the
problem's bytes, and then a line for each pull. It also reads `note`, `capacity`, `done` and `halt`. The end of its
input ends the bridge and everything the bridge started.

Dask runs a task again when its worker dies. Here each task holds a ticket that can be claimed once, so such a run does
nothing, and the bridge alone decides what is tried again.
"""

# Dask's failures share no base class, and each must reach `tune` as a message.
# ruff: noqa: BLE001

from __future__ import annotations

import asyncio
import contextlib
import itertools
import json
import math
import os
import re
import selectors
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Coroutine
from typing import IO, Any, NoReturn

# The first release with `Client.register_plugin`.
OLDEST_DISTRIBUTED = (2023, 9, 2)
CONNECT_SECONDS = 3
SILENCE_SECONDS = 30
CLEAN_UP_SECONDS = 3
POLL_SECONDS = 0.25
# A task costs Dask a few milliseconds, so short pulls travel together in batches of about this length.
BATCH_SECONDS = 0.2
LARGEST_BATCH = 32
# Pulls this long make the wait between two of them negligible, and queueing them would only delay decisions.
LONG_PULL_SECONDS = 2.0
# The pulls that replace a finished batch arrive a moment apart.
LINGER_SECONDS = 0.002
# How often a pull that was lost is tried with a worker to itself.
TRIES_ALONE = 2
# With no budget, how long a pull may keep a worker to itself, or wait to have it.
ALONE_SECONDS = 600
CHUNK_BYTES = 1 << 20

Message = dict[str, Any]


def send(message: Message) -> None:
    # If `tune` has gone, the end of the input is about to say so.
    with contextlib.suppress(BrokenPipeError):
        sys.stdout.write(json.dumps(message) + "\n")
        sys.stdout.flush()


def refuse_distributed(fault: str) -> NoReturn:
    needed = ".".join(map(str, OLDEST_DISTRIBUTED))
    cure = f"{sys.executable} -m pip install distributed --upgrade, or set TUNE_PYTHON to a Python that has it"
    send(
        {"halt": {"broken": f"--cluster needs the Python package distributed {needed} or later ({fault}); run {cure}"}}
    )
    sys.exit(1)


try:
    import distributed
except Exception as error:
    # An old release beside newer packages can fail to import with any error.
    refuse_distributed(str(error))

# A build from a checkout may have no release number, and is then taken to be recent.
release = re.match(r"(\d+)\.(\d+)\.(\d+)", distributed.__version__)
if release and tuple(map(int, release.groups())) < OLDEST_DISTRIBUTED:
    refuse_distributed(f"found {distributed.__version__}")


# On the scheduler.


class Keeper(distributed.SchedulerPlugin):  # type: ignore[misc]
    """Holds the problem and the claimed tickets. It removes all of the run when our client goes, however that goes."""

    def __init__(self, name: str, client: str) -> None:
        self.name = name
        self.client = client
        self.problem: Any = None
        self.claimed: set[int] = set()

    def handlers(self) -> Message:
        return {f"{self.name}-put": self.put, f"{self.name}-get": self.get, f"{self.name}-claim": self.claim}

    def start(self, scheduler: Any) -> None:
        if self.client not in scheduler.clients:
            raise ConnectionError("the client has already gone")
        scheduler.handlers.update(self.handlers())

    def put(self, problem: Any) -> None:
        self.problem = problem

    def get(self) -> Any:
        return self.problem

    def claim(self, ticket: int) -> bool:
        is_first = ticket not in self.claimed
        self.claimed.add(ticket)
        return is_first

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client != self.client:
            return
        # Dask caches what it knows of handlers, which keeps this object alive.
        self.problem = None
        self.claimed.clear()
        for handler in self.handlers():
            del scheduler.handlers[handler]
        scheduler.remove_plugin(self.name)
        if self.name in scheduler.worker_plugins:
            scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


async def ask_keeper(scheduler: Any, name: str, request: str, **arguments: Any) -> Any:
    return await getattr(scheduler, f"{name}-{request}")(**arguments)


# On the workers.


def output_of(*command: str) -> str:
    try:
        ran = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=SILENCE_SECONDS, check=False
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise LookupError(f"cannot run {command[0]} ({error}); install tune there again") from error
    return ran.stdout.strip()


def find_tune(settings: Message) -> str:
    """The path of a `tune` that was built from the same sources as ours. A `LookupError` says why there is none."""
    version = settings["version"]
    path = shutil.which(os.environ.get("TUNE_BINARY", "tune"))
    if path is None:
        raise LookupError(f"has no tune on its PATH; install {version} there, or set TUNE_BINARY for the worker")
    found = output_of(path, "--version")
    if found != version:
        raise LookupError(f"has {found or 'an unknown program'} at {path}, not {version}; install the same version")
    if output_of(path, "worker", "--source-digest") != settings["digest"]:
        raise LookupError(f"has a {version} at {path} that was built from other sources; install the same build")
    return os.path.abspath(path)


async def complaint(settings: Message) -> str | None:
    try:
        await asyncio.to_thread(find_tune, settings)
    except LookupError as error:
        return str(error)
    return None


class Process:
    """A long-lived `tune worker`."""

    def __init__(self, tune: str, directory: str | None) -> None:
        reading, self.problem_pipe = os.pipe()
        command = [tune, "worker", f"/dev/fd/{reading}"]
        try:
            self.child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=directory, pass_fds=[reading]
            )
        finally:
            os.close(reading)

    def load(self, problem: IO[bytes]) -> None:
        # Other threads copy from the same file, so each keeps its own place in it.
        offsets = range(0, os.fstat(problem.fileno()).st_size, CHUNK_BYTES)
        with open(self.problem_pipe, "wb") as pipe:
            pipe.writelines(os.pread(problem.fileno(), CHUNK_BYTES, offset) for offset in offsets)

    def ask(self, pulls: list[Message]) -> None:
        assert self.child.stdin
        self.child.stdin.write(json.dumps(pulls).encode() + b"\n")
        self.child.stdin.flush()

    def answers_within(self, seconds: float | None) -> bool:
        assert self.child.stdout
        with selectors.DefaultSelector() as selector:
            selector.register(self.child.stdout, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def answer(self) -> Any:
        assert self.child.stdout
        line = self.child.stdout.readline()
        if not line.endswith(b"\n"):
            raise ChildProcessError(f"tune worker ended with status {self.child.wait()}")
        return json.loads(line)

    def end(self) -> None:
        """Returns once its command has been killed."""
        self.child.terminate()
        self.child.wait()


class Floor:
    """Lets a pull have the worker to itself, so that if it kills the worker no other pull is lost or blamed."""

    def __init__(self, longest_wait: float) -> None:
        self.longest_wait = longest_wait
        self.changed = threading.Condition()
        self.running = 0
        self.reservations = 0
        self.reserved_until = 0.0

    def enter(self, alone: bool) -> None:
        # Both waits are bounded, since the pull that is waited for may hang.
        with self.changed:
            while self.reservations and time.monotonic() < self.reserved_until:
                self.changed.wait(self.reserved_until - time.monotonic())
            if alone:
                self.reservations += 1
                self.reserved_until = time.monotonic() + self.longest_wait
                self.changed.wait_for(lambda: not self.running, self.longest_wait)
            self.running += 1

    def leave(self, alone: bool) -> None:
        with self.changed:
            self.running -= 1
            if alone:
                self.reservations -= 1
            self.changed.notify_all()


class Processes(distributed.WorkerPlugin):  # type: ignore[misc]
    """Runs batches, with a `Process` for each thread that has needed one."""

    def __init__(self, name: str, settings: Message, terms: Message) -> None:
        self.name = name
        self.settings = settings
        self.patience: float | None = terms["patience"]
        self.commands = set(terms["commands"])
        self.directory = os.getcwd()

    def setup(self, worker: Any) -> None:
        self.worker = worker
        self.loop = asyncio.get_running_loop()
        self.floor = Floor(self.patience or ALONE_SECONDS)
        self.lock = threading.Lock()
        self.problem: IO[bytes] | None = None
        self.idle: list[Process] = []
        self.started: list[Process] = []
        self.overdue: set[Process] = set()
        self.ended_for_room = 0
        self.closed = False

    def teardown(self, worker: Any) -> None:
        self.closed = True
        # The file goes once no thread is copying from it.
        self.problem = None
        for process in self.started:
            threading.Thread(target=process.end, daemon=True).start()

    def ask_keeper(self, request: str, **arguments: Any) -> Any:
        asking = ask_keeper(self.worker.scheduler, self.name, request, **arguments)
        return asyncio.run_coroutine_threadsafe(asking, self.loop).result()

    def problem_file(self) -> IO[bytes]:
        """It has no name, so not even a worker that is killed leaves it behind."""
        with self.lock:
            file = self.problem
            if file is None:
                file = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts for the run)
                file.write(self.ask_keeper("get"))
                file.flush()
                self.problem = file
            return file

    def idle_process(self) -> Process:
        with contextlib.suppress(IndexError):
            while True:
                process = self.idle.pop()
                if process.child.poll() is None:
                    return process
        problem = self.problem_file()
        process = Process(find_tune(self.settings), self.directory if os.path.isdir(self.directory) else None)
        self.started.append(process)
        if self.closed:
            self.teardown(None)
        process.load(problem)
        return process

    def run(self, ticket: int, pulls: list[Message], alone: bool) -> Any:
        self.floor.enter(alone)
        try:
            if self.closed or not self.ask_keeper("claim", ticket=ticket):
                return {"died": "the Dask worker went away"}
            process = self.idle_process()
            process.ask(pulls)
            if not self.wait_for(process, pulls):
                process.end()
                return {"ended": "it ran for a third of the budget, and was ended to let other pulls run"}
            answer = process.answer()
            self.idle.append(process)
            return answer
        except (ChildProcessError, ConnectionError, distributed.comm.CommClosedError) as error:
            return {"died": str(error)}
        finally:
            self.floor.leave(alone)

    def wait_for(self, process: Process, pulls: list[Message]) -> bool:
        """False if the pulls are to be ended instead."""
        if process.answers_within(self.patience):
            return True
        if not any(pull["arm"] in self.commands for pull in pulls):
            # A model may be hanging, so it stops holding one of the worker's threads.
            distributed.secede()
            return True
        # A command keeps its thread, since it may need the machine to itself.
        self.overdue.add(process)
        try:
            while not process.answers_within(POLL_SECONDS):
                if self.must_make_room(process):
                    return False
            return True
        finally:
            self.overdue.discard(process)

    def must_make_room(self, process: Process) -> bool:
        """When overdue commands hold every thread and work waits. Once for each thread, lest no slow pull ever end."""
        state = self.worker.state
        with self.lock:
            if len(self.overdue) < state.nthreads or not state.ready or self.ended_for_room >= state.nthreads:
                return False
            self.overdue.discard(process)
            self.ended_for_room += 1
            return True


def run_batch(name: str, ticket: int, pulls: list[Message], alone: bool) -> Any:
    """What `tune worker` answered, or else why there is no answer: `died`, `ended` or `unusable`."""
    worker = distributed.get_worker()
    processes = worker.plugins.get(name)
    if processes is None:
        return {"died": "the Dask worker was closing"}
    try:
        return processes.run(ticket, pulls, alone)
    except LookupError as error:
        return {"unusable": str(error), "worker": worker.address}


# Beside `tune`.

# How Dask says that a task's worker has gone. Releases before 2024.8 have only the first.
WORKER_LOSSES = (distributed.KilledWorker, getattr(distributed.scheduler, "NoWorkerError", distributed.KilledWorker))


class Pace:
    """How long pulls take, and so how they are best grouped."""

    def __init__(self) -> None:
        self.seconds_by_arm: dict[int, float] = {}
        self.typical_seconds = LONG_PULL_SECONDS
        self.finished = 0

    def note(self, arm: int, seconds: float) -> None:
        self.seconds_by_arm[arm] = seconds
        self.finished += 1
        self.typical_seconds += (seconds - self.typical_seconds) / min(self.finished, 20)

    def batches(self, pulls: list[Message], most: int, single: set[int]) -> list[list[Message]]:
        batches: list[list[Message]] = []
        filled = math.inf
        for pull in pulls:
            # An arm that has never finished may hang, so it too travels singly.
            seconds = math.inf if pull["arm"] in single else self.seconds_by_arm.get(pull["arm"], math.inf)
            if filled + seconds > BATCH_SECONDS * 1.25 or len(batches[-1]) >= most:
                batches.append([])
                filled = 0.0
            batches[-1].append(pull)
            filled += seconds
        return batches

    def pulls_per_thread(self) -> int:
        """Enough for one batch running and one queued."""
        if self.typical_seconds >= LONG_PULL_SECONDS:
            return 1
        return 2 * max(1, round(BATCH_SECONDS / max(self.typical_seconds, BATCH_SECONDS / LARGEST_BATCH)))


class Census:
    """Counts the threads of the workers that can run our pulls, and says when the last has gone and when one has come."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self.threads = 1
        self.demand: Any = None
        # The addresses of the connected workers, and of those among them that lack our `tune`.
        self.connected: set[str] = set()
        self.left_out: set[str] = set()

    def usable(self) -> set[str]:
        return self.connected - self.left_out

    def leave_out(self, worker: str, fault: str) -> None:
        if worker not in self.left_out:
            send({"note": f"The Dask worker {worker} is left out: it {fault}."})
        self.left_out.add(worker)

    async def count(self) -> int:
        by_worker: dict[str, int] = await asyncio.wait_for(self.client.nthreads(), SILENCE_SECONDS)
        self.connected = set(by_worker)
        # A worker that restarts at the same address gets another chance.
        self.left_out &= self.connected
        threads = sum(by_worker[worker] for worker in self.usable())
        if self.threads and not threads:
            workers = "workers that can run pulls" if self.left_out else "workers"
            send({"note": f"The Dask cluster has no {workers}; waiting for one, as from `dask worker {self.address}`."})
        elif threads and not self.threads:
            send({"note": "A Dask worker has joined."})
        self.threads = threads
        return threads

    async def wait_for_a_worker(self) -> None:
        # An adaptive cluster starts a worker only when a task waits for one. We keep the task's result, or the worker
        # would be retired as idle while the problem is on its way.
        self.demand = self.client.submit(int, pure=False)
        while not await self.count():
            await asyncio.sleep(POLL_SECONDS)


class Courier:
    """Sends pulls out as tasks, passes their answers on, and decides what becomes of those that are lost."""

    def __init__(self, client: Any, name: str, census: Census, terms: Message) -> None:
        self.client = client
        self.name = name
        self.census = census
        self.patience: float = terms["patience"] or math.inf
        self.max_per_pull: dict[int, dict[str, float]] = dict(terms["paid"])
        self.pace = Pace()
        self.tickets = itertools.count()
        self.waiting: list[Message] = []
        self.tasks: set[asyncio.Future[None]] = set()
        # Dask's futures, oldest first, each with the time at which it was submitted.
        self.futures: dict[Any, float] = {}
        # Arms whose latest pull was on a worker that died.
        self.suspects: set[int] = set()

    def accept(self, pull: Message) -> None:
        if not self.waiting:
            asyncio.get_running_loop().call_later(LINGER_SECONDS, self.submit_waiting)
        self.waiting.append(pull)

    def submit_waiting(self) -> None:
        # Spreading the pulls over idle threads comes before saving on tasks.
        most = min(LARGEST_BATCH, math.ceil(len(self.waiting) / max(1, self.census.threads - len(self.tasks))))
        # Of a batch that is lost, nobody knows which pulls were paid for.
        for batch in self.pace.batches(self.waiting, most, single=self.suspects | set(self.max_per_pull)):
            self.start(self.carry(batch, TRIES_ALONE, alone=batch[0]["arm"] in self.suspects))
        self.waiting = []

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.ensure_future(work)
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)

    async def carry(self, batch: list[Message], tries_alone: int, alone: bool) -> None:
        start = time.monotonic()
        try:
            answer = await self.run_once(batch, alone)
        except Exception as error:
            answer = {"halt": {"lost": f"the Dask cluster stopped taking pulls: {error}"}}
        if "died" in answer:
            self.suspects.update(pull["arm"] for pull in batch)
            tries_left = tries_alone - 1 if alone else tries_alone
            if tries_left and batch[0]["arm"] not in self.max_per_pull:
                for pull in batch:
                    self.start(self.carry([pull], tries_left, alone=True))
            else:
                self.fail(batch[0], f"its worker died ({answer['died']})", time.monotonic() - start)
        elif "ended" in answer and len(batch) > 1:
            for pull in batch:
                self.start(self.carry([pull], tries_alone, alone=False))
        elif "ended" in answer:
            self.fail(batch[0], answer["ended"], time.monotonic() - start)
        else:
            for pull, (_, pulled) in zip(batch, answer.get("done", []), strict=False):
                self.pace.note(pull["arm"], pulled["seconds"])
                self.suspects.discard(pull["arm"])
            send(answer)

    async def run_once(self, batch: list[Message], alone: bool) -> Any:
        """Submits the batch until it has begun on some worker."""
        while True:
            ticket = next(self.tickets)
            answer = await self.run_task(ticket, batch, alone)
            if "unusable" in answer:
                self.census.leave_out(answer["worker"], answer["unusable"])
                continue
            if "died" not in answer:
                return answer
            never_began = await ask_keeper(self.client.scheduler, self.name, "claim", ticket=ticket)
            if never_began is None:
                raise ConnectionError("the scheduler has forgotten this run")
            if not never_began:
                return answer
            await asyncio.sleep(POLL_SECONDS)

    async def run_task(self, ticket: int, batch: list[Message], alone: bool) -> Any:
        while self.census.left_out and not self.census.usable():
            await asyncio.sleep(POLL_SECONDS)
        # Dask cannot be told which workers to avoid, only which to use.
        allowed = self.census.usable() if self.census.left_out else None
        future = self.client.submit(run_batch, self.name, ticket, batch, alone, pure=False, workers=allowed)
        self.futures[future] = time.monotonic()
        answer = asyncio.ensure_future(future)
        try:
            # A task whose allowed workers have all gone would wait for them for ever.
            while allowed and not (await asyncio.wait([answer], timeout=POLL_SECONDS))[0]:
                if allowed.isdisjoint(self.census.connected):
                    await self.client.cancel([future])
                    return {"died": "the Dask worker went away"}
            return await answer
        except WORKER_LOSSES:
            return {"died": "the Dask worker went away"}
        finally:
            answer.cancel()
            del self.futures[future]

    def fail(self, pull: Message, cause: str, seconds: float) -> None:
        """What the pull used is not known, so it is charged the most that it may have."""
        reported = dict(self.max_per_pull.get(pull["arm"], {}))
        cpu = reported.pop("cpu", 0.0)
        send({"done": [[pull["id"], {"error": cause, "seconds": seconds, "cpu": cpu, "reported": reported}]]})

    def capacity(self) -> int:
        pulls = max(1, self.census.threads) * self.pace.pulls_per_thread()
        # A worker ends a hanging command only for a pull that waits, so there must be one.
        oldest = next(iter(self.futures.values()), math.inf)
        return pulls + 1 if time.monotonic() - oldest > self.patience else pulls

    async def watch(self) -> None:
        """Follows workers as they come and go, and notices a scheduler that has gone."""
        try:
            while True:
                await self.census.count()
                send({"capacity": self.capacity()})
                await asyncio.sleep(POLL_SECONDS)
        except Exception as error:
            send({"halt": {"lost": f"lost the Dask scheduler ({str(error) or 'it does not answer'})"}})

    async def cancel(self) -> None:
        futures = list(self.futures)
        for task in self.tasks:
            task.cancel()
        await self.client.cancel(futures)


class Session:
    """One run's use of the cluster, from connecting to leaving."""

    def __init__(self, settings: Message) -> None:
        self.settings = settings
        self.name = f"tune-{uuid.uuid4().hex}"
        self.inbox: asyncio.Queue[Any] = asyncio.Queue()
        self.client: Any = None
        self.courier: Courier | None = None

    async def connect(self) -> Census:
        """Returns once the cluster has workers, all of which can run our pulls."""
        address = self.settings["address"]
        try:
            client = await distributed.Client(address, asynchronous=True, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cure = "check the address, and that `dask scheduler` runs there"
            raise LookupError(f"cannot reach the Dask scheduler at {address} ({error}); {cure}") from error
        self.client = client
        census = Census(client, address)
        await census.wait_for_a_worker()
        for worker, fault in (await client.run(complaint, self.settings, on_error="ignore")).items():
            if fault:
                raise LookupError(f"the Dask worker {worker} {fault}")
        return census

    async def install(self, terms: Message, problem: bytes) -> None:
        # The keeper comes first, since it takes the rest away again.
        await self.client.register_plugin(Keeper(self.name, self.client.id), name=self.name)
        await ask_keeper(self.client.scheduler, self.name, "put", problem=distributed.protocol.to_serialize(problem))
        await self.client.register_plugin(Processes(self.name, self.settings, terms), name=self.name)

    async def set_up(self) -> Courier:
        census = await self.connect()
        send({"ready": census.threads})
        terms, problem = await self.inbox.get()
        await self.install(terms, problem)
        return Courier(self.client, self.name, census, terms)

    async def serve(self) -> None:
        try:
            self.courier = await self.set_up()
        except Exception as error:
            known = type(error) is LookupError
            send({"halt": {"broken": str(error) if known else f"could not set up the Dask cluster: {error!r}"}})
            return
        watcher = asyncio.ensure_future(self.courier.watch())
        try:
            while True:
                self.courier.accept(await self.inbox.get())
        finally:
            watcher.cancel()

    async def leave(self) -> None:
        if self.courier:
            await self.courier.cancel()
        if self.client:
            await self.client.close()

    def read_input(self, loop: asyncio.AbstractEventLoop, serving: asyncio.Future[None]) -> None:
        """On a thread of its own, so that the end of the input is heard during set-up too."""
        lines = (json.loads(line) for line in sys.stdin.buffer if line.endswith(b"\n"))
        try:
            if terms := next(lines, None):
                loop.call_soon_threadsafe(self.inbox.put_nowait, (terms, sys.stdin.buffer.read(terms["bytes"])))
            for pull in lines:
                loop.call_soon_threadsafe(self.inbox.put_nowait, pull)
        finally:
            loop.call_soon_threadsafe(serving.cancel)

    async def run(self) -> None:
        serving = asyncio.ensure_future(self.serve())
        threading.Thread(target=self.read_input, args=(asyncio.get_running_loop(), serving), daemon=True).start()
        await asyncio.wait([serving])
        await asyncio.wait_for(self.leave(), CLEAN_UP_SECONDS)


def main() -> None:
    settings = json.loads(sys.stdin.buffer.readline())
    try:
        asyncio.new_event_loop().run_until_complete(Session(settings).run())
    finally:
        # An orderly exit would wait on connections to a scheduler that may be gone.
        os._exit(0)


if __name__ == "__main__":
    main()
