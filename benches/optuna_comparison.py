"""Regret of tune's open search beside Optuna's TPE, at the same cost, on problems whose true answers are known.

    python3 benches/optuna_comparison.py [functions] [unseen] [recorded] [--seeds 30] [--cache FOLDER]

Both get the same Python objective: tune's command passes each pull to it through a pair of named pipes. Optuna names
its best trial. Its regrets are kept in the cache, so only the first run waits for it.
"""

import argparse
import json
import math
import os
import statistics
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import optuna
from common import ROOT, print_heading, print_row, run_tune
from objectives import FUNCTIONS, RECORDED, UNSEEN_FUNCTIONS, Axis, Objective, recorded

COST_LIMIT = 100
# A problem that is solved exactly every time must not take the geometric mean to 0.
LEAST_RATIO = 0.05


def suggest(trial: optuna.Trial, name: str, axis: Axis) -> float:
    if axis.kind == "real":
        return float(trial.suggest_float(name, 0, 1))
    if axis.kind == "ordered":
        return float(trial.suggest_int(name, 0, axis.levels - 1))
    return float(trial.suggest_categorical(name, range(axis.levels)))


def optuna_regret(objective: Objective, seed: int) -> float:
    rng = np.random.default_rng(seed)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    spent = 0.0
    for _ in range(objective.most_pulls):
        trial = study.ask()
        loss, cost = objective.pull([suggest(trial, f"x{n}", axis) for n, axis in enumerate(objective.axes)], rng)
        study.tell(trial, loss)
        spent += cost
        if spent >= COST_LIMIT:
            break
    return objective.regret(list(study.best_params.values()))


def cached_optuna_regrets(name: str, objective: Objective, seeds: int, cache: Path) -> list[float]:
    file = cache / f"{name.replace('/', '-')}-optuna-{optuna.__version__}.json"
    regrets: list[float] = json.loads(file.read_text()) if file.exists() else []
    for seed in range(len(regrets), seeds):
        regrets.append(optuna_regret(objective, seed))
        file.write_text(json.dumps(regrets))
    return regrets[:seeds]


def space_text(axes: list[Axis], questions: Path, answers: Path) -> str:
    point = " ".join(f"{{x{n}}}" for n in range(len(axes)))
    relay = f'echo {point} > {questions}; read -r answer < {answers}; echo "$answer"'
    lines = ["[[arms]]", f"command = {json.dumps(['sh', '-c', relay])}"]
    for n, axis in enumerate(axes):
        values = {
            "real": "{ from = 0.0, to = 1.0 }",
            "ordered": f"{{ from = 0, to = {axis.levels - 1} }}",
            "unordered": json.dumps([str(level) for level in range(axis.levels)]),
        }
        lines.append(f"x{n} = {values[axis.kind]}")
    return "\n".join(lines)


def serve(objective: Objective, seed: int, questions: Path, answers: Path) -> None:
    """Answers pulls until it is sent an empty question."""
    rng = np.random.default_rng(seed)
    while words := questions.read_text().split():
        loss, cost = objective.pull([float(word) for word in words], rng)
        answers.write_text(json.dumps({"score": loss, "cost": cost}) + "\n")


def tune_regret(objective: Objective, seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        questions, answers, space = (Path(folder) / name for name in ("questions", "answers", "space.toml"))
        os.mkfifo(questions)
        os.mkfifo(answers)
        space.write_text(space_text(objective.axes, questions, answers))
        server = threading.Thread(target=serve, args=(objective, seed, questions, answers), daemon=True)
        server.start()
        limits = ["--limit", f"cost={COST_LIMIT}", "--limit", f"pulls={objective.most_pulls}"]
        result = run_tune("--space", space, *limits, "--jobs", 1, "--seed", seed, "--format", "json").json()
        questions.write_text("")
        server.join()
    return objective.regret([float(value) for value in result["best"]["params"].values()])


def mean_and_error(regrets: list[float]) -> str:
    return f"{statistics.mean(regrets):.3g} ± {statistics.stdev(regrets) / math.sqrt(len(regrets)):.2g}"


def compare(title: str, objectives: dict[str, Objective], seeds: int, cache: Path) -> None:
    print_heading(f"{title}: mean regret over {seeds} seeds", "problem", "tune", "TPE", "ratio")
    ratios = []
    for name, objective in objectives.items():
        theirs = cached_optuna_regrets(name, objective, seeds, cache)
        ours = [tune_regret(objective, seed) for seed in range(seeds)]
        ratios.append(max(LEAST_RATIO, statistics.mean(ours) / statistics.mean(theirs)))
        print_row(name, mean_and_error(ours), mean_and_error(theirs), f"{ratios[-1]:.2f}")
    summary = f"geometric mean {statistics.geometric_mean(ratios):.2f}, median {statistics.median(ratios):.2f}"
    print(f"\nRatio: {summary}, worst {max(ratios):.2f}")


def parser_for(description: str, sets: Iterable[str], seeds: int) -> argparse.ArgumentParser:
    """The arguments of every benchmark that runs beside Optuna, whose log this also silences."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(sets), help=f"any of {', '.join(sets)}")
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--cache", type=made_folder, default=str(ROOT / "target" / "optuna"))
    return parser


def made_folder(name: str) -> Path:
    Path(name).mkdir(parents=True, exist_ok=True)
    return Path(name)


def main() -> None:
    sets = {
        "functions": lambda: FUNCTIONS,
        "unseen": lambda: UNSEEN_FUNCTIONS,
        "recorded": lambda: {name: recorded(name) for name in RECORDED},
    }
    arguments = parser_for(__doc__, sets, seeds=30).parse_args()
    for title in arguments.sets:
        compare(title, sets[title](), arguments.seeds, arguments.cache)


if __name__ == "__main__":
    main()
