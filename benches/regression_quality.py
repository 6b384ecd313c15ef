"""Test RMSE beside FLAML's at the same time and threads, and the share of test rows inside 90% intervals.

python3 benches/regression_quality.py FOLDER NAME...

FOLDER holds NAME.train.csv.gz and NAME.test.csv.gz, each with a column `target`.
"""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_heading, print_row, run_tune
from flaml import AutoML
from sklearn.metrics import root_mean_squared_error


def flaml_rmse(train_file: Path, test_file: Path, seconds: float) -> float:
    train, test = pd.read_csv(train_file), pd.read_csv(test_file)
    automl = AutoML()
    features = train.drop(columns="target")
    automl.fit(features, train["target"], task="regression", metric="rmse", time_budget=seconds, n_jobs=2, verbose=0)
    return float(root_mean_squared_error(test["target"], automl.predict(test.drop(columns="target"))))


def tune_scores(train_file: Path, test_file: Path, seconds: float, space: str) -> tuple[float, float, str]:
    """The test RMSE, the share of test rows that are covered, and the winner."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--task", "regression", "--budget", seconds, "--jobs", 2, "--space", space, "--format", "json"]
        winner = run_tune("--dataset", train_file, "--out", folder, *flags).json()["best"]["id"]
        predicted = run_tune("predict", folder, test_file, "--interval", 0.9, "--format", "json").json()
    actual = pd.read_csv(test_file)["target"]
    covered = actual.between(predicted["lower"], predicted["upper"]).mean()
    return float(root_mean_squared_error(actual, predicted["predictions"])), float(covered), winner


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--space", default="default")
    parser.add_argument("--keep", type=Path, help="a JSON file in which FLAML's losses are kept between runs")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")

    kept: dict[str, float] = json.loads(flags.keep.read_text()) if flags.keep and flags.keep.exists() else {}
    print_heading("Regression", "table", "tune", "FLAML", "ratio", "covered", "winner")
    ratios = []
    for name in flags.names:
        train, test = (flags.folder / f"{name}.{part}.csv.gz" for part in ("train", "test"))
        rmse, covered, winner = tune_scores(train, test, flags.seconds, flags.space)
        key = f"{name} {flags.seconds}"
        if key not in kept:
            kept[key] = flaml_rmse(train, test, flags.seconds)
        ratios.append(rmse / kept[key])
        print_row(name, f"{rmse:.5g}", f"{kept[key]:.5g}", f"{ratios[-1]:.3f}", f"{covered:.1%}", winner)
    if flags.keep:
        flags.keep.write_text(json.dumps(kept))
    mean = np.exp(np.mean(np.log(ratios)))
    print(f"\ngeometric mean {mean:.3f}, median {np.median(ratios):.3f}, worst {max(ratios):.3f}")


if __name__ == "__main__":
    main()
