"""Test loss of spaces at several budgets, each over that of the first space at the first budget.

    python3 benches/spaces.py FOLDER [--tables NAME...] [--spaces compact default] [--budgets 10 60] [--keep FILE]

FOLDER holds NAME.train.csv.gz and NAME.test.csv.gz, each with a column `target`, and an index.csv with the columns
`name` and `task`. The loss is log loss, or RMSE where the task is `regression`. With --keep each run is saved as it
ends, and a later call makes only those that are missing.
"""

import argparse
import itertools
import statistics
from pathlib import Path

from common import print_heading, print_row
from suite import Kept, print_summary, read_tasks, search


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", help="[default: all]")
    parser.add_argument("--spaces", nargs="+", default=["compact", "default"])
    parser.add_argument("--budgets", nargs="+", type=float, default=[10.0, 60.0], help="seconds")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a JSON file in which runs are kept")
    flags = parser.parse_args()

    tasks, kept = read_tasks(flags.folder, flags.tables), Kept(flags.keep)

    def loss(name: str, space: str, budget: float, seed: int) -> float:
        options = ["--space", space, "--budget", budget, "--jobs", flags.jobs, "--seed", seed]
        return float(search(kept, flags.folder, name, tasks[name], options)["loss"])

    settings = list(itertools.product(flags.budgets, flags.spaces))
    labels = [f"{space}, {budget:g} s" for budget, space in settings]
    print_heading("Test loss", "table", *labels)
    ratios = []
    for name in tasks:
        losses = [
            statistics.mean(loss(name, space, budget, seed) for seed in flags.seeds) for budget, space in settings
        ]
        ratios.append([own / losses[0] for own in losses[1:]])
        print_row(name, f"{losses[0]:.5g}", *(f"{ratio:.3f}" for ratio in ratios[-1]))
    print_summary(ratios, skipped_cells=1)


if __name__ == "__main__":
    main()
