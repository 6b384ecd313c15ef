"""Time and peak memory of `predict` and `score` as files grow.

Usage: python benches/predict_stream.py [ROWS ...]

Set TUNE_BINARY to measure another build. Parquet is measured too if pyarrow is installed.
"""

import importlib.util
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from common import print_heading, print_row, run_tune

BLOCK_ROWS = 100_000
# A child starts with its parent's peak memory, so another process does the converting.
TO_PARQUET = "import sys, pyarrow.csv as c, pyarrow.parquet as p; p.write_table(c.read_csv(sys.argv[1]), sys.argv[2])"


def write_table(path: Path, rows: int) -> None:
    """Write an id, four numbers, a category, a date and a class. All but the id repeat in blocks."""
    rng = random.Random(1)
    block = []
    for _ in range(min(rows, BLOCK_ROWS)):
        numbers = [rng.gauss(0, 1) for _ in range(4)]
        label = "yes" if sum(numbers) + rng.gauss(0, 1) > 0 else "no"
        day = f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
        block.append(",".join([*(f"{number:.4f}" for number in numbers), f"shop {rng.randrange(20)}", day, label]))
    with path.open("w") as file:
        file.write("id,a,b,c,d,shop,day,label\n")
        file.writelines(f"r{row},{block[row % len(block)]}\n" for row in range(rows))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run, space, csv, out = folder / "run", folder / "space.toml", folder / "rows.csv", folder / "out.csv"
        space.write_text("[[arms]]\nmodel = 'logistic'\n")
        write_table(csv, 5000)
        run_tune(csv, "--space", space, "--limit", "pulls=2", "--out", run)
        print_heading("Predicting and scoring", "rows", "input", "command", "seconds", "µs a row", "peak MB")
        for rows in map(int, sys.argv[1:] or ["100000", "1000000", "10000000"]):
            write_table(csv, rows)
            files = [csv]
            if importlib.util.find_spec("pyarrow"):
                files.append(folder / "rows.parquet")
                subprocess.run([sys.executable, "-c", TO_PARQUET, *files], check=True)
            for file in files:
                for command in ("predict", "predict --id id --probabilities", "score"):
                    verb, *flags = command.split()
                    measured = run_tune(verb, run, file, *flags, *(["--out", out] if verb == "predict" else []))
                    figures = (measured.seconds, 1e6 * measured.seconds / rows, measured.peak_megabytes)
                    print_row(f"{rows:,}", file.suffix[1:], command, *(f"{figure:.2f}" for figure in figures))


if __name__ == "__main__":
    main()
