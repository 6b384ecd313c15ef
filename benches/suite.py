"""What the benchmarks on a folder of real tables share: running `tune` on one, keeping runs, and summing up."""

import gzip
import json
import statistics
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_row, run_tune

Run = dict[str, Any]
PREDICTED_ROWS = 16_384


class Kept:
    """Runs by name. With a file, each is saved as it ends, and never made again."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        self.runs: dict[str, Run] = json.loads(file.read_text()) if file and file.exists() else {}

    def get(self, key: str, make: Callable[[], Run]) -> Run:
        if key not in self.runs:
            self.runs[key] = make()
            if self.file:
                self.file.write_text(json.dumps(self.runs, indent=1))
        return self.runs[key]


def read_tasks(folder: Path, names: list[str] | None) -> dict[str, str]:
    """The task of each of these tables, or of all."""
    tasks: dict[str, str] = pd.read_csv(folder / "index.csv").set_index("name")["task"].to_dict()
    if unknown := set(names or []) - set(tasks):
        raise SystemExit(f"index.csv has no {', '.join(sorted(unknown))}")
    return {name: tasks[name] for name in names or tasks}


def test_scores(run: str, test_file: Path, is_regression: bool) -> Run:
    actual = pd.read_csv(test_file, usecols=["target"], dtype=str, keep_default_na=False)["target"]
    if is_regression:
        output = run_tune("predict", run, test_file, "--interval", 0.9, "--format", "json").json()
        numbers = actual.astype(float)
        covered = numbers.between(output["lower"], output["upper"]).mean()
        return {"loss": float(np.sqrt(np.mean((numbers - output["predictions"]) ** 2))), "covered": float(covered)}
    output = run_tune("predict", run, test_file, "--probabilities", "--format", "json").json()
    rows = (dict(zip(output["classes"], row, strict=True)) for row in output["probabilities"])
    chances = [row.get(label, 0.0) for row, label in zip(rows, actual, strict=True)]
    return {"loss": float(-np.mean(np.log(np.maximum(chances, np.finfo(float).eps))))}


def rows_a_second(run: str, test_file: Path) -> float:
    """Of a whole `tune predict`, loading included, on the test rows repeated to make a file of some size."""
    header, *lines = gzip.decompress(test_file.read_bytes()).splitlines(keepends=True)
    lines = (lines * (PREDICTED_ROWS // len(lines) + 1))[:PREDICTED_ROWS]
    file = Path(run) / "many.csv"
    file.write_bytes(header + b"".join(lines))
    return PREDICTED_ROWS / run_tune("predict", run, file).seconds


def search(kept: Kept, folder: Path, name: str, task: str, flags: Sequence[object]) -> Run:
    def make() -> Run:
        is_regression = task == "regression"
        with tempfile.TemporaryDirectory() as run:
            data = ["--dataset", folder / f"{name}.train.csv.gz", "--target", "target"]
            kind = ["--task", "regression" if is_regression else "classification"]
            process = run_tune(*data, *kind, *flags, "--out", run, "--format", "json")
            scores = test_scores(run, folder / f"{name}.test.csv.gz", is_regression)
            scores["rows_a_second"] = rows_a_second(run, folder / f"{name}.test.csv.gz")
            megabytes = (Path(run) / "model.tune").stat().st_size / 1e6
        return {**scores, "winner": process.json()["best"]["id"], "seconds": process.seconds, "megabytes": megabytes}

    return kept.get(" ".join(map(str, [name, *flags])), make)


def print_summary(ratios: list[list[float]], skipped_cells: int = 0) -> None:
    """`ratios` has a row for each table."""
    columns = list(zip(*ratios, strict=True))
    blanks = [""] * skipped_cells
    print_row("geometric mean", *blanks, *(f"{statistics.geometric_mean(column):.3f}" for column in columns))
    print_row("median", *blanks, *(f"{statistics.median(column):.3f}" for column in columns))
    print_row("worst", *blanks, *(f"{max(column):.3f}" for column in columns))
    print_row("wins", *blanks, *(f"{sum(ratio < 1 for ratio in column)} of {len(column)}" for column in columns))
