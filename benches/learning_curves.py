"""Problems whose every training is known in advance: recorded learning curves, and generated ones that mislead."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    parameters: int
    steps: int
    train: Callable[[Numbers], tuple[float, Numbers]]
    """For a point of the unit cube, the cost of a step and the loss at each. A typical training costs 1 in all."""
    best: float
    typical: float
    """The final loss that beats nine points in ten."""

    def regret(self, point: Numbers) -> float:
        return float((self.train(point)[1][-1] - self.best) / (self.typical - self.best))


def recorded(folder: Path, name: str) -> Problem:
    row = next(row for row in index(folder) if row["task"] == name)
    train = _lcbench(folder, row) if row["code"] else _taskset(folder / f"{name.replace('/', '_')}.csv.gz")
    return Problem(7 if row["code"] else 8, int(row["steps"]), train, float(row["best"]), float(row["typical"]))


def index(folder: Path) -> list[dict[str, str]]:
    with (folder / "index.csv").open() as file:
        return list(csv.DictReader(file))


def _lcbench(folder: Path, row: dict[str, str]) -> Callable[[Numbers], tuple[float, Numbers]]:
    """YAHPO Gym's surrogate of LCBench, by Pfisterer and others, and Zimmer, Lindauer and Hutter."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    surrogate, epochs = onnxruntime.InferenceSession(folder / "lcbench.onnx", options), int(row["steps"])

    def train(x: Numbers) -> tuple[float, Numbers]:
        batch, rate, units = round(16 * 32 ** x[0]), 1e-4 * 1000 ** x[1], round(64 * 16 ** x[5])
        settings = [batch, rate, 0.1 + 0.89 * x[2], 1e-5 + (0.1 - 1e-5) * x[3], min(5, 1 + int(5 * x[4])), units, x[6]]
        rows = np.array([[epoch, *settings] for epoch in range(1, epochs + 1)], np.float32)
        outputs = surrogate.run(None, {"x_cat": np.full((epochs, 1), row["code"], np.int32), "x_cont": rows})[0]
        return float(outputs[-1, 0]) / float(row["mean_seconds"]) / epochs, 100 - 100 * outputs[:, 3].astype(float)

    return train


def _taskset(file: Path) -> Callable[[Numbers], tuple[float, Numbers]]:
    """The nearest of 1,000 runs of TaskSet, by Metz and others. A little is added, since real trainings do not tie."""
    runs = np.loadtxt(file, delimiter=",", skiprows=1)
    return lambda x: (1 / 50, runs[((runs[:, :8] - x) ** 2).sum(axis=1).argmin(), 8:] + 0.001 * (1000 * x.sum() % 1))


def generated(name: str) -> Problem:
    """A kind of curves and a seed, such as `crossing/0`.

    In `crossing` the best learn slowest. In `rate` the first parameter sets the speed, as a learning rate does, so the fastest
    end poorly. `noise` and `all-noise` say nothing for half or all of the way.
    """
    kind, number = name.split("/")
    random = np.random.default_rng(int(number))
    centre, weights = random.uniform(0.15, 0.85, 4), random.uniform(0.5, 3, 4)
    shares = np.arange(1, 51) / 50

    def end(x: Numbers) -> float:
        return float((weights * (x - centre) ** 2 + 0.05 * (1 - np.cos(15 * (x - centre)))).sum())

    def train(x: Numbers) -> tuple[float, Numbers]:
        if kind in ("crossing", "rate"):
            slowness = math.exp(-2 * end(x)) if kind == "crossing" else math.exp(-4 * x[0])
            decay = np.exp(-shares / (0.03 + 0.35 * slowness))
            return 1 / 50, end(x) + (6 - end(x)) * (decay - decay[-1])
        noise = np.random.default_rng(x.view(np.uint64)).normal(1, 0.5, 50)
        return 1 / 50, np.where(shares < (0.5 if kind == "noise" else 1), noise, end(x))

    return Problem(4, 50, train, 0.0, float(np.quantile([end(x) for x in random.random((2000, 4))], 0.1)))
