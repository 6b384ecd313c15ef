"""Reading time and memory as a table grows, beside pandas; then a whole run on the largest."""

import argparse
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import run_tune


def write_table(path: Path, rows: int) -> None:
    """Sixteen numbers, four categories, and a class that depends on several of them in a non-linear way."""
    rng = np.random.default_rng(0)
    numbers, levels = rng.normal(size=(rows, 16)), rng.integers(12, size=(rows, 4))
    signal = numbers[:, 0] * numbers[:, 1] + np.sin(2 * numbers[:, 2]) + numbers[:, 3] + levels[:, 0] % 3 - 1
    table = pd.DataFrame(numbers.round(4)).add_prefix("x")
    table[["a", "b", "c", "d"]] = np.array([f"level {level}" for level in range(12)])[levels]
    table["label"] = np.where(signal + rng.logistic(size=rows) > 0, "yes", "no")
    table.to_csv(path, index=False)


def pandas_seconds(path: Path) -> float:
    start = time.perf_counter()
    pd.read_csv(path)
    return time.perf_counter() - start


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    """Runs in another process, because a child's peak memory starts at that of its parent."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 300_000, 1_000_000])
    parser.add_argument("--budget", type=float, default=60)
    flags = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table, space = folder / "table.csv", folder / "space.toml"
        # One pull that tests on nearly every row and fits almost nothing leaves little but the reading.
        space.write_text("[[arms]]\nmodel = 'adaboost'\nrounds = 1\n")
        for rows in flags.rows:
            apart(write_table, table, rows)
            read = run_tune(
                "--dataset", table, "--space", space, "--limit", "pulls=1", "--test-fraction", 0.99, "--format", "json"
            )
            seconds = read.seconds - read.json()["best"]["seconds"]
            print(
                f"{rows:8} rows: {seconds:.2f} s, {seconds / apart(pandas_seconds, table):.2f} times pandas; {read.peak_megabytes:.0f} MB"
            )
        run = run_tune("--dataset", table, "--budget", flags.budget, "--out", folder / "run", "--format", "json")
        result = run.json()
        print(
            f"run: {run.seconds:.1f} s, {run.peak_megabytes:.0f} MB, {result['best']['id']} on {result['model_rows']} rows"
        )
        print("\n".join(result["warnings"]))


if __name__ == "__main__":
    main()
