"""Regret of a search that stops trainings early, at the same total cost as a peer's.

    python3 benches/curves.py FOLDER [--cost 20] [--workers 1] [--seeds 20]
    python3 benches/curves.py generated

FOLDER holds recorded learning curves, listed in index.csv. On those the peer is Optuna's random search with successive
halving, whose regrets are kept in a cache. On generated curves it is our own search without stopping. Neither is told that
a repeat gives the same curve. It needs the package, from `pip install .`.
"""

import argparse
import functools
import heapq
import json
import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

import learning_curves
import numpy as np
import optuna
import shrr
from common import ROOT, print_heading, print_row
from learning_curves import Numbers, Problem

SET_ASIDE = [
    "lcbench/146212",
    "lcbench/189866",
    "taskset/patch32_GRU64_avg_bs128",
    "taskset/patch32_VRNN64_relu_avg_bs128",
]
GENERATED = [f"{kind}/{number}" for kind in ("crossing", "rate", "noise", "all-noise") for number in range(4)]


class Searcher(Protocol):
    def ask(self) -> tuple[Any, Numbers] | None: ...
    def goes_on(self, trial: Any, step: int, loss: float, cost: float) -> bool: ...
    def tell(self, trial: Any, loss: float, cost: float, is_whole: bool) -> None: ...
    def best(self) -> Numbers | None: ...


@dataclass(frozen=True)
class Run:
    folder: str
    problem: str
    searcher: str
    cost: float
    workers: int
    seed: int


class Ours:
    def __init__(self, problem: Problem, run: Run) -> None:
        space = {f"x{place}": shrr.Range(0.0, 1.0) for place in range(problem.parameters)}
        self.stops = run.searcher == "ours"
        steps = problem.steps if self.stops else None
        self.study = shrr.Study(space, limits={"cost": run.cost}, max_steps=steps, jobs=run.workers, seed=run.seed)

    def ask(self) -> tuple[Any, Numbers] | None:
        pull = self.study.ask()
        return None if pull is None else (pull, np.array(list(pull.params.values())))

    def goes_on(self, trial: Any, step: int, loss: float, cost: float) -> bool:
        return not self.stops or self.study.report(trial, step, {"score": loss, "cost": cost})

    def tell(self, trial: Any, loss: float, cost: float, is_whole: bool) -> None:
        self.study.tell(trial, {"score": loss, "cost": cost})

    def best(self) -> Numbers | None:
        leader = self.study.leader
        return leader and np.array(list(leader[0].values()))


class Halving:
    """It starts trials until the cost is spent, and may finish those that are under way then."""

    def __init__(self, problem: Problem, run: Run) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler, pruner = optuna.samplers.RandomSampler(run.seed), optuna.pruners.SuccessiveHalvingPruner(1, 3)
        self.study = optuna.create_study(sampler=sampler, pruner=pruner)
        self.names, self.left = [f"x{place}" for place in range(problem.parameters)], run.cost

    def ask(self) -> tuple[Any, Numbers] | None:
        if self.left <= 0:
            return None
        trial = self.study.ask()
        return trial, np.array([trial.suggest_float(name, 0, 1) for name in self.names])

    def goes_on(self, trial: Any, step: int, loss: float, cost: float) -> bool:
        # The pruner decides only at powers of 3, and asking it at other steps would only take long.
        if step not in (1, 3, 9, 27):
            return True
        trial.report(loss, step)
        return not trial.should_prune()

    def tell(self, trial: Any, loss: float, cost: float, is_whole: bool) -> None:
        self.left -= cost
        self.study.tell(trial, loss) if is_whole else self.study.tell(trial, state=optuna.trial.TrialState.PRUNED)

    def best(self) -> Numbers | None:
        return np.array(list(self.study.best_params.values()))


@functools.cache
def load(folder: str, name: str) -> Problem:
    return learning_curves.generated(name) if folder == "generated" else learning_curves.recorded(Path(folder), name)


def regret(run: Run) -> float:
    """Workers take their steps in the order of a clock on which a step lasts as long as it costs."""
    problem = load(run.folder, run.problem)
    searcher: Searcher = Halving(problem, run) if run.searcher == "halving" else Ours(problem, run)
    now, started = 0.0, 0
    running: list[tuple[float, int, int, Any, float, Numbers]] = []
    while True:
        while len(running) < run.workers and (asked := searcher.ask()) is not None:
            each, losses = problem.train(asked[1])
            heapq.heappush(running, (now + each, started := started + 1, 1, asked[0], each, losses))
        if not running:
            break
        now, number, step, trial, each, losses = heapq.heappop(running)
        if searcher.goes_on(trial, step, losses[step - 1], step * each) and step < problem.steps:
            heapq.heappush(running, (now + each, number, step + 1, trial, each, losses))
        else:
            searcher.tell(trial, losses[step - 1], step * each, step == problem.steps)
    # A search that finished nothing is taken to name the middle of the space.
    best = searcher.best()
    return problem.regret(np.full(problem.parameters, 0.5) if best is None else best)


def cached_regret(run: Run) -> float:
    if run.searcher != "halving":
        return regret(run)
    name = "-".join(str(value) for key, value in asdict(run).items() if key != "folder").replace("/", "-")
    file = ROOT / "target" / "optuna" / f"{name}-{optuna.__version__}.json"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(regret(run)))
    return float(json.loads(file.read_text()))


def summarise(label: str, ratios: list[float]) -> None:
    measures: list[Callable[[list[float]], float]] = [statistics.geometric_mean, statistics.median, max]
    print_row(label, *(f"{measure(ratios):.2f}" for measure in measures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--cost", type=float, default=20)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    is_generated = given.folder == "generated"
    names = GENERATED if is_generated else [row["task"] for row in learning_curves.index(Path(given.folder))]
    searchers = ["ours", "ours without stopping" if is_generated else "halving"]

    print_heading(f"Mean regret over {given.seeds} seeds", "problem", *searchers, "ratio")
    ratios = {}
    with ProcessPoolExecutor() as processes:
        for name in names:
            runs = [
                [Run(given.folder, name, searcher, given.cost, given.workers, seed) for seed in range(given.seeds)]
                for searcher in searchers
            ]
            ours, theirs = (statistics.mean(regrets) for regrets in [processes.map(cached_regret, it) for it in runs])
            ratios[name] = ours / theirs
            print_row(name, f"{ours:.3f}", f"{theirs:.3f}", f"{ratios[name]:.2f}")
    print_heading("The ratios", "problems", "geometric mean", "median", "worst")
    for family in dict.fromkeys(name.split("/")[0] for name in names):
        summarise(family, [ratios[name] for name in names if name.startswith(f"{family}/")])
    if not is_generated:
        summarise("set aside", [ratios[name] for name in SET_ASIDE])
    summarise("all", list(ratios.values()))


if __name__ == "__main__":
    main()
