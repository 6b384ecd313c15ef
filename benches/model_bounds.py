"""Whether a blend meets a bound on its time to predict, and what the bound costs in test loss.

    python3 benches/model_bounds.py FOLDER [--tables NAME...] [--bound 5] [--seconds 10] [--keep FILE] [--forecasts]

FOLDER and --keep are as for spaces.py. The time is measured from outside: it is the CPU time of `tune predict` on one
thread for many rows, less that for one row. Reading and writing those rows is no part of the bound, so the same figure
for a model of one split is taken off too. --forecasts instead compares each family's forecasts with its saved model.
"""

import argparse
import gzip
import json
import os
import statistics
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from common import print_heading, print_row, run_tune
from suite import Kept, Run, print_summary, read_tasks, search, test_scores

TIMED_CELLS = 10_000_000
MOST_TIMED_ROWS = 200_000
TIMINGS = 5
BOUND_MISSED = 4
ONE_SPLIT = {"model": "gbdt", "rounds": 1, "leaves": 2}
FAMILIES: dict[str, dict[str, object]] = {
    "gbdt": {"leaves": 24, "learning_rate": 0.06, "rounds": 3000, "early_stopping": 40, "pairs": True},
    "extra-trees": {"trees": 100},
    "forest": {"trees": 100, "max_depth": 8},
    "knn": {"k": 10, "scale": True},
    "mlp": {},
}


def tune_on(folder: Path, name: str, task: str, run: Path, flags: Sequence[object]) -> Any:
    data = ["--dataset", folder / f"{name}.train.csv.gz", "--target", "target"]
    kind = ["--task", "regression" if task == "regression" else "classification"]
    return run_tune(*data, *kind, *flags, "--out", run, "--format", "json", statuses=(0, BOUND_MISSED))


def one_arm(scratch: Path, arm: dict[str, Any]) -> list[object]:
    """The flags for a few pulls of this arm alone."""
    space = scratch / "space.toml"
    space.write_text("[[arms]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in arm.items()))
    return ["--space", space, "--limit", "pulls=3", "--jobs", 1]


def microseconds_a_row(runs: Sequence[Path], test_file: Path) -> list[float]:
    """For each of the `runs`, with reading and writing. They take turns, and each one's fastest timing counts."""
    header, *lines = gzip.decompress(test_file.read_bytes()).splitlines(keepends=True)
    rows = min(TIMED_CELLS // (header.count(b",") + 1), MOST_TIMED_ROWS)
    one, many = runs[0] / "one.csv", runs[0] / "many.csv"
    one.write_bytes(header + lines[0])
    many.write_bytes(header + b"".join((lines * (rows // len(lines) + 1))[:rows]))
    seconds: dict[tuple[Path, Path], list[float]] = {(run, file): [] for run in runs for file in (one, many)}
    os.environ["RAYON_NUM_THREADS"] = "1"
    for _ in range(TIMINGS):
        for (run, file), timings in seconds.items():
            timings.append(run_tune("predict", run, file).cpu_seconds)
    del os.environ["RAYON_NUM_THREADS"]
    return [1e6 * (min(seconds[run, many]) - min(seconds[run, one])) / rows for run in runs]


def bounded_search(folder: Path, name: str, task: str, flags: Sequence[object]) -> Run:
    test_file = folder / f"{name}.test.csv.gz"
    with tempfile.TemporaryDirectory() as scratch:
        run, idle = Path(scratch, "run"), Path(scratch, "idle")
        process = tune_on(folder, name, task, run, flags)
        tune_on(folder, name, task, idle, one_arm(Path(scratch), ONE_SPLIT))
        whole, reading = microseconds_a_row([run, idle], test_file)
        scores = test_scores(str(run), test_file, task == "regression")
    result = process.json()
    stated = {key: result[key] for key in ("predict_us", "model_fits", "warnings")}
    return {**scores, **stated, "whole": whole, "reading": reading, "seconds": process.seconds, "exit": process.status}


def print_bounds(flags: argparse.Namespace, kept: Kept, tasks: dict[str, str]) -> None:
    free = ["--space", "default", "--budget", flags.seconds, "--jobs", 2, "--seed", 0, "--ensemble"]
    bound = [*free, "--at-most", f"predict_us={flags.bound}"]
    labels = ["exit", "seconds", "fits", "stated µs", "measured µs", "with reading", "loss over unbounded"]
    print_heading(f"A blend with --at-most predict_us={flags.bound:g}", "table", *labels)
    ratios, times = [], []
    for name, task in tasks.items():
        run = kept.get(" ".join(map(str, [name, *bound])), partial(bounded_search, flags.folder, name, task, bound))
        ratios.append([run["loss"] / search(kept, flags.folder, name, task, free)["loss"]])
        times.append(run["whole"] - run["reading"])
        figures = (f"{figure:.2f}" for figure in (run["predict_us"], times[-1], run["whole"]))
        process = (str(run["exit"]), f"{run['seconds']:.2f}", str(run["model_fits"]))
        print_row(name, *process, *figures, f"{ratios[-1][0]:.3f}")
    print_summary(ratios, skipped_cells=len(labels) - 1)
    met = sum(time <= 1.25 * flags.bound for time in times)
    print(f"\n{met} of {len(times)} take at most 1.25 times the bound.", end=" ")
    print(f"The median takes {statistics.median(times):.2f} µs, and the slowest {max(times):.2f}.")


def saved_over_forecast(folder: Path, name: str, task: str, family: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        arm = one_arm(Path(scratch), {"model": family, **FAMILIES[family]})
        flags = [*arm, "--at-most", "model_mb=1e6", "--at-most", "predict_us=1e6"]
        result = tune_on(folder, name, task, Path(scratch, "run"), flags).json()
    return {number: result[number] / result["best"]["reported"][number] for number in ("model_mb", "predict_us")}


def print_forecasts(folder: Path, kept: Kept, tasks: dict[str, str]) -> None:
    labels = [f"{family} {unit}" for family in FAMILIES for unit in ("MB", "µs")]
    print_heading("The saved model over its pulls' forecast", "table", *labels)
    ratios = []
    for name, task in tasks.items():
        runs = [kept.get(f"{name} {it}", partial(saved_over_forecast, folder, name, task, it)) for it in FAMILIES]
        ratios.append([ratio for run in runs for ratio in run.values()])
        print_row(name, *(f"{ratio:.2f}" for ratio in ratios[-1]))
    columns = list(zip(*ratios, strict=True))
    print_row("lowest", *(f"{min(column):.2f}" for column in columns))
    print_row("median", *(f"{statistics.median(column):.2f}" for column in columns))
    print_row("highest", *(f"{max(column):.2f}" for column in columns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", help="[default: all]")
    parser.add_argument("--bound", type=float, default=5.0, help="microseconds for a row")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--keep", type=Path, help="a JSON file in which runs are kept")
    parser.add_argument("--forecasts", action="store_true")
    flags = parser.parse_args()

    kept, tasks = Kept(flags.keep), read_tasks(flags.folder, flags.tables)
    if flags.forecasts:
        print_forecasts(flags.folder, kept, tasks)
    else:
        print_bounds(flags, kept, tasks)


if __name__ == "__main__":
    main()
