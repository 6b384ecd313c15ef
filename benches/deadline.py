"""Does `tune` end on time, and use its time? Runs every built-in dataset on both engines at several budgets."""

import argparse
import itertools
import sys
import tempfile

from common import DATASETS, run_tune


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", type=float, nargs="+", default=[1, 2, 5])
    parser.add_argument("--datasets", nargs="+", default=DATASETS)
    parser.add_argument("--engines", nargs="+", default=["fast", "linfa"])
    parser.add_argument("--ensemble", action="store_true", help="save a blend too")
    flags = parser.parse_args()

    print(f"{'dataset':12} {'engine':6} {'budget':>6} {'seconds':>8} {'used':>6} {'busy':>6} {'MB':>5} {'pulls':>7}")
    misses = 0
    for dataset, engine, budget in itertools.product(flags.datasets, flags.engines, flags.budgets):
        with tempfile.TemporaryDirectory() as folder:
            more = ["--ensemble", "--out", folder] if flags.ensemble else []
            run = run_tune("--dataset", dataset, "--engine", engine, "--budget", budget, *more, "--format", "json")
        result = run.json()
        busy = run.cpu_seconds / run.seconds / result["options"]["jobs"]
        kept = 0.9 * budget <= run.seconds <= 1.02 * budget + 0.2
        misses += not kept
        print(
            f"{dataset:12} {engine:6} {budget:6g} {run.seconds:8.3f} {run.seconds / budget:6.1%} {busy:6.1%}"
            f" {run.peak_megabytes:5.0f} {result['used']['pulls']:7} {result['best']['id']}{'' if kept else '  MISSED'}"
        )
    sys.exit(f"{misses} runs ended outside 90% of the budget to budget + 2% + 0.2 s" if misses else 0)


if __name__ == "__main__":
    main()
