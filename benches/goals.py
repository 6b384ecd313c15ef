"""Bounds and trade-offs beside Optuna, at the same cost, on recorded training runs of neural nets.

    python3 benches/goals.py [bound] [trade-off] [--seeds 20] [--cache FOLDER]

A pull gives the loss and the training time of one recorded seed, and costs the mean time of its configuration. The arms
that a search names are judged by their true means. Optuna's are kept in the cache, so only the first run waits for it.
"""

import json
import statistics
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import shrr
from common import print_heading, print_row
from objectives import RECORDED, Records, key_of, records
from optuna_comparison import COST_LIMIT, LEAST_RATIO, mean_and_error, parser_for, suggest

MOST_PULLS = 1000
SHARE_WITHIN_BOUND = 0.25
# These played no part in choosing the design or its constants.
SET_ASIDE = ("hpolib/protein_structure", "hpobench/segment", "nasbench201/cifar10")


def pull(problem: Records, key: str, rng: np.random.Generator) -> dict[str, float]:
    seed = rng.integers(len(problem.losses[key]))
    return {"score": problem.losses[key][seed], "time": problem.times[key][seed], "cost": problem.times[key].mean()}


def bound_of(problem: Records) -> float:
    return float(np.quantile([times.mean() for times in problem.times.values()], SHARE_WITHIN_BOUND))


def by_tune(problem: Records, seed: int, **goals: Any) -> shrr.Found:
    rng = np.random.default_rng(seed)
    space = {
        f"x{n}": shrr.Range(0, axis.levels - 1) if axis.kind == "ordered" else [str(it) for it in range(axis.levels)]
        for n, axis in enumerate(problem.axes)
    }
    limits = {"cost": COST_LIMIT, "pulls": MOST_PULLS}
    return shrr.minimize(
        lambda params, _: pull(problem, key_of(params.values()), rng), space, limits=limits, seed=seed, **goals
    )


def by_optuna(problem: Records, seed: int, study: optuna.Study) -> optuna.Study:
    rng = np.random.default_rng(seed)
    spent = 0.0
    for _ in range(MOST_PULLS):
        trial = study.ask()
        pulled = pull(problem, key_of([suggest(trial, f"x{n}", axis) for n, axis in enumerate(problem.axes)]), rng)
        trial.set_user_attr("time", pulled["time"])
        study.tell(trial, [pulled["score"], pulled["time"]][: len(study.directions)])
        spent += pulled["cost"]
        if spent >= COST_LIMIT:
            break
    return study


def constrained_tpe(problem: Records, seed: int) -> list[str]:
    """Its best trial within the bound, or else its quickest."""
    bound = bound_of(problem)
    sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=lambda trial: [trial.user_attrs["time"] - bound])
    trials = by_optuna(problem, seed, optuna.create_study(sampler=sampler)).trials
    best = min(trials, key=lambda trial: (max(trial.user_attrs["time"], bound), trial.value))
    return [key_of(best.params.values())]


def front_by(sampler: Callable[..., optuna.samplers.BaseSampler]) -> Callable[[Records, int], list[str]]:
    def search(problem: Records, seed: int) -> list[str]:
        study = optuna.create_study(sampler=sampler(seed=seed), directions=["minimize"] * 2)
        return [key_of(trial.params.values()) for trial in by_optuna(problem, seed, study).best_trials]

    return search


PEERS = {
    "constrained-tpe": constrained_tpe,
    "tpe": front_by(optuna.samplers.TPESampler),
    "nsga-ii": front_by(optuna.samplers.NSGAIISampler),
}


def named_by(peer: str, name: str, problem: Records, seeds: int, cache: Path) -> list[list[str]]:
    """For each seed, the arms that the peer names."""
    file = cache / f"{name.replace('/', '-')}-{peer}-{optuna.__version__}.json"
    named: list[list[str]] = json.loads(file.read_text()) if file.exists() else []
    for seed in range(len(named), seeds):
        named.append(PEERS[peer](problem, seed))
        file.write_text(json.dumps(named))
    return named[:seeds]


