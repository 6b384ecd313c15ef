"""Regret on spaces with conditions, beside Optuna's TPE and beside tune on the flat form of the same space.

    python3 benches/conditions.py [seen] [unseen] [--seeds 20] [--first-seed 0] [--cache FOLDER]

It needs the package shrr. Optuna is asked only for the parameters that are active, and names its best trial. In the flat
form every parameter is always there, and the loss ignores those that are inactive. Optuna's regrets are kept in the cache.
"""

import functools
import statistics
import warnings
from typing import Any

import numpy as np
import optuna
import shrr
from common import print_heading, print_row
from conditional_objectives import PROBLEMS, UNSEEN_PROBLEMS, Parameter, Params, Problem
from optuna_comparison import LEAST_RATIO, mean_and_error, parser_for
from suite import Kept, print_summary

PULLS = (50, 100)


def suggest(trial: optuna.Trial, name: str, parameter: Parameter) -> Any:
    if not parameter.values:
        return trial.suggest_float(name, 0, 1)
    if isinstance(parameter.values[0], str):
        return trial.suggest_categorical(name, parameter.values)
    return parameter.values[trial.suggest_int(name, 0, len(parameter.values) - 1)]


def optuna_regrets(problem: Problem, seed: int) -> dict[str, float]:
    """After each number of `PULLS`."""
    rng = np.random.default_rng(seed)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    losses = []
    for _ in range(max(PULLS)):
        trial = study.ask()
        loss = problem.loss(problem.active(functools.partial(suggest, trial)))
        losses.append((loss + problem.noise * rng.standard_normal(), loss))
        study.tell(trial, losses[-1][0])
    return {str(pulls): min(losses[:pulls])[1] for pulls in PULLS}


def tune_regret(problem: Problem, pulls: int, seed: int, is_flat: bool) -> float:
    def written(parameter: Parameter) -> shrr.Choice | shrr.Range:
        when = None if is_flat else parameter.when
        return shrr.Choice(parameter.values, when=when) if parameter.values else shrr.Range(0.0, 1.0, when=when)

    def loss(params: Params) -> float:
        return problem.loss(problem.active(lambda name, _: params[name]))

    rng = np.random.default_rng(seed)
    space = {name: written(parameter) for name, parameter in problem.space.items()}
    found = shrr.minimize(
        lambda params, _: loss(params) + problem.noise * rng.standard_normal(),
        space,
        limits={"pulls": pulls},
        seed=seed,
    )
    return loss(found.best.params)


def compare(title: str, problems: dict[str, Problem], pulls: int, seeds: range, kept: Kept) -> None:
    columns = ["problem", "tune", "TPE", "flat", "over TPE", "over flat"]
    print_heading(f"{title}: mean regret at {pulls} pulls, over {len(seeds)} seeds", *columns)
    ratios = []
    for name, problem in problems.items():
        runs = (kept.get(f"{name} {seed}", functools.partial(optuna_regrets, problem, seed)) for seed in seeds)
        theirs = [run[str(pulls)] for run in runs]
        ours, flat = ([tune_regret(problem, pulls, seed, is_flat) for seed in seeds] for is_flat in (False, True))
        ratios.append([max(LEAST_RATIO, statistics.mean(ours) / statistics.mean(other)) for other in (theirs, flat)])
        print_row(name, *map(mean_and_error, (ours, theirs, flat)), *(f"{ratio:.2f}" for ratio in ratios[-1]))
    print_summary(ratios, skipped_cells=3)


def main() -> None:
    sets = {"seen": PROBLEMS, "unseen": UNSEEN_PROBLEMS}
    parser = parser_for(__doc__, sets, seeds=20)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    kept = Kept(arguments.cache / f"conditions-optuna-{optuna.__version__}.json")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    warnings.simplefilter("ignore", shrr.SearchWarning)
    for title in arguments.sets:
        for pulls in PULLS:
            compare(title, sets[title], pulls, seeds, kept)


if __name__ == "__main__":
    main()
