"""Gradient-boosted trees beside LightGBM: one thread, the same settings, the same encoded table.

Log loss compares models fitted to the very same rows and scored on the very same rows. Seconds are the median for
binning, fitting 70% of the table and predicting the rest, which for tune is one pull of `tune record`.
"""

import argparse
import io
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from common import ROOT, run_tune
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split

# Each setting's name in tune, its name in LightGBM, and its value.
SETTINGS = [
    ("rounds", "num_iterations", 100),
    ("learning_rate", "learning_rate", 0.1),
    ("leaves", "num_leaves", 31),
    ("min_samples_leaf", "min_data_in_leaf", 20),
    ("l2", "lambda_l2", 0),
    ("max_bins", "max_bin", 255),
]


def encoded_tables(adult: Path) -> dict[str, Any]:
    """Numeric tables whose column `label` is 0 or 1. Categories are one-hot."""
    sys.path.insert(0, str(ROOT / "datasets"))
    from load import load

    census = pd.read_csv(adult, header=None, skipinitialspace=True)
    rich = census.pop(14) == ">50K"
    pairs = {"adult": (pd.get_dummies(census).to_numpy(np.int64), rich), "madelon": load("madelon")}
    return {name: pd.DataFrame(x).add_prefix("x").assign(label=y.astype(int)) for name, (x, y) in pairs.items()}


def run_lightgbm(train: Any, test: Any) -> tuple[float, float]:
    """Seconds and log loss."""
    params = {name: value for _, name, value in SETTINGS} | {"objective": "binary", "num_threads": 1, "verbose": -1}
    fitted, held = (np.ascontiguousarray(part.drop(columns="label"), np.float32) for part in (train, test))
    start = time.perf_counter()
    model = lightgbm.train(params, lightgbm.Dataset(fitted, train["label"]))
    probabilities = model.predict(held, num_threads=1)
    return time.perf_counter() - start, log_loss(test["label"], probabilities)


def run_ours(train: Any, test: Any, seed: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        space = folder / "space.toml"
        space.write_text('[[arms]]\nmodel = "gbdt"\n' + "".join(f"{ours} = {value}\n" for ours, _, value in SETTINGS))
        for part, table in {"all": pd.concat([train, test]), "train": train, "test": test}.items():
            table.to_csv(folder / f"{part}.csv", index=False)
        flags = ("--target", "label", "--space", space, "--jobs", 1, "--seed", seed)
        pull = run_tune("record", "--dataset", folder / "all.csv", "--repeats", 1, *flags)
        run_tune("--dataset", folder / "train.csv", "--limit", "pulls=1", "--out", folder / "run", *flags)
        predicted = run_tune("predict", folder / "run", folder / "test.csv", "--probabilities")
    seconds = pd.read_csv(io.StringIO(pull.stdout))["seconds"][0]
    return seconds, log_loss(test["label"], pd.read_csv(io.StringIO(predicted.stdout))["p_1"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("adult", type=Path, help="UCI's adult.data")
    parser.add_argument("--splits", type=int, default=10)
    flags = parser.parse_args()

    print(f"{'':8} {'LightGBM s':>10} {'tune s':>7} {'speed':>6} {'LightGBM loss':>13} {'tune loss':>9}  difference")
    misses = []
    for name, table in encoded_tables(flags.adult).items():
        runs = []
        for seed in range(flags.splits):
            train, test = train_test_split(table, test_size=0.3, stratify=table["label"], random_state=seed)
            runs.append((*run_lightgbm(train, test), *run_ours(train, test, seed)))
        their_seconds, their_losses, our_seconds, our_losses = np.array(runs).T
        theirs, ours = statistics.median(their_seconds), statistics.median(our_seconds)
        gaps = (our_losses - their_losses) / their_losses.mean()
        print(
            f"{name:8} {theirs:10.3f} {ours:7.3f} {theirs / ours:5.1f}x {their_losses.mean():13.4f}"
            f" {our_losses.mean():9.4f}  {gaps.mean():+.2%} ± {gaps.std() / max(len(gaps) - 1, 1) ** 0.5:.2%}"
        )
        if ours > theirs or gaps.mean() > 0.01:
            misses.append(name)
    sys.exit(f"slower than LightGBM, or over 1% worse, on {' and '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
