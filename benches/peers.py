"""`tune` beside default CatBoost and beside FLAML, by test loss, with two threads each.

    python3 benches/peers.py FOLDER [--tables NAME...] [--peers catboost flaml] [--seconds 10] [--keep FILE]

FOLDER and --keep are as for spaces.py. CatBoost has no time limit. For numeric targets, the last column is the share of
test rows inside the winner's 90% intervals.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from common import print_heading, print_row
from sklearn.metrics import log_loss, root_mean_squared_error
from suite import Kept, print_summary, read_tasks, search


def fit_peer(peer: str, features: Any, target: Any, is_regression: bool, seconds: float) -> Any:
    if peer == "flaml":
        from flaml import AutoML

        task, metric = ("regression", "rmse") if is_regression else ("classification", "log_loss")
        automl = AutoML()
        automl.fit(features, target, task=task, metric=metric, time_budget=seconds, n_jobs=2, verbose=0)
        return automl
    from catboost import CatBoostClassifier, CatBoostRegressor

    categories = list(features.select_dtypes(exclude="number"))
    kind = CatBoostRegressor if is_regression else CatBoostClassifier
    return kind(cat_features=categories, thread_count=2, verbose=0, allow_writing_files=False).fit(features, target)


def peer_run(peer: str, folder: Path, name: str, task: str, seconds: float) -> dict[str, Any]:
    train, test = (pd.read_csv(folder / f"{name}.{part}.csv.gz") for part in ("train", "test"))
    # CatBoost takes no gaps among categories.
    gaps = dict.fromkeys(train.select_dtypes(exclude="number"), "")
    features, new = (table.fillna(gaps).drop(columns="target") for table in (train, test))
    model = fit_peer(peer, features, train["target"], task == "regression", seconds)
    if task == "regression":
        return {"loss": root_mean_squared_error(test["target"], model.predict(new))}
    return {"loss": log_loss(test["target"], model.predict_proba(new), labels=model.classes_)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", help="[default: all]")
    parser.add_argument("--peers", nargs="+", choices=["catboost", "flaml"], default=["catboost", "flaml"])
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--keep", type=Path, help="a JSON file in which runs are kept")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")

    kept = Kept(flags.keep)
    labels = [f"{ours} over {peer}" for peer in flags.peers for ours in ("winner", "blend")]
    print_heading("Test loss", "table", *labels, "covered")
    ratios = []
    for name, task in read_tasks(flags.folder, flags.tables).items():
        options = ["--space", "default", "--budget", flags.seconds, "--jobs", 2, "--seed", 0]
        winner, blend = (search(kept, flags.folder, name, task, options + more) for more in ([], ["--ensemble"]))
        run = partial(peer_run, folder=flags.folder, name=name, task=task, seconds=flags.seconds)
        theirs = [kept.get(f"{name} {peer} {flags.seconds}", partial(run, peer)) for peer in flags.peers]
        ratios.append([ours["loss"] / peer["loss"] for peer in theirs for ours in (winner, blend)])
        covered = f"{winner['covered']:.1%}" if "covered" in winner else ""
        print_row(name, *(f"{ratio:.3f}" for ratio in ratios[-1]), covered)
    print_summary(ratios)


if __name__ == "__main__":
    main()
