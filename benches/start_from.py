"""Test loss of a short run that starts from an earlier one, after a tenth of a table's rows have changed.

    python3 benches/start_from.py FOLDER [--tables NAME...] [--budgets 30 15 3] [--ensemble] [--keep FILE]

FOLDER is as for spaces.py. The earlier and the later table each lack a different eleventh of the training rows. The
budgets are those of the earlier run, of a fresh run on the later table, and of the short runs that are set beside it.
"""

import argparse
import functools
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_heading, print_row, run_tune
from suite import Kept, Run, print_summary, read_tasks, search


def losses(folder: Path, name: str, task: str, budgets: list[float], seed: int, flags: list[object]) -> Run:
    rows = pd.read_csv(folder / f"{name}.train.csv.gz", dtype=str, keep_default_na=False)
    part = np.random.default_rng(seed).permutation(len(rows)) % 11
    earlier, long, short = budgets
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        rows[part != 0].to_csv(work / "earlier.csv", index=False)
        rows[part != 1].to_csv(work / f"{name}.train.csv.gz", index=False)
        (work / f"{name}.test.csv.gz").symlink_to((folder / f"{name}.test.csv.gz").resolve())
        kind = ["--task", "regression" if task == "regression" else "classification"]
        data = ["--dataset", work / "earlier.csv", "--target", "target", *kind]
        run_tune(*data, *flags, "--seed", seed, "--budget", earlier, "--out", work / "earlier")
        runs: dict[str, list[object]] = {
            "long": ["--budget", long],
            "started": ["--budget", short, "--start-from", work / "earlier"],
            "short": ["--budget", short],
        }
        return {
            run: search(Kept(None), work, name, task, [*flags, "--seed", seed, *own])["loss"]
            for run, own in runs.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", help="[default: all]")
    parser.add_argument("--budgets", nargs=3, type=float, default=[30.0, 15.0, 3.0], help="seconds")
    parser.add_argument("--ensemble", action="store_true", help="in every run")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a JSON file in which runs are kept")
    arguments = parser.parse_args()

    tasks, kept = read_tasks(arguments.folder, arguments.tables), Kept(arguments.keep)
    flags: list[object] = ["--jobs", arguments.jobs, *["--ensemble"] * arguments.ensemble]
    _, long, short = (f"{budget:g} s" for budget in arguments.budgets)
    print_heading("Test loss, and ratios to it", "table", f"fresh, {long}", f"started, {short}", f"fresh, {short}")
    ratios = []
    for name, task in tasks.items():
        make = functools.partial(losses, arguments.folder, name, task, arguments.budgets)
        key = f"{name} {arguments.budgets} {flags}"
        runs = [kept.get(f"{key} {seed}", functools.partial(make, seed, flags)) for seed in arguments.seeds]
        fresh, *others = (statistics.mean(run[kind] for run in runs) for kind in ("long", "started", "short"))
        ratios.append([other / fresh for other in others])
        print_row(name, f"{fresh:.5g}", *(f"{ratio:.3f}" for ratio in ratios[-1]))
    print_summary(ratios, skipped_cells=1)


if __name__ == "__main__":
    main()
