"""Tuning problems whose true answers are known: noisy functions, and recorded training runs of neural nets."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import hpo_benchmarks
import numpy as np
from numpy.typing import NDArray

Point = Sequence[float]


@dataclass(frozen=True)
class Axis:
    """A real number from 0 to 1, or one of `levels` positions."""

    kind: Literal["real", "ordered", "unordered"]
    levels: int = 0


@dataclass(frozen=True)
class Objective:
    """A loss to minimise. `pull` gives a noisy loss and its cost, of which a run may spend 100."""

    axes: list[Axis]
    pull: Callable[[Point, np.random.Generator], tuple[float, float]]
    regret: Callable[[Point], float]
    most_pulls: int


def branin(u: Point) -> float:
    x, y = 15 * u[0] - 5, 15 * u[1]
    valley = y - 5.1 * x**2 / (4 * math.pi**2) + 5 * x / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10 - 0.397887


def hartmann(u: Point, widths: list[list[float]], centres: list[list[int]]) -> float:
    distances = (np.array(widths) * (np.array(u) - np.array(centres) / 1e4) ** 2).sum(axis=1)
    return -float(np.dot([1.0, 1.2, 3.0, 3.2], np.exp(-distances)))


def hartmann3(u: Point) -> float:
    widths = [[3.0, 10, 30], [0.1, 10, 35], [3.0, 10, 30], [0.1, 10, 35]]
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    return hartmann(u, widths, centres) + 3.86278


def hartmann6(u: Point) -> float:
    widths = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return hartmann(u, widths, centres) + 3.32237


def rosenbrock(u: Point) -> float:
    x = [4 * value - 2 for value in u]
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in itertools.pairwise(x))


def offsets(u: Point) -> list[float]:
    """From an optimum that is neither at the centre nor on a diagonal."""
    return [value - (0.15 + 0.7 * (0.618 * (axis + 1) % 1)) for axis, value in enumerate(u)]


def ackley(u: Point) -> float:
    x = 15 * np.array(offsets(u))
    return float(20 + math.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * math.pi * x))))


def bowl(u: Point) -> float:
    """Each of the first eight axes matters half as much as the one before, and the rest not at all."""
    return sum(10 * 0.5**axis * offset**2 for axis, offset in enumerate(offsets(u)[:8]))


def camel(u: Point) -> float:
    x, y = 6 * u[0] - 3, 4 * u[1] - 2
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2 + 1.031628


def styblinski_tang(u: Point) -> float:
    return sum((x**4 - 16 * x**2 + 5 * x) / 2 + 39.166166 for x in (10 * value - 5 for value in u))


def levy(u: Point) -> float:
    w = 1 + 5 * np.array(offsets(u))
    middle = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(math.pi * w[:-1] + 1) ** 2)).sum()
    return float(np.sin(math.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * math.pi * w[-1]) ** 2))


def ridge(u: Point) -> float:
    """Schwefel's problem 1.2, in which every axis interacts with every other."""
    return float((np.cumsum(offsets(u)) ** 2).sum())


def noisy(function: Callable[[Point], float], dimensions: int, noise: float, heavy: bool = False) -> Objective:
    """`function` is 0 at its optimum. Heavy noise is Student's t with 3 degrees of freedom."""

    def pull(point: Point, rng: np.random.Generator) -> tuple[float, float]:
        return function(point) + noise * (rng.standard_t(3) if heavy else rng.standard_normal()), 1.0

    return Objective([Axis("real")] * dimensions, pull, function, most_pulls=100)


@dataclass(frozen=True)
class Records:
    """A problem of simple-hpo-bench: for each configuration, the loss and the training time of each recorded seed."""

    axes: list[Axis]
    losses: dict[str, NDArray[np.float64]]
    times: dict[str, NDArray[np.float64]]
    """1 is the mean over all configurations."""


def key_of(point: Iterable[float | str]) -> str:
    return "".join(str(int(position)) for position in point)


def records(name: str) -> Records:
    package, dataset = name.split("/")
    kinds = {"hpolib": "HPOLib", "hpobench": "HPOBench", "nasbench201": "NASBench201"}
    bench = getattr(hpo_benchmarks, kinds[package])(dataset)
    [(metric, direction)] = bench.directions.items()
    sign = 1 if direction == "minimize" else -1
    losses = {key: sign * np.array(runs[metric]) for key, runs in bench._dataset.items()}
    seconds = {key: np.broadcast_to(runs["train_time"], len(losses[key])) for key, runs in bench._dataset.items()}
    mean_seconds = np.mean([own.mean() for own in seconds.values()])
    axes = [
        Axis("unordered" if bench.param_types[parameter] is str else "ordered", len(levels))
        for parameter, levels in bench.search_space.items()
    ]
    return Records(axes, losses, {key: own / mean_seconds for key, own in seconds.items()})


def recorded(name: str) -> Objective:
    """A regret of 1 is that of a configuration which beats nine in ten."""
    problem = records(name)
    best, decile = np.quantile([runs.mean() for runs in problem.losses.values()], [0, 0.1])

    def pull(point: Point, rng: np.random.Generator) -> tuple[float, float]:
        return float(rng.choice(problem.losses[key_of(point)])), float(problem.times[key_of(point)].mean())

    def regret(point: Point) -> float:
        return float((problem.losses[key_of(point)].mean() - best) / (decile - best))

    return Objective(problem.axes, pull, regret, most_pulls=1000)


FUNCTIONS = {
    "branin-2": noisy(branin, 2, 1.0),
    "hartmann-3": noisy(hartmann3, 3, 0.2),
    "rosenbrock-4": noisy(rosenbrock, 4, 3.0),
    "hartmann-6": noisy(hartmann6, 6, 0.1),
    "ackley-8": noisy(ackley, 8, 0.5),
    "bowl-12": noisy(bowl, 12, 0.05, heavy=True),
}
# These played no part in choosing the design or its constants.
UNSEEN_FUNCTIONS = {
    "camel-2": noisy(camel, 2, 0.2, heavy=True),
    "styblinski-tang-5": noisy(styblinski_tang, 5, 5.0),
    "levy-7": noisy(levy, 7, 1.0),
    "ridge-10": noisy(ridge, 10, 0.05),
}
RECORDED = (
    "hpolib/naval_propulsion",
    "hpolib/protein_structure",
    "hpobench/australian",
    "hpobench/car",
    "hpobench/kc1",
    "hpobench/segment",
    "nasbench201/cifar10",
)
