"""What a Dask cluster on this machine costs beside local workers, and a model of how far one would scale."""

import argparse
import heapq
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import psutil
from common import TUNE, run_tune
from distributed import LocalCluster

# As in src/arms/cluster/bridge.py.
BATCH_SECONDS = 0.2
LARGEST_BATCH = 32


def batch_size(pull_seconds: float) -> int:
    return max(1, min(LARGEST_BATCH, round(BATCH_SECONDS / pull_seconds)))


def dask_cpu_seconds() -> list[float]:
    """Of this process, which holds the scheduler, and of the workers."""
    workers = [child for child in psutil.Process().children() if "python" in child.name()]
    return [sum(sum(process.cpu_times()[:2]) for process in group) for group in ([psutil.Process()], workers)]


def busy_share(workers: int, pull_seconds: float, serial_seconds: float, worker_seconds: float) -> float:
    """Simulates workers that each hold two batches, which all pass through one serial stage on their way."""
    work, horizon = batch_size(pull_seconds) * pull_seconds, 200 * max(pull_seconds, BATCH_SECONDS)
    requests = [(0.0, worker) for worker in range(workers) for _ in range(2)]
    stage_free, worker_free, done = 0.0, [0.0] * workers, 0.0
    while requests[0][0] < horizon:
        asked, worker = heapq.heappop(requests)
        stage_free = max(stage_free, asked) + serial_seconds
        worker_free[worker] = max(worker_free[worker], stage_free) + worker_seconds + work
        done += work * (worker_free[worker] <= horizon)
        heapq.heappush(requests, (worker_free[worker], worker))
    return done / workers / horizon


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=float, default=20)
    budget = parser.parse_args().budget
    os.environ.update(TUNE_BINARY=str(TUNE), TUNE_PYTHON=sys.executable)

    with tempfile.TemporaryDirectory() as folder:
        space = Path(folder) / "space.toml"

        def search(trees: int, seconds: float, *flags: object) -> Any:
            space.write_text(f"[[arms]]\nmodel = 'forest'\ntrees = {trees}\nmax_depth = 5\nsmoothing = [0, 0.001]\n")
            return run_tune("--dataset", "madelon", "--space", space, "--budget", seconds, "--format", "json", *flags)

        probe = search(50, 1).json()["best"]
        trees = round(50 * 0.05 * probe["pulls"] / probe["seconds"])
        local = search(trees, budget, "--jobs", 2).json()
        options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(**options) as cluster:
            before = dask_cpu_seconds()
            run = search(trees, budget, "--cluster", cluster.scheduler_address)
            scheduler, workers = (after - start for after, start in zip(dask_cpu_seconds(), before, strict=True))

    pulls, pull_seconds = run.json()["used"]["pulls"], local["best"]["seconds"] / local["best"]["pulls"]
    print(f"pulls of {1000 * pull_seconds:.0f} ms: {pulls / local['used']['pulls']:.1%} of local throughput")
    batches = pulls / batch_size(pull_seconds)
    costs = {
        "scheduler": scheduler / batches,
        "tune and bridge": run.cpu_seconds / batches,
        "worker": workers / batches,
    }
    print("CPU per batch, start-up included:", ", ".join(f"{who} {1000 * cost:.1f} ms" for who, cost in costs.items()))
    serial = max(costs["scheduler"], costs["tune and bridge"])
    for seconds in (0.05, 1, 10):
        shares = (
            f"{count} workers {busy_share(count, seconds, serial, costs['worker']):.0%}" for count in (10, 100, 1000)
        )
        print(f"simulated share of time in pulls of {seconds} s:", ", ".join(shares))


if __name__ == "__main__":
    main()
