"""What the benchmarks share: running the release binary under measurement, and printing tables."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TUNE = Path(os.environ.get("TUNE_BINARY", ROOT / "target" / "release" / "tune"))
DATASETS = ("mnist38", "handwritten", "madelon", "arcene", "obesity")


@dataclass(frozen=True)
class Measured:
    """One whole process, from start to exit."""

    stdout: str
    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    status: int = 0

    def json(self) -> Any:
        return json.loads(self.stdout)


def run_tune(*arguments: object, statuses: tuple[int, ...] = (0,)) -> Measured:
    """Run `tune` to the end; any other exit status ends the benchmark with tune's own message."""
    if not TUNE.exists():
        raise SystemExit(f"{TUNE} is missing: run `cargo build --release` first")
    command = [str(TUNE), *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        if process.returncode not in statuses:
            raise SystemExit(f"{' '.join(command)} exited with {process.returncode}:\n{stderr.read()}")
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return Measured(stdout.read(), seconds, cpu_seconds, usage.ru_maxrss / 1024, process.returncode)


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_heading(title: str, *names: str) -> None:
    print(f"\n{title}\n")
    print_row(*names)
    print_row(*("---" for _ in names))
