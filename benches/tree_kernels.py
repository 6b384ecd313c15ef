"""How many training values each tree kernel gets through in a second, on one thread.

Every tree has one split and sees all of MADELON's training rows and columns, so the amount of work is known.
Whole pulls are timed, which includes preparing and predicting.
"""

import csv
import tempfile
from pathlib import Path

from common import run_tune

TREES = 300
VALUES_PER_TREE = 1400 * 500
ARMS = {
    "forest": f'trees = {TREES}\nmax_depth = 1\nmax_features = "all"\nbootstrap = false',
    "adaboost": f"rounds = {TREES}",
    "gbdt": f"rounds = {TREES}\nleaves = 2",
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        space = Path(folder) / "space.toml"
        for model, parameters in ARMS.items():
            space.write_text(f'[[arms]]\nmodel = "{model}"\n{parameters}\n')
            table = run_tune("record", "--dataset", "madelon", "--space", space, "--repeats", 7, "--jobs", 1).stdout
            seconds = min(float(pull["seconds"]) for pull in csv.DictReader(table.splitlines()))
            print(f"{model:9} {TREES * VALUES_PER_TREE / seconds / 1e9:.2f} billion values a second")


if __name__ == "__main__":
    main()
