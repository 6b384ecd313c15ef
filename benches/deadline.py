"""Does `tune` end on time, and use its time?

    python3 benches/deadline.py [fresh] [extended] [--budgets 1 2 5] [--ensemble]

`fresh` runs every built-in dataset on both engines at several budgets. `extended` finishes a run and resumes it with ten
times the budget, with and without `--ensemble`, on a built-in dataset and on generated tables. Both processes together must
keep to the larger budget.
"""

import argparse
import itertools
import sys
import tempfile
from pathlib import Path

from common import DATASETS, run_tune

# The rows of each generated table, and its first budget. The larger one gets rounds on larger samples.
GENERATED = ((5_000, 1.0), (400_000, 4.0))


def is_late(seconds: float, budget: float) -> bool:
    return seconds > 1.02 * budget + 0.2


def fresh(flags: argparse.Namespace) -> int:
    """Gives the number of runs that were late, or used less than 90% of their budget."""
    print(f"{'dataset':12} {'engine':6} {'budget':>6} {'seconds':>8} {'used':>6} {'busy':>6} {'MB':>5} {'pulls':>7}")
    misses = 0
    for dataset, engine, budget in itertools.product(flags.datasets, flags.engines, flags.budgets):
        with tempfile.TemporaryDirectory() as folder:
            more = ["--ensemble", "--out", folder] if flags.ensemble else []
            run = run_tune("--dataset", dataset, "--engine", engine, "--budget", budget, *more, "--format", "json")
        result = run.json()
        busy = run.cpu_seconds / run.seconds / result["options"]["jobs"]
        kept = run.seconds >= 0.9 * budget and not is_late(run.seconds, budget)
        misses += not kept
        print(
            f"{dataset:12} {engine:6} {budget:6g} {run.seconds:8.3f} {run.seconds / budget:6.1%} {busy:6.1%}"
            f" {run.peak_megabytes:5.0f} {result['used']['pulls']:7} {result['best']['id']}{'' if kept else '  MISSED'}"
        )
    return misses


def extended(_: argparse.Namespace) -> int:
    """Gives the number of runs that were late, or saved no model."""
    # It needs NumPy and pandas, which the other part does without.
    from large_table import write_table

    print(f"{'table':12} {'model':6} {'budget':>6} {'first':>8} {'both':>8} {'used':>6} {'rows':>7}")
    misses = 0
    with tempfile.TemporaryDirectory() as folder:
        cases: list[tuple[str, list[object], float]] = [("madelon", ["--dataset", "madelon"], 1.0)]
        for rows, budget in GENERATED:
            table = Path(folder) / f"{rows}.csv"
            write_table(table, rows, seed=0)
            cases.append((f"{rows} rows", ["--dataset", table, "--target", "target"], budget))
        for (name, data, budget), model in itertools.product(cases, ["winner", "blend"]):
            out = ["--out", Path(folder) / "run", "--format", "json"]
            first = run_tune(*data, "--budget", budget, *(["--ensemble"] if model == "blend" else []), *out, "--force")
            second = run_tune("--budget", 10 * budget, *out, "--resume")
            seconds, model_rows = first.seconds + second.seconds, second.json().get("model_rows", 0)
            kept = model_rows > 0 and not is_late(first.seconds, budget) and not is_late(seconds, 10 * budget)
            misses += not kept
            print(
                f"{name:12} {model:6} {10 * budget:6g} {first.seconds:8.3f} {seconds:8.3f}"
                f" {seconds / budget / 10:6.1%} {model_rows:7}{'' if kept else '  MISSED'}"
            )
    return misses


def main() -> None:
    parts = {"fresh": fresh, "extended": extended}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of {', '.join(parts)}")
    parser.add_argument("--budgets", type=float, nargs="+", default=[1, 2, 5])
    parser.add_argument("--datasets", nargs="+", default=DATASETS)
    parser.add_argument("--engines", nargs="+", default=["fast", "linfa"])
    parser.add_argument("--ensemble", action="store_true", help="save a blend too, in the fresh runs")
    flags = parser.parse_args()
    misses = sum(parts[part](flags) for part in flags.parts)
    sys.exit(f"{misses} runs missed; a run may end up to 2% + 0.2 s after its budget" if misses else 0)


if __name__ == "__main__":
    main()
