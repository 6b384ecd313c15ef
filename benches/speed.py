"""Seconds for one round of the paper's 32 arms on one thread: scikit-learn beside both engines.

An engine's total is the whole process of `tune record --jobs 1`, divided by its repeats, so loading and preparation
count. scikit-learn's is splitting, fitting, predicting and scoring alone, after a warm-up.
"""

import argparse
import csv
import itertools
import json
import math
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from common import DATASETS, ROOT, print_heading, print_row, run_tune

PEER = "scikit-learn"
FAMILIES = ("knn", "logistic", "forest", "adaboost")
COLUMNS = (*FAMILIES, "total")


@dataclass(frozen=True)
class Round:
    """Seconds for each of COLUMNS, and the process's peak memory."""

    seconds: dict[str, float]
    peak_megabytes: float


def peer_arms() -> dict[str, list[Any]]:
    from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.neighbors import KNeighborsClassifier

    return {
        "knn": [KNeighborsClassifier(k) for k in range(5, 76, 10)],
        "logistic": [
            LogisticRegression(C=c if penalised else math.inf, fit_intercept=intercept)
            for penalised, intercept, c in itertools.product((True, False), (True, False), (1, 2))
        ],
        "forest": [
            RandomForestClassifier(trees, criterion=criterion, max_depth=5)
            for criterion, trees in itertools.product(("gini", "entropy"), (10, 20, 30, 50))
        ],
        "adaboost": [
            AdaBoostClassifier(n_estimators=rounds, learning_rate=rate)
            for rate, rounds in itertools.product((1, 0.1), (10, 20, 30, 40))
        ],
    }


def time_peer_here(dataset: str, repeats: int) -> Round:
    import numpy as np

    sys.path.insert(0, str(ROOT / "datasets"))
    from load import load

    features, labels = load(dataset)
    warnings.simplefilter("ignore")  # On unscaled data logistic regression uses up its iterations, and says so.

    def pull(model: Any, seed: int) -> float:
        test, train = np.split(np.random.default_rng(seed).permutation(len(labels)), [math.ceil(0.3 * len(labels))])
        probabilities = model.fit(features[train], labels[train]).predict_proba(features[test])
        return float(-np.log(probabilities[np.arange(len(test)), labels[test]].clip(sys.float_info.epsilon)).mean())

    seconds = {}
    for family, models in peer_arms().items():
        pull(models[0], repeats)
        start = time.perf_counter()
        for seed, model in itertools.product(range(repeats), models):
            pull(model, seed)
        seconds[family] = (time.perf_counter() - start) / repeats
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Round({**seconds, "total": sum(seconds.values())}, peak)


def time_peer(dataset: str, repeats: int) -> Round:
    """In a process of its own: thread limits are read on import, and a child inherits its parent's peak memory."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    environment |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    command = [sys.executable, __file__, "--as-peer", "--datasets", dataset, "--peer-repeats", str(repeats)]
    return Round(**json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout))


def time_engine(dataset: str, engine: str, repeats: int, adaboost: str) -> Round:
    with tempfile.TemporaryDirectory() as folder:
        space = Path(folder) / "space.toml"
        space.write_text((ROOT / "configs" / "paper.toml").read_text().replace('"samme.r"', f'"{adaboost}"'))
        options = ("--dataset", dataset, "--space", space, "--engine", engine, "--repeats", repeats, "--jobs", 1)
        process = run_tune("record", *options)
    pulls = list(csv.DictReader(process.stdout.splitlines()))
    if len(pulls) != 32 * repeats:
        print(f"{dataset} on {engine}: only {len(pulls)} of {32 * repeats} pulls gave a score", file=sys.stderr)
    seconds = {
        family: sum(float(pull["seconds"]) for pull in pulls if pull["arm"].startswith(family)) / repeats
        for family in FAMILIES
    }
    return Round({**seconds, "total": process.seconds / repeats}, process.peak_megabytes)


def print_ratios(peer: dict[str, Round], fast: dict[str, Round]) -> None:
    print_heading(f"Times faster than {PEER}, on the fast engine", "dataset", *COLUMNS)
    ratios = {name: [peer[name].seconds[column] / fast[name].seconds[column] for column in COLUMNS] for name in peer}
    ratios["geometric mean"] = [statistics.geometric_mean(column) for column in zip(*ratios.values(), strict=True)]
    for name, row in ratios.items():
        print_row(name, *(f"{ratio:.1f}" for ratio in row))


def main() -> None:
    contenders = (PEER, "linfa", "fast")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--datasets", nargs="+", choices=DATASETS, default=DATASETS, help="which to time")
    parser.add_argument("--engines", nargs="+", choices=contenders, default=contenders, help="which to time")
    parser.add_argument("--repeats", type=int, default=10, help="rounds on the fast engine")
    parser.add_argument("--peer-repeats", type=int, default=2, help=f"rounds of {PEER}")
    parser.add_argument("--linfa-repeats", type=int, default=1, help="rounds on the linfa engine, which is slow")
    parser.add_argument("--adaboost", choices=("samme.r", "samme"), default="samme.r", help=f"{PEER} has only samme")
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_peer:
        print(json.dumps(asdict(time_peer_here(options.datasets[0], options.peer_repeats))))
        return

    repeats = {PEER: options.peer_repeats, "linfa": options.linfa_repeats, "fast": options.repeats}
    print("Rounds timed: " + ", ".join(f"{engine} {repeats[engine]}" for engine in options.engines) + ".")
    print(f"AdaBoost is {options.adaboost} in tune and samme in {PEER}; both search for one stump per round.")
    print_heading("Seconds per round", "dataset", "engine", *COLUMNS, "peak MB")
    rounds: dict[str, dict[str, Round]] = {engine: {} for engine in options.engines}
    for dataset, engine in itertools.product(options.datasets, options.engines):
        if engine == PEER:
            timed = time_peer(dataset, repeats[engine])
        else:
            timed = time_engine(dataset, engine, repeats[engine], options.adaboost)
        rounds[engine][dataset] = timed
        print_row(dataset, engine, *(f"{timed.seconds[name]:.3f}" for name in COLUMNS), f"{timed.peak_megabytes:.0f}")
    if PEER in rounds and "fast" in rounds:
        print_ratios(rounds[PEER], rounds["fast"])


if __name__ == "__main__":
    main()
