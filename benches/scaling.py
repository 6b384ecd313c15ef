"""How each family's time and memory grow at ten times the rows, and at ten times the columns.

Time is the mean pull of `tune record --jobs 1`, so filling the caches counts, in the median of several processes.
Memory is the whole process's peak. Beside them stand the growth in the algorithm's work, and in scikit-learn's time.
"""

import argparse
import bisect
import csv
import math
import os
import random
import statistics
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import print_heading, print_row, run_tune

FAMILIES = {
    "knn": "k = 15",
    "logistic": "c = 1",
    "forest": "trees = 20",
    "extra-trees": "trees = 20",
    "adaboost": "rounds = 40",
    "gbdt": "rounds = 40",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_megabytes: float


def write_table(path: Path, rows: int, columns: int, classes: int) -> None:
    """Normal features, and noisy classes of about equal size that depend on the first five."""
    generator = random.Random(0)
    borders = statistics.NormalDist(0.8, 2).quantiles(classes)
    with path.open("w") as file:
        print(*(f"x{column}" for column in range(columns)), "label", sep=",", file=file)
        for _ in range(rows):
            x = [generator.gauss() for _ in range(columns)]
            label = bisect.bisect(borders, x[0] + x[1] * x[2] + abs(x[3]) - x[4] + generator.gauss())
            print(*(f"{value:.5f}" for value in x), label, sep=",", file=file)


def measure(family: str, table: Path, repeats: int) -> Cost:
    space = table.with_name("space.toml")
    space.write_text(f'[[arms]]\nmodel = "{family}"\n{FAMILIES[family]}\n')
    options = ("--dataset", table, "--target", "label", "--space", space, "--repeats", repeats, "--jobs", 1)
    process = run_tune("record", *options)
    pulls = csv.DictReader(process.stdout.splitlines())
    return Cost(statistics.mean(float(pull["seconds"]) for pull in pulls), process.peak_megabytes)


def median(costs: Sequence[Cost]) -> Cost:
    """Not the fastest: on a shared host a short run escapes its neighbours more often than a long one."""
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_megabytes for cost in costs))


def work(family: str, fitted: Any, rows: int, columns: int) -> float:
    """Values looked at, up to a constant. What depends on the data is counted in scikit-learn's fitted model."""
    if family == "knn":
        return rows * rows * columns
    if family == "logistic":
        return rows * columns * (int(fitted.n_iter_[0]) + 1)
    if family in ("forest", "extra-trees"):
        trees = [estimator.tree_ for estimator in fitted.estimators_]
        return math.isqrt(columns) * sum(int(tree.n_node_samples[tree.children_left >= 0].sum()) for tree in trees)
    return rows * columns * (40 + math.log2(rows))  # A pass for each round, after a sort.


def measure_peer(family: str, table: Path) -> tuple[float, float]:
    """Seconds for one pull on one thread, and the work in it."""
    import numpy as np
    from sklearn import ensemble, linear_model, neighbors

    model = {
        "knn": neighbors.KNeighborsClassifier(15),
        "logistic": linear_model.LogisticRegression(),
        "forest": ensemble.RandomForestClassifier(20, random_state=0),
        "extra-trees": ensemble.ExtraTreesClassifier(20, random_state=0),
        "adaboost": ensemble.AdaBoostClassifier(n_estimators=40),
        "gbdt": ensemble.HistGradientBoostingClassifier(max_iter=40, early_stopping=False),
    }[family]
    values = np.loadtxt(table, delimiter=",", skiprows=1)
    train, test = np.split(values, [len(values) * 7 // 10])
    model.fit(train[:200, :-1], train[:200, -1]).predict_proba(test[:10, :-1])  # A warm-up.
    start = time.perf_counter()
    model.fit(train[:, :-1], train[:, -1]).predict_proba(test[:, :-1])
    return time.perf_counter() - start, work(family, model, *train[:, :-1].shape)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000, help="rows of the base table")
    parser.add_argument("--columns", type=int, default=20, help="columns of the base table, at least 5")
    parser.add_argument("--classes", type=int, default=2, help="classes of the label")
    parser.add_argument("--repeats", type=int, default=3, help="pulls per process")
    parser.add_argument("--processes", type=int, default=7, help="processes per table, which take turns")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES), help="which to measure")
    options = parser.parse_args()
    rows, columns = options.rows, options.columns
    os.environ |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

    with tempfile.TemporaryDirectory() as folder:
        shapes = [(rows, columns), (10 * rows, columns), (rows, 10 * columns)]
        tables = [Path(folder) / f"{shape[0]}x{shape[1]}.csv" for shape in shapes]
        for table, shape in zip(tables, shapes, strict=True):
            write_table(table, *shape, options.classes)
        # The peer comes last, since a child inherits its parent's peak memory.
        ours = {}
        for family in options.families:
            turns = [[measure(family, table, options.repeats) for table in tables] for _ in range(options.processes)]
            ours[family] = [median(costs) for costs in zip(*turns, strict=True)]

        growths = [f"{size}: {what}" for size in ("10 n", "10 d") for what in ("tune", "work", "scikit-learn")]
        title = f"From n = {rows} rows and d = {columns} columns, with {options.classes} classes"
        print_heading(title, "family", "ms", *growths, "peak MB: base, 10 n, 10 d")
        for family, costs in ours.items():
            peer_seconds, works = zip(*(measure_peer(family, table) for table in tables), strict=True)
            figures = ([cost.seconds for cost in costs], works, peer_seconds)
            ratios = (f"× {figure[larger] / figure[0]:.1f}" for larger in (1, 2) for figure in figures)
            peaks = ", ".join(f"{cost.peak_megabytes:.0f}" for cost in costs)
            print_row(family, f"{1000 * costs[0].seconds:.1f}", *ratios, peaks)


if __name__ == "__main__":
    main()
