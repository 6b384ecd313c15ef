"""Carries pulls between `tune` and a Dask cluster.

`tune` writes one JSON line of settings, the problem's bytes, then one JSON line per pull. It reads JSON lines back:
`ready`, `capacity`, `done` and `halt`. The end of its input ends the bridge and everything the bridge started.
"""

# Dask's failures share no base class, and each must reach `tune` as a message.
# ruff: noqa: BLE001

from __future__ import annotations

import asyncio
import fcntl
import json
import math
import os
import select
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
from pathlib import Path
from typing import Any

CONNECT_SECONDS = 3
FIRST_WORKER_SECONDS = 5
SILENCE_SECONDS = 30
CLEAN_UP_SECONDS = 3
# A task costs Dask a few milliseconds, so short pulls travel together in batches of about this length.
BATCH_SECONDS = 0.2
LARGEST_BATCH = 32
# Pulls this long make the wait between two of them negligible, and queueing them would only delay decisions.
LONG_PULL_SECONDS = 2.0
# The pulls that replace a finished batch arrive a moment apart.
LINGER_SECONDS = 0.002

Message = dict[str, Any]


def send(message: Message) -> None:
    sys.stdout.write(json.dumps(message) + "\n")
    sys.stdout.flush()


try:
    import distributed
except ImportError as missing:
    cure = f"{sys.executable} -m pip install distributed, or set TUNE_PYTHON to a Python that has it"
    send({"halt": {"broken": f"--cluster needs the Python package distributed ({missing}); run {cure}"}})
    sys.exit(1)


def find_tune(version: str) -> str:
    """On a worker: the path of a `tune` of the right version."""
    path = shutil.which(os.environ.get("TUNE_BINARY", "tune"))
    if path is None:
        raise LookupError(f"has no tune on its PATH; install {version} there, or set TUNE_BINARY for the worker")
    found = subprocess.check_output([path, "--version"], text=True, timeout=CONNECT_SECONDS).strip()
    if found != version:
        raise LookupError(f"has {found or 'an unknown program'} at {path}, not {version}; install the same version")
    return path


def complaint(version: str) -> str | None:
    try:
        find_tune(version)
    except (LookupError, OSError, subprocess.SubprocessError) as error:
        return str(error)
    return None


class Processes(distributed.WorkerPlugin):  # type: ignore[misc]
    """On each worker: long-lived `tune worker` processes, one for each thread that has needed one."""

    def __init__(self, name: str, settings: Message) -> None:
        self.name = name
        self.version = settings["version"]
        self.patience = settings["patience"]
        self.directory = os.getcwd()

    def setup(self, worker: Any) -> None:
        self.folder = Path(tempfile.gettempdir()) / self.name
        self.idle: list[subprocess.Popen[bytes]] = []
        self.started: list[subprocess.Popen[bytes]] = []
        self.closed = False

    def teardown(self, worker: Any) -> None:
        self.closed = True
        for process in self.started:
            process.terminate()
        shutil.rmtree(self.folder, ignore_errors=True)
        threading.Thread(target=lambda: [process.wait() for process in self.started], daemon=True).start()

    def problem_file(self) -> Path:
        """Workers on one machine share the file, and the first to need it fetches it."""
        self.folder.mkdir(mode=0o700, exist_ok=True)
        path = self.folder / "problem"
        with open(self.folder / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                partial = path.with_suffix(".partial")
                partial.write_bytes(distributed.get_client().get_dataset(self.name))
                partial.rename(path)
        return path

    def start(self) -> subprocess.Popen[bytes]:
        command = [find_tune(self.version), "worker", str(self.problem_file())]
        directory = self.directory if os.path.isdir(self.directory) else None
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=directory)
        self.started.append(process)
        if self.closed:
            self.teardown(None)
        return process

    def run(self, pulls: list[Message]) -> Any:
        try:
            process = self.idle.pop()
        except IndexError:
            process = self.start()
        assert process.stdin and process.stdout
        process.stdin.write(json.dumps(pulls).encode() + b"\n")
        process.stdin.flush()
        if not select.select([process.stdout], [], [], self.patience)[0]:
            # The pull may be hanging, so it stops holding one of the worker's threads.
            distributed.secede()
        answer = process.stdout.readline()
        if self.closed:
            return {"done": []}
        if not answer:
            raise ChildProcessError(f"tune worker ended with status {process.wait()}")
        self.idle.append(process)
        return json.loads(answer)


def run_batch(name: str, pulls: list[Message]) -> Any:
    worker = distributed.get_worker()
    try:
        return worker.plugins[name].run(pulls)
    except LookupError as error:
        return {"halt": {"broken": f"the Dask worker {worker.address} {error}"}}


