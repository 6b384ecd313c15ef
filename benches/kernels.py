"""How near each kernel comes to this machine's limits, on one thread.

Each arm is set up so that its amount of work is known, and that is divided by the time of the fastest whole pull:
splitting, preparing, predicting and scoring count against it. The limits are measured by limits.rs in the same run.
"""

import csv
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common import ROOT, print_heading, print_row, run_tune
from scaling import write_table

PASSES = 100
TREES = 300
# Training rows, columns and classes.
SHAPES = {"handwritten": (2676, 64, 10), "obesity": (1477, 20, 7), "madelon": (1400, 500, 2)}
GENERATED = "generated"
GENERATED_ROWS, GENERATED_COLUMNS = 30_000, 100


@dataclass(frozen=True)
class Kernel:
    model: str
    dataset: str
    parameters: str
    operation: str
    operations: float


def logistic(dataset: str) -> Kernel:
    """Two products in each iteration. A line search may take more, which are not counted."""
    rows, columns, classes = SHAPES[dataset]
    parameters = f"tolerance = 1e-30\niterations = {PASSES}"
    return Kernel("logistic", dataset, parameters, "multiply-adds", PASSES * 2 * rows * columns * (classes - 1))


def kernels() -> list[Kernel]:
    madelon, generated = SHAPES["madelon"][0] * SHAPES["madelon"][1], 0.7 * GENERATED_ROWS * GENERATED_COLUMNS
    stumps = f'trees = {TREES}\nmax_depth = 1\nmax_features = "all"\nbootstrap = false'
    return [
        # A scaled arm has no cache of neighbours.
        Kernel("knn", GENERATED, "scale = true", "multiply-adds", generated * 0.3 * GENERATED_ROWS),
        *map(logistic, SHAPES),
        Kernel("forest", "madelon", stumps, "counts", TREES * madelon),
        Kernel("forest", GENERATED, stumps, "counts", TREES * generated),
        Kernel("extra-trees", "madelon", stumps, "lookups", TREES * madelon),
        Kernel("adaboost", "madelon", f"rounds = {TREES}", "lookups", TREES * madelon),
        Kernel("gbdt", "madelon", f"rounds = {TREES}\nleaves = 2", "counts", TREES * madelon),
    ]


def record(kernel: Kernel, parameters: str, folder: Path) -> list[dict[str, str]]:
    space = folder / "space.toml"
    space.write_text(f'[[arms]]\nmodel = "{kernel.model}"\n{parameters}\n')
    table = (folder / "table.csv", "--target", "label") if kernel.dataset == GENERATED else (kernel.dataset,)
    pulls = run_tune("record", "--dataset", *table, "--space", space, "--repeats", 7, "--jobs", 1).stdout
    return list(csv.DictReader(pulls.splitlines()))


def fastest_pull(kernel: Kernel, folder: Path) -> float:
    pulls = record(kernel, kernel.parameters, folder)
    if kernel.model == "logistic":
        shorter = record(kernel, kernel.parameters.replace(str(PASSES), str(PASSES - 1)), folder)
        if any(pull["score"] == other["score"] for pull, other in zip(pulls, shorter, strict=True)):
            raise SystemExit(f"logistic on {kernel.dataset} ended before iteration {PASSES}, so its work is not known")
    return min(float(pull["seconds"]) for pull in pulls)


def main() -> None:
    limits = json.loads(subprocess.check_output(["cargo", "bench", "--quiet", "--bench", "limits"], cwd=ROOT))
    print_heading("The limits of one core", "operation", "billions a second")
    for operation, rate in limits.items():
        print_row(operation, f"{rate / 1e9:.1f}")
    print_heading("Whole pulls", "model", "dataset", "operation", "billions a second", "of the limit")
    with tempfile.TemporaryDirectory() as name:
        write_table(Path(name) / "table.csv", GENERATED_ROWS, GENERATED_COLUMNS, 2)
        for kernel in kernels():
            rate = kernel.operations / fastest_pull(kernel, Path(name))
            share = f"{rate / limits[kernel.operation]:.0%}"
            print_row(kernel.model, kernel.dataset, kernel.operation, f"{rate / 1e9:.1f}", share)


if __name__ == "__main__":
    main()
