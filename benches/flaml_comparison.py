"""`tune` beside FLAML: the same time, threads, training rows and held-out rows, scored by log loss.

python3 benches/flaml_comparison.py FOLDER...   (folders that hold the files named below)
"""

import argparse
import io
import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import run_tune
from flaml import AutoML
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split

# The target, and the ids and free text that are removed for FLAML. tune gets every column.
FILES = {
    "titanic.csv": ("Survived", ["PassengerId", "Name", "Ticket", "Cabin"]),
    "Telco-Customer-Churn.csv": ("Churn", ["customerID"]),
    "bank-additional.csv": ("y", []),
    "winequality-red.csv": ("quality", []),
    "breast-cancer-wisconsin-kaggle.csv": ("diagnosis", ["id", "Unnamed: 32"]),
    "adult.data": ("c14", []),
    "ObesityDataSet_raw_and_data_sinthetic.csv": ("NObeyesdad", []),
}


def read(path: Path) -> Any:
    if path.suffix == ".data":
        return pd.read_csv(path, header=None, skipinitialspace=True, na_values="?").add_prefix("c")
    return pd.read_csv(path, sep=";" if ";" in path.read_text()[:200] else ",", skipinitialspace=True)


def flaml_loss(train: Any, test: Any, target: str, seconds: float, seed: int) -> float:
    automl = AutoML()
    features, labels = train.drop(columns=target), train[target]
    automl.fit(
        features, labels, task="classification", metric="log_loss", time_budget=seconds, n_jobs=2, seed=seed, verbose=0
    )
    return float(log_loss(test[target], automl.predict_proba(test.drop(columns=target)), labels=automl.classes_))


def tune_loss(train: Any, test: Any, target: str, seconds: float, seed: int) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        train.to_csv(f"{folder}/train.csv", index=False)
        test.to_csv(f"{folder}/test.csv", index=False)
        flags = ["--target", target, "--budget", seconds, "--jobs", 2, "--seed", seed, "--format", "json"]
        flags += ["--space", "compact"]
        winner = run_tune("--dataset", f"{folder}/train.csv", "--out", f"{folder}/run", *flags).json()["best"]["id"]
        predicted = run_tune("predict", f"{folder}/run", f"{folder}/test.csv", "--probabilities").stdout
    classes = sorted(train[target].unique())
    probabilities = pd.read_csv(io.StringIO(predicted))[[f"p_{name}" for name in classes]]
    return float(log_loss(test[target], probabilities, labels=classes)), winner


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--files", nargs="+", default=list(FILES))
    parser.add_argument("--keep", type=Path, help="a JSON file in which FLAML's losses are kept between runs")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")

    paths = {name: folder / name for folder in flags.folders[::-1] for name in flags.files if (folder / name).exists()}
    if missing := [name for name in flags.files if name not in paths]:
        parser.error(f"no folder holds {', '.join(missing)}: name another folder, or choose with --files")
    kept: dict[str, float] = json.loads(flags.keep.read_text()) if flags.keep and flags.keep.exists() else {}
    ratios = []
    for name in flags.files:
        target, useless = FILES[name]
        table = read(paths[name])
        ours, theirs = [], []
        for seed in range(flags.splits):
            train, test = train_test_split(table, test_size=0.25, stratify=table[target], random_state=seed)
            ours.append(tune_loss(train, test, target, flags.seconds, seed))
            key = f"{name} {flags.seconds} {seed}"
            if key not in kept:
                cleaned = (part.drop(columns=useless) for part in (train, test))
                kept[key] = flaml_loss(next(cleaned), next(cleaned), target, flags.seconds, seed)
            theirs.append(kept[key])
        if flags.keep:
            flags.keep.write_text(json.dumps(kept))
        loss = np.mean([loss for loss, _ in ours])
        ratios.append(loss / np.mean(theirs))
        print(f"{name[:24]:24} tune {loss:.4f}  FLAML {np.mean(theirs):.4f}  ratio {ratios[-1]:.3f}  {ours[0][1]}")
    print(f"geometric mean of the ratios {np.exp(np.mean(np.log(ratios))):.3f}, worst {max(ratios):.3f}")


if __name__ == "__main__":
    main()