class Bridge:
    """Here: groups pulls into tasks and passes their answers on."""

    def __init__(self, client: Any, name: str) -> None:
        self.client = client
        self.name = name
        self.waiting: list[Message] = []
        self.tasks: set[asyncio.Future[None]] = set()
        self.seconds_by_arm: dict[int, float] = {}
        self.typical_seconds = LONG_PULL_SECONDS
        self.finished = 0
        self.threads = 1

    def accept(self, pull: Message) -> None:
        if not self.waiting:
            asyncio.get_running_loop().call_later(LINGER_SECONDS, self.submit_waiting)
        self.waiting.append(pull)

    def submit_waiting(self) -> None:
        # Spreading the pulls over idle threads comes before saving on tasks.
        most = min(LARGEST_BATCH, math.ceil(len(self.waiting) / max(1, self.threads - len(self.tasks))))
        batches: list[list[Message]] = []
        filled = math.inf
        for pull in self.waiting:
            # An arm that has never finished may hang, so it travels alone.
            seconds = self.seconds_by_arm.get(pull["arm"], math.inf)
            if filled + seconds > BATCH_SECONDS * 1.25 or len(batches[-1]) >= most:
                batches.append([])
                filled = 0.0
            batches[-1].append(pull)
            filled += seconds
        self.waiting = []
        for batch in batches:
            task = asyncio.ensure_future(self.carry(batch))
            self.tasks.add(task)
            task.add_done_callback(self.tasks.discard)

    async def carry(self, batch: list[Message]) -> None:
        try:
            answer = await self.client.submit(run_batch, self.name, batch, pure=False, retries=2)
        except (distributed.KilledWorker, ChildProcessError, BrokenPipeError) as error:
            failure = {"error": f"its worker died every time it was tried: {error}", "seconds": 0.0, "cpu": 0.0}
            answer = {"done": [[pull["id"], failure] for pull in batch]}
        except Exception as error:
            answer = {"halt": {"lost": f"the Dask cluster stopped taking pulls: {error}"}}
        for pull, (_, pulled) in zip(batch, answer.get("done", []), strict=False):
            self.seconds_by_arm[pull["arm"]] = pulled["seconds"]
            self.finished += 1
            self.typical_seconds += (pulled["seconds"] - self.typical_seconds) / min(self.finished, 20)
        send(answer)

    def capacity(self) -> int:
        """Enough pulls for each thread to have one batch running and one queued."""
        if self.typical_seconds >= LONG_PULL_SECONDS:
            return self.threads
        batch = round(BATCH_SECONDS / max(self.typical_seconds, BATCH_SECONDS / LARGEST_BATCH))
        return 2 * self.threads * max(1, batch)

    async def watch(self) -> None:
        """Follows workers as they come and go, and notices a scheduler that has gone."""
        try:
            while True:
                threads = await asyncio.wait_for(self.client.nthreads(), SILENCE_SECONDS)
                self.threads = max(1, sum(threads.values()))
                send({"capacity": self.capacity()})
                await asyncio.sleep(0.25)
        except Exception as error:
            send({"halt": {"lost": f"lost the Dask scheduler ({str(error) or 'it does not answer'})"}})


async def connect(settings: Message) -> Any:
    """A client of a cluster whose every worker can run our pulls."""
    address = settings["address"]
    try:
        client = await distributed.Client(address, asynchronous=True, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        cure = "check the address, and that `dask scheduler` runs there"
        raise LookupError(f"cannot reach the Dask scheduler at {address} ({error}); {cure}") from error
    try:
        await client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except (TimeoutError, asyncio.TimeoutError) as error:  # noqa: UP041 (two classes before Python 3.11)
        raise LookupError(f"the Dask scheduler has no workers; start one with `dask worker {address}`") from error
    for worker, problem in (await client.run(complaint, settings["version"])).items():
        if problem:
            raise LookupError(f"the Dask worker {worker} {problem}")
    return client


async def serve(settings: Message, problem: bytes) -> None:
    name = f"tune-{uuid.uuid4().hex}"
    try:
        client = await connect(settings)
        await client.publish_dataset(problem, name=name)
        await client.register_plugin(Processes(name, settings), name=name)
        bridge = Bridge(client, name)
        bridge.threads = sum((await client.nthreads()).values())
    except Exception as error:
        known = isinstance(error, LookupError)
        send({"halt": {"broken": str(error) if known else f"could not set up the Dask cluster: {error!r}"}})
        return
    loop = asyncio.get_running_loop()

    def read_pulls() -> None:
        for line in sys.stdin.buffer:
            if line.endswith(b"\n"):
                loop.call_soon_threadsafe(bridge.accept, json.loads(line))

    async def clean_up() -> None:
        await client.cancel(list(client.futures))
        await asyncio.gather(client.unregister_worker_plugin(name), client.unpublish_dataset(name))
        await client.close()

    watcher = asyncio.ensure_future(bridge.watch())
    try:
        send({"ready": bridge.threads})
        await loop.run_in_executor(None, read_pulls)
    finally:
        for task in [watcher, *bridge.tasks]:
            task.cancel()
        await asyncio.wait_for(clean_up(), CLEAN_UP_SECONDS)


def main() -> None:
    settings = json.loads(sys.stdin.buffer.readline())
    problem = sys.stdin.buffer.read(settings["bytes"])
    try:
        asyncio.new_event_loop().run_until_complete(serve(settings, problem))
    finally:
        # An orderly exit would wait on connections to a scheduler that may be gone.
        os._exit(0)


if __name__ == "__main__":
    main()
