"""A large generated table: reading it beside pandas, and the models that a budget buys beside LightGBM's.

Losses are log losses on 100,000 further rows. Everything has two threads.
"""

import argparse
import csv
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_heading, print_row, run_tune
from suite import test_scores

TEST_ROWS = 100_000
CATEGORIES = ["a", "b", "c", "d"]


def write_table(path: Path, rows: int, seed: int) -> None:
    """Sixteen numbers, four categories, and a class that depends on most of them, by curves, steps and interactions."""
    rng = np.random.default_rng(seed)
    x, levels = rng.normal(size=(rows, 16)), rng.integers(12, size=(rows, 4))
    curves = x[:, 0] * x[:, 1] + np.sin(2 * x[:, 2]) + x[:, 3] + 0.7 * x[:, 4] * x[:, 5] * x[:, 6]
    steps = 1.5 * ((x[:, 7] > 0.3) ^ (x[:, 8] > -0.5)) + (x[:, 9] > 1) * x[:, 10] - 0.8
    of_levels = levels[:, 0] % 3 - 1 + 0.6 * (levels[:, 1] % 4 - 1.5) * x[:, 11]
    table = pd.DataFrame(x.round(4)).add_prefix("x")
    table[CATEGORIES] = np.array([f"level {level}" for level in range(12)])[levels]
    table["target"] = np.where(curves + steps + of_levels + rng.logistic(size=rows) > 0, "yes", "no")
    table.to_csv(path, index=False)


def pandas_seconds(path: Path) -> float:
    start = time.perf_counter()
    pd.read_csv(path)
    return time.perf_counter() - start


def lightgbm_run(train_file: Path, test_file: Path) -> tuple[float, float]:
    """Its loss, and its seconds without reading."""
    from lightgbm import LGBMClassifier
    from sklearn.metrics import log_loss

    train, test = (pd.read_csv(file, dtype=dict.fromkeys(CATEGORIES, "category")) for file in (train_file, test_file))
    labels, test_labels = train.pop("target"), test.pop("target")
    start = time.perf_counter()
    model = LGBMClassifier(n_estimators=500, num_leaves=127, n_jobs=2, verbose=-1).fit(train, labels)
    seconds = time.perf_counter() - start
    return log_loss(test_labels, model.predict_proba(test)), seconds


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    """Runs in another process, because a child's peak memory starts at that of its parent."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def one_arm(folder: Path, arm: str) -> Path:
    space = folder / "space.toml"
    space.write_text(f"[[arms]]\n{arm}\n")
    return space


def read(table: Path) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    # One pull that tests on nearly every row and fits almost nothing leaves little but the reading.
    space = one_arm(table.parent, "model = 'adaboost'\nrounds = 1")
    run = run_tune("record", table, "--space", space, "--repeats", 1, "--test-fraction", 0.99)
    pull = next(csv.DictReader(run.stdout.splitlines()))
    return run.seconds - float(pull["seconds"]), run.peak_megabytes


def time_reading(table: Path) -> None:
    seconds, megabytes = read(table)
    print_heading("Reading", "seconds", "times pandas", "peak MB")
    print_row(f"{seconds:.2f}", f"{seconds / apart(pandas_seconds, table):.2f}", f"{megabytes:.0f}")


def time_threads(table: Path) -> None:
    """A pull on 99% of the rows is a fit on one thread. With --out, two more such fits follow it on both.

    Those are also charged for finding the columns that matter, and for saving.
    """
    arms = {
        "gbdt": "model = 'gbdt'\nrounds = 250\nleaves = 127",
        "forest": "model = 'forest'\ntrees = 60\nmin_samples_leaf = 50",
        "mlp": "model = 'mlp'\nepochs = 5",
    }
    print_heading("One fit, encoding included", "model", "seconds on one thread", "on two", "times as fast")
    reading, _ = read(table)
    for name, arm in arms.items():
        flags = ("--space", one_arm(table.parent, arm), "--limit", "pulls=1", "--test-fraction", 0.01, "--jobs", 2)
        run = run_tune("--dataset", table, *flags, "--out", table.parent / "run", "--force", "--format", "json")
        one = run.json()["best"]["seconds"]
        two = (run.seconds - reading - one) / 2
        print_row(name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def compare_models(table: Path, rows: int, budget: float) -> None:
    tenth, test, out = (table.with_name(name) for name in ("tenth.csv", "test.csv", "run"))
    apart(write_table, tenth, rows // 10, 1)
    apart(write_table, test, TEST_ROWS, 2)
    print_heading("Models", "run", "loss", "seconds", "peak MB", "winner")
    runs: dict[str, list[object]] = {
        "a tenth of the rows": [tenth],
        "all rows": [table],
        "all rows, --ensemble": [table, "--ensemble"],
    }
    for name, flags in runs.items():
        run = run_tune(
            "--dataset", *flags, "--budget", budget, "--jobs", 2, "--out", out, "--force", "--format", "json"
        )
        loss = apart(test_scores, str(out), test, False)["loss"]
        print_row(name, f"{loss:.4f}", f"{run.seconds:.1f}", f"{run.peak_megabytes:.0f}", run.json()["best"]["id"])
    loss, seconds = apart(lightgbm_run, table, test)
    print_row("LightGBM, 500 rounds of 127 leaves", f"{loss:.4f}", f"{seconds:.1f}", "", "")


def main() -> None:
    parts = ["reading", "threads", "models"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--budget", type=float, default=60)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    flags = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        apart(write_table, table, flags.rows, 0)
        if "reading" in flags.parts:
            time_reading(table)
        if "threads" in flags.parts:
            time_threads(table)
        if "models" in flags.parts:
            compare_models(table, flags.rows, flags.budget)


if __name__ == "__main__":
    main()
