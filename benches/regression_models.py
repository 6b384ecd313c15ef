"""Each regression family beside scikit-learn's or LightGBM's: one thread, the same settings, the same encoded table.

python3 benches/regression_models.py FILE...

Each FILE is a CSV table with a column `target`. RMSE compares models fitted to the very same 70% of the rows and scored
on the rest. Seconds are the median for fitting and predicting, which for tune is one pull of `tune record`.
"""

import argparse
import io
import json
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import print_heading, print_row, run_tune
from lightgbm import LGBMRegressor
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.linear_model import ElasticNet, Lasso, Ridge
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Pairing:
    arm: dict[str, Any]
    peer: Any
    # How far the mean RMSE may be from the peer's: this share of it, plus four standard errors.
    tolerance: float = 0.02
    is_scaled: bool = False


PAIRINGS = {
    "gbdt": Pairing({"model": "gbdt"}, LGBMRegressor(n_jobs=1, verbose=-1)),
    "absolute": Pairing({"model": "gbdt", "loss": "absolute"}, LGBMRegressor(objective="l1", n_jobs=1, verbose=-1)),
    "forest": Pairing({"model": "forest", "trees": 30}, RandomForestRegressor(30, random_state=0)),
    "extra-trees": Pairing({"model": "extra-trees", "trees": 30}, ExtraTreesRegressor(30, random_state=0)),
    "knn": Pairing({"model": "knn", "k": 10}, KNeighborsRegressor(10), is_scaled=True),
    "ridge": Pairing({"model": "ridge"}, Ridge(), 1e-6, is_scaled=True),
    "lasso": Pairing({"model": "lasso", "alpha": 0.01}, Lasso(0.01), 1e-6, is_scaled=True),
    "elastic-net": Pairing({"model": "elastic-net", "alpha": 0.01}, ElasticNet(0.01), 1e-6, is_scaled=True),
}


def encoded(file: Path, is_scaled: bool) -> Any:
    """Categories are one-hot, gaps hold the median, and features are exact in single precision."""
    table = pd.read_csv(file)
    table = pd.get_dummies(table).astype(float)
    table = table.fillna(table.median()).loc[:, table.nunique() > 1]
    if is_scaled:
        table = (table - table.mean()) / table.std()
    features = table.drop(columns="target").to_numpy(np.float32).astype(float)
    return pd.DataFrame(features).add_prefix("x").assign(target=table["target"])


def run_peer(peer: Any, train: Any, test: Any) -> tuple[float, float]:
    """Seconds and RMSE."""
    fitted, held = (np.ascontiguousarray(part.drop(columns="target")) for part in (train, test))
    start = time.perf_counter()
    predicted = clone(peer).fit(fitted, train["target"].to_numpy()).predict(held)
    return time.perf_counter() - start, root_mean_squared_error(test["target"], predicted)


def run_ours(arm: dict[str, Any], train: Any, test: Any, seed: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        space = folder / "space.toml"
        space.write_text("[[arms]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in arm.items()))
        for part, table in {"all": pd.concat([train, test]), "train": train, "test": test}.items():
            table.to_csv(folder / f"{part}.csv", index=False)
        flags = ("--target", "target", "--task", "regression", "--space", space, "--jobs", 1, "--seed", seed)
        pull = run_tune("record", "--dataset", folder / "all.csv", "--repeats", 1, *flags)
        run_tune("--dataset", folder / "train.csv", "--limit", "pulls=1", "--out", folder / "run", *flags)
        predicted = run_tune("predict", folder / "run", folder / "test.csv", "--format", "json").json()["predictions"]
    return pd.read_csv(io.StringIO(pull.stdout))["seconds"][0], root_mean_squared_error(test["target"], predicted)


def compare(pairing: Pairing, file: Path, splits: int) -> tuple[float, bool]:
    """Prints one row. Returns how many times as fast tune is, and whether the losses agree."""
    table = encoded(file, pairing.is_scaled)
    runs = []
    for seed in range(splits):
        train, test = train_test_split(table, test_size=0.3, random_state=seed)
        runs.append((*run_peer(pairing.peer, train, test), *run_ours(pairing.arm, train, test, seed)))
    their_seconds, their_losses, our_seconds, our_losses = np.array(runs).T
    theirs, ours = statistics.median(their_seconds), statistics.median(our_seconds)
    gaps = (our_losses - their_losses) / their_losses.mean()
    error = gaps.std() / max(splits - 1, 1) ** 0.5
    times = (f"{theirs:.3f}", f"{ours:.3f}", f"{theirs / ours:.1f}")
    print_row(file.name.split(".")[0], *times, f"{their_losses.mean():.5g}", f"{gaps.mean():+.2g} ± {error:.1g}")
    return theirs / ours, abs(gaps.mean()) <= pairing.tolerance + 4 * error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--models", nargs="+", choices=PAIRINGS, default=list(PAIRINGS))
    parser.add_argument("--splits", type=int, default=3)
    flags = parser.parse_args()
    threadpool_limits(1)

    misses = []
    for model in flags.models:
        print_heading(model, "table", "peer, s", "tune, s", "times as fast", "peer's RMSE", "relative difference")
        speeds = []
        for file in flags.files:
            speed, agrees = compare(PAIRINGS[model], file, flags.splits)
            speeds.append(speed)
            if not agrees:
                misses.append(f"{model} on {file.name}")
        print(f"\n{statistics.geometric_mean(speeds):.1f} times as fast in geometric mean")
    sys.exit(f"the RMSE is not the peer's for {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
