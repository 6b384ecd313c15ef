"""The speed of `gbdt` and `forest` on real tables of classes, beside their peers, on one thread.

    python3 benches/tree_speed.py FOLDER [--tables NAME...]

FOLDER is as for spaces.py. Each time is the fastest of five, for fitting 70% of the training file and predicting the
rest: 100 rounds of 31 leaves, or 100 full trees. Ours is a whole pull, so splitting, encoding and scoring count against it.
The boosters take categories as they are, and scikit-learn takes their codes.
"""

import argparse
import csv
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import lightgbm
import pandas as pd
import xgboost
from common import print_heading, print_row, run_tune
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split
from threadpoolctl import threadpool_limits

TABLES = ("amazon_access", "online_shoppers", "caravan", "magic", "pendigits", "letter", "splice", "cnae9")
REPEATS = 5
BOOSTING = 'model = "gbdt"\nrounds = 100\nleaves = 31\nlearning_rate = 0.1\nmin_samples_leaf = 20'
FOREST = 'model = "forest"\ntrees = 100'


def ours(file: Path, arm: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        space = Path(folder) / "space.toml"
        space.write_text(f"[[arms]]\n{arm}\n")
        flags = ("--task", "classification", "--space", space, "--repeats", REPEATS, "--jobs", 1)
        pulls = csv.DictReader(run_tune("record", "--dataset", file, "--target", "target", *flags).stdout.splitlines())
    return min(float(pull["seconds"]) for pull in pulls)


def theirs(new_model: Callable[[], Any], features: Any, labels: Any) -> float:
    train, test, train_labels, _ = train_test_split(features, labels, test_size=0.3, stratify=labels, random_state=0)
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        new_model().fit(train, train_labels).predict_proba(test)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def new_lightgbm() -> Any:
    return lightgbm.LGBMClassifier(n_estimators=100, num_leaves=31, learning_rate=0.1, n_jobs=1, verbose=-1)


def new_xgboost() -> Any:
    shape = {"max_leaves": 31, "max_depth": 0, "grow_policy": "lossguide"}
    return xgboost.XGBClassifier(n_estimators=100, learning_rate=0.1, enable_categorical=True, n_jobs=1, **shape)


def speed_ups(file: Path) -> tuple[float, float]:
    """Of boosting and of the forest."""
    table = pd.read_csv(file)
    labels = table.pop("target").astype("category").cat.codes
    categories = list(table.select_dtypes(exclude=["number", "bool"]))
    table = table.astype(dict.fromkeys(categories, "category"))
    codes = table.assign(**{name: table[name].cat.codes for name in categories})
    boosters = min(theirs(new_model, table, labels) for new_model in (new_lightgbm, new_xgboost))
    forest = theirs(lambda: RandomForestClassifier(100), codes, labels)
    return boosters / ours(file, BOOSTING), forest / ours(file, FOREST)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", default=TABLES)
    flags = parser.parse_args()

    print_heading("Times as fast", "table", "gbdt, beside the faster booster", "forest, beside scikit-learn")
    rows = []
    with threadpool_limits(1):
        for name in flags.tables:
            rows.append(speed_ups(flags.folder / f"{name}.train.csv.gz"))
            print_row(name, *(f"{ratio:.1f}" for ratio in rows[-1]))
    for label, summary in (("geometric mean", geometric_mean), ("median", median), ("worst", min)):
        print_row(label, *(f"{summary(column):.1f}" for column in zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