def compare_under_bound(name: str, problem: Records, seeds: int, cache: Path) -> float:
    """A regret of 1 is that of an arm which beats nine in ten of those within the bound. A winner that breaks the bound
    is counted apart, and adds no regret for that."""
    bound = bound_of(problem)
    within = {key for key, times in problem.times.items() if times.mean() <= bound}
    best, decile = np.quantile([problem.losses[key].mean() for key in within], [0, 0.1])
    ours = [key_of(by_tune(problem, seed, at_most={"time": bound}).best.params.values()) for seed in range(seeds)]
    theirs = [key for [key] in named_by("constrained-tpe", name, problem, seeds, cache)]
    regrets = [[max(0, problem.losses[key].mean() - best) / (decile - best) for key in it] for it in (ours, theirs)]
    ratio = max(LEAST_RATIO, statistics.mean(regrets[0]) / statistics.mean(regrets[1]))
    kept = [f"{sum(key in within for key in winners)}" for winners in (ours, theirs)]
    print_row(name, *map(mean_and_error, regrets), f"{ratio:.2f}", *kept)
    return float(ratio)


def front_of(problem: Records, keys: list[str]) -> list[tuple[float, float]]:
    """The true time and loss of those arms that no other of them beats in both, the quickest first."""
    front: list[tuple[float, float]] = []
    for time, loss in sorted((problem.times[key].mean(), problem.losses[key].mean()) for key in keys):
        if not front or loss < front[-1][1]:
            front.append((time, loss))
    return front


def hypervolume(front: list[tuple[float, float]], most_time: float, most_loss: float) -> float:
    ends = [min(time, most_time) for time, _ in front] + [most_time]
    return sum((ends[n + 1] - ends[n]) * max(0, most_loss - loss) for n, (_, loss) in enumerate(front))


def compare_fronts(name: str, problem: Records, seeds: int, cache: Path) -> float:
    """The reference point lies a tenth of the true front's extent beyond its worst time and its worst loss."""
    true = front_of(problem, list(problem.losses))
    (least_time, most_loss), (most_time, least_loss) = true[0], true[-1]
    corner = (most_time + 0.1 * (most_time - least_time), most_loss + 0.1 * (most_loss - least_loss))
    fronts = (by_tune(problem, seed, trade_off="time").front for seed in range(seeds))
    ours = [[key_of(arm.params.values()) for arm in front] for front in fronts]
    missed = [
        [100 * (1 - hypervolume(front_of(problem, keys), *corner) / hypervolume(true, *corner)) for keys in named]
        for named in (ours, *(named_by(peer, name, problem, seeds, cache) for peer in ("tpe", "nsga-ii")))
    ]
    ratio = max(LEAST_RATIO, statistics.mean(missed[0]) / min(map(statistics.mean, missed[1:])))
    print_row(name, *map(mean_and_error, missed), f"{ratio:.2f}")
    return ratio


def main() -> None:
    comparisons = {
        "bound": (compare_under_bound, "mean regret", ["tune", "TPE", "ratio", "tune within it", "TPE within it"]),
        "trade-off": (compare_fronts, "% of the hypervolume missed", ["tune", "TPE", "NSGA-II", "ratio"]),
    }
    arguments = parser_for(__doc__, comparisons, seeds=20).parse_args()
    warnings.simplefilter("ignore")
    for goal in arguments.sets:
        compare, measure, columns = comparisons[goal]
        print_heading(f"{goal}: {measure} over {arguments.seeds} seeds", "problem", *columns)
        ratios = {name: compare(name, records(name), arguments.seeds, arguments.cache) for name in RECORDED}
        for title, names in (("All", RECORDED), ("Set aside", SET_ASIDE)):
            own = [ratios[name] for name in names]
            summary = f"geometric mean {statistics.geometric_mean(own):.2f}, median {statistics.median(own):.2f}"
            print(f"\n{title}: {summary}, worst {max(own):.2f}")


if __name__ == "__main__":
    main()
