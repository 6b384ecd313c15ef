"""Test loss of spaces at several budgets, each over that of the first space at the first budget.

    python3 benches/spaces.py FOLDER [--tables NAME...] [--spaces compact default] [--budgets 10 60] [--keep FILE]

FOLDER holds NAME.train.csv.gz and NAME.test.csv.gz, each with a column `target`, and an index.csv with the columns
`name` and `task`. The loss is log loss, or RMSE where the task is `regression`. With --keep each run is saved as it
ends, and a later call makes only those that are missing.
"""

import argparse
import itertools
import json
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_heading, print_row, run_tune


def test_loss(run: str, test_file: Path, is_regression: bool) -> float:
    actual = pd.read_csv(test_file, usecols=["target"], dtype=str, keep_default_na=False)["target"]
    if is_regression:
        predicted = run_tune("predict", run, test_file, "--format", "json").json()["predictions"]
        return float(np.sqrt(np.mean((actual.astype(float) - predicted) ** 2)))
    output = run_tune("predict", run, test_file, "--probabilities", "--format", "json").json()
    rows = (dict(zip(output["classes"], row, strict=True)) for row in output["probabilities"])
    chances = [row.get(label, 0.0) for row, label in zip(rows, actual, strict=True)]
    return float(-np.mean(np.log(np.maximum(chances, np.finfo(float).eps))))


def search(folder: Path, name: str, task: str, flags: list[object]) -> dict[str, Any]:
    is_regression = task == "regression"
    with tempfile.TemporaryDirectory() as run:
        data = ["--dataset", folder / f"{name}.train.csv.gz", "--target", "target"]
        kind = ["--task", "regression" if is_regression else "classification"]
        result = run_tune(*data, *kind, *flags, "--out", run, "--format", "json").json()
        loss = test_loss(run, folder / f"{name}.test.csv.gz", is_regression)
    return {"loss": loss, "winner": result["best"]["id"], "pulls": result["used"]["pulls"], "arms": len(result["arms"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", help="[default: all]")
    parser.add_argument("--spaces", nargs="+", default=["compact", "default"])
    parser.add_argument("--budgets", nargs="+", type=float, default=[10.0, 60.0], help="seconds")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a JSON file in which runs are kept")
    flags = parser.parse_args()

    tasks: dict[str, str] = pd.read_csv(flags.folder / "index.csv").set_index("name")["task"].to_dict()
    if unknown := set(flags.tables or []) - set(tasks):
        parser.error(f"index.csv has no {', '.join(sorted(unknown))}")
    kept: dict[str, Any] = json.loads(flags.keep.read_text()) if flags.keep and flags.keep.exists() else {}

    def loss(name: str, space: str, budget: float, seed: int) -> float:
        key = f"{name} {space} {budget} s, {flags.jobs} jobs, seed {seed}"
        if key not in kept:
            options = ["--space", space, "--budget", budget, "--jobs", flags.jobs, "--seed", seed]
            kept[key] = search(flags.folder, name, tasks[name], options)
            if flags.keep:
                flags.keep.write_text(json.dumps(kept, indent=1))
        return float(kept[key]["loss"])

    settings = list(itertools.product(flags.budgets, flags.spaces))
    labels = [f"{space}, {budget:g} s" for budget, space in settings]
    print_heading("Test loss", "table", *labels)
    ratios = []
    for name in flags.tables or tasks:
        losses = [
            statistics.mean(loss(name, space, budget, seed) for seed in flags.seeds) for budget, space in settings
        ]
        ratios.append([own / losses[0] for own in losses[1:]])
        print_row(name, f"{losses[0]:.5g}", *(f"{ratio:.3f}" for ratio in ratios[-1]))
    columns = list(zip(*ratios, strict=True))
    print_row("geometric mean", "", *(f"{statistics.geometric_mean(column):.3f}" for column in columns))
    print_row("median", "", *(f"{statistics.median(column):.3f}" for column in columns))
    print_row("worst", "", *(f"{max(column):.3f}" for column in columns))
    print_row("wins", "", *(f"{sum(ratio < 1 for ratio in column)} of {len(column)}" for column in columns))


if __name__ == "__main__":
    main()
