"""The time of one epoch of `mlp`, beside PyTorch and scikit-learn, on one thread.

All train a net of the same shape with Adam, in single precision, on the same number of rows in batches of the same
size, without dropout or validation. Our time is the fastest whole pull over its epochs, so splitting, scaling,
predicting and scoring count against it. A peer's is its fastest epoch alone, with the cheaper ReLU for its units.
"""

import csv
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from common import print_heading, print_row, run_tune
from scaling import write_table
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

ROWS, COLUMNS, CLASSES = 11_000, 20, 5
# A pull trains on 70% of the rows.
TRAINING_ROWS = ROWS * 7 // 10
EPOCHS = 10
REPEATS = 4


@dataclass(frozen=True)
class Shape:
    layers: int
    width: int
    batch_size: int


SHAPES = (Shape(2, 64, 32), Shape(3, 64, 128), Shape(3, 128, 128), Shape(3, 256, 256))


def fastest(epoch: Callable[[], object]) -> float:
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        epoch()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def ours(shape: Shape, table: Path) -> float:
    space = table.with_name("space.toml")
    space.write_text(
        f'[[arms]]\nmodel = "mlp"\nlayers = {shape.layers}\nwidth = {shape.width}\nbatch_size = {shape.batch_size}\n'
        f"epochs = {EPOCHS}\ndropout = 0\nvalidation_fraction = 0\n"
    )
    arguments = ("--dataset", table, "--target", "label", "--space", space, "--repeats", REPEATS, "--jobs", 1)
    pulls = csv.DictReader(run_tune("record", *arguments).stdout.splitlines())
    return min(float(pull["seconds"]) for pull in pulls) / EPOCHS


def pytorch(shape: Shape, features: Any, labels: Any) -> float:
    layers: list[torch.nn.Module] = []
    for inputs in [COLUMNS] + [shape.width] * (shape.layers - 1):
        layers += [torch.nn.Linear(inputs, shape.width), torch.nn.ReLU()]
    net = torch.nn.Sequential(*layers, torch.nn.Linear(shape.width, CLASSES))
    optimiser = torch.optim.AdamW(net.parameters(), fused=True)
    features, labels = torch.from_numpy(features), torch.from_numpy(labels)

    def epoch() -> None:
        for rows in torch.split(torch.randperm(TRAINING_ROWS), shape.batch_size):
            optimiser.zero_grad()
            loss: Any = torch.nn.functional.cross_entropy(net(features[rows]), labels[rows])
            loss.backward()
            optimiser.step()

    return fastest(epoch)


def scikit_learn(shape: Shape, features: Any, labels: Any) -> float:
    net = MLPClassifier((shape.width,) * shape.layers, batch_size=shape.batch_size, random_state=0)
    return fastest(lambda: net.partial_fit(features, labels, classes=range(CLASSES)))


def main() -> None:
    torch.set_num_threads(1)
    names = ("layers", "width", "batch", "mlp", "PyTorch", "scikit-learn", "times the faster")
    print_heading(f"Milliseconds for an epoch of {TRAINING_ROWS:,} rows", *names)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        table = Path(folder) / "table.csv"
        write_table(table, ROWS, COLUMNS, CLASSES)
        cells = np.loadtxt(table, dtype=str, delimiter=",", skiprows=1, max_rows=TRAINING_ROWS)
        features = cells[:, :-1].astype(np.float32)
        labels = np.unique(cells[:, -1], return_inverse=True)[1]
        for shape in SHAPES:
            seconds = [ours(shape, table), pytorch(shape, features, labels), scikit_learn(shape, features, labels)]
            times = (f"{1000 * each:.1f}" for each in seconds)
            sizes = map(str, (shape.layers, shape.width, shape.batch_size))
            print_row(*sizes, *times, f"{min(seconds[1:]) / seconds[0]:.1f}")


if __name__ == "__main__":
    main()
