"""How each family's time and memory grow at ten times the rows, and at ten times the columns.

Time is the mean pull of `tune record --jobs 1`, so filling the caches counts. Memory is the whole process's peak.
"""

import argparse
import csv
import random
import statistics
import tempfile
from pathlib import Path

from common import run_tune
from speed import print_heading, print_row

# Each family's parameters, and the growth in time that its algorithm needs with rows and with columns.
FAMILIES = {
    "knn": ("k = 15", "n²", "d"),
    "logistic": ("c = 1", "n", "d"),
    "forest": ("trees = 20", "n log n", "√d, and d to rank"),
    "extra-trees": ("trees = 20", "n log n", "√d, and d to rank"),
    "adaboost": ("rounds = 40", "n, and n log n to rank", "d"),
    "gbdt": ("rounds = 40\nearly_stopping = 0", "n, and n log n to rank", "d"),
}


def write_table(path: Path, rows: int, columns: int) -> None:
    """Normal features, and a noisy label that depends on the first five."""
    generator = random.Random(0)
    with path.open("w") as file:
        print(*(f"x{column}" for column in range(columns)), "label", sep=",", file=file)
        for _ in range(rows):
            x = [generator.gauss() for _ in range(columns)]
            label = x[0] + x[1] * x[2] + abs(x[3]) - x[4] + generator.gauss() > 0.8
            print(*(f"{value:.5f}" for value in x), int(label), sep=",", file=file)


def measure(table: Path, space: Path, repeats: int) -> tuple[float, float]:
    """Seconds per pull, and peak megabytes."""
    options = ("--dataset", table, "--target", "label", "--space", space, "--repeats", repeats, "--jobs", 1)
    process = run_tune("record", *options)
    pulls = csv.DictReader(process.stdout.splitlines())
    return statistics.mean(float(pull["seconds"]) for pull in pulls), process.peak_megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000, help="rows of the base table")
    parser.add_argument("--columns", type=int, default=20, help="columns of the base table, at least 5")
    parser.add_argument("--repeats", type=int, default=3, help="pulls per measurement")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES), help="which to measure")
    options = parser.parse_args()
    rows, columns = options.rows, options.columns

    with tempfile.TemporaryDirectory() as folder:
        shapes = [(rows, columns), (10 * rows, columns), (rows, 10 * columns)]
        tables = [Path(folder) / f"{shape[0]}x{shape[1]}.csv" for shape in shapes]
        for table, shape in zip(tables, shapes, strict=True):
            write_table(table, *shape)
        title = f"From n = {rows} rows and d = {columns} columns"
        print_heading(title, "family", "ms", "10 n", "needs", "10 d", "needs", "peak MB: base, 10 n, 10 d")
        for family in options.families:
            parameters, with_rows, with_columns = FAMILIES[family]
            space = Path(folder) / "space.toml"
            space.write_text(f'[[arms]]\nmodel = "{family}"\n{parameters}\n')
            (base, long, wide), peaks = zip(*(measure(table, space, options.repeats) for table in tables), strict=True)
            growth = (f"× {long / base:.1f}", with_rows, f"× {wide / base:.1f}", with_columns)
            print_row(family, f"{1000 * base:.1f}", *growth, ", ".join(f"{peak:.0f}" for peak in peaks))


if __name__ == "__main__":
    main()
