"""The validation loss that early stopping reaches in half the seconds of Optuna's TPE with its default pruner.

    python3 benches/live_stopping.py FOLDER [--seconds 20] [--seeds 3]

FOLDER holds NAME.train.csv.gz, with classes in the column `target`. Both tuners train LightGBM and a PyTorch net on one thread,
with one fixed split and seed, and only trainings that run to their end count. It also times one report. It needs the package,
from `pip install .`.
"""

import argparse
import itertools
import statistics
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightgbm
import optuna
import pandas as pd
import shrr
import torch
from common import print_heading, print_row
from sklearn.model_selection import train_test_split

TABLES = ["magic", "online_shoppers", "mammography"]
Report = Callable[[int, float], None]


def boost(data: list[Any], params: dict[str, Any], report: Report, steps: int) -> float:
    X, X_test, y, y_test = data
    losses: list[float] = []

    def hear(progress: Any) -> None:
        losses.append(progress.evaluation_result_list[0][2])
        report(len(losses), losses[-1])

    learned = lightgbm.Dataset(X, y)
    settings = {"objective": "binary", "num_threads": 1, "verbose": -1, **params}
    lightgbm.train(settings, learned, steps, [learned.create_valid(X_test, y_test)], callbacks=[hear])
    return losses[-1]


def net(data: list[Any], params: dict[str, Any], report: Report, steps: int) -> float:
    X, X_test, y, y_test = (torch.tensor(part, dtype=torch.float32) for part in data)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    units, layers, loss_of = params["units"], torch.nn, torch.nn.functional.binary_cross_entropy_with_logits
    hidden = [layers.Linear(X.shape[1], units), layers.ReLU(), layers.Linear(units, units), layers.ReLU()]
    model = layers.Sequential(*hidden, layers.Linear(units, 1), layers.Flatten(0))
    optimizer = torch.optim.AdamW(model.parameters(), lr=params["rate"], weight_decay=params["decay"])
    for epoch in range(1, steps + 1):
        for batch in torch.randperm(len(y)).split(params["batch"]):
            optimizer.zero_grad()
            loss_of(model(X[batch]), y[batch]).backward()
            optimizer.step()
        with torch.no_grad():
            report(epoch, loss := float(loss_of(model(X_test), y_test)))
    return loss


# Each has its steps and its ranges, which are logarithmic, and whole if their ends are.
LEARNERS: dict[str, tuple[Callable[..., float], int, dict[str, tuple[float, float]]]] = {
    "LightGBM": (
        boost,
        300,
        {
            "learning_rate": (0.003, 0.5),
            "num_leaves": (2, 256),
            "min_data_in_leaf": (2, 300),
            "feature_fraction": (0.2, 1.0),
            "lambda_l2": (1e-3, 100.0),
        },
    ),
    "PyTorch": (net, 20, {"units": (8, 256), "rate": (1e-5, 0.3), "decay": (1e-4, 3.0), "batch": (64, 1024)}),
}


@dataclass(frozen=True)
class Run:
    file: Path
    learner: str
    is_ours: bool
    seconds: float
    seed: int


def best_loss(run: Run) -> float:
    warnings.simplefilter("ignore")
    table = pd.read_csv(run.file)
    y, X = pd.factorize(table.pop("target"))[0], pd.get_dummies(table).astype(float)
    data = train_test_split(((X - X.mean()) / X.std()).fillna(0).to_numpy(), y, stratify=y, random_state=0)
    train, steps, ranges = LEARNERS[run.learner]
    # Libraries load parts of themselves on first use, which neither tuner should pay for.
    train(data, {name: low for name, (low, _) in ranges.items()}, lambda step, loss: None, 1)
    if run.is_ours:
        space = {name: shrr.Range(low, high, log=True) for name, (low, high) in ranges.items()}
        found = shrr.minimize(
            lambda params, _, report: train(data, params, report, steps),
            space,
            max_steps=steps,
            budget=run.seconds / 2,
            seed=run.seed,
        )
        return float(found.history["score"].min())

    def objective(trial: Any) -> float:
        def report(step: int, loss: float) -> None:
            trial.report(loss, step)
            if trial.should_prune():
                raise optuna.TrialPruned

        params = {
            name: (trial.suggest_int if isinstance(low, int) else trial.suggest_float)(name, low, high, log=True)
            for name, (low, high) in ranges.items()
        }
        return train(data, params, report, steps)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=run.seed))
    study.optimize(objective, timeout=run.seconds)
    return float(study.best_value)


def microseconds_a_report(steps: int = 20_000) -> float:
    def train(params: dict[str, Any], seed: int, report: shrr.Report) -> None:
        for step in range(1, steps + 1):
            report(step, {"score": 1 / step, "usd": step / 100})

    start = time.perf_counter()
    shrr.minimize(train, {}, max_steps=steps, limits={"pulls": 1})
    return (time.perf_counter() - start) / steps * 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=20, help="Optuna's; we get half")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()

    print_heading("Mean best validation loss", "learner", "table", "ours", "Optuna", "ratio")
    ratios = []
    with ProcessPoolExecutor() as processes:
        losses = {
            (learner, table, is_ours): processes.map(
                best_loss,
                [
                    Run(given.folder / f"{table}.train.csv.gz", learner, is_ours, given.seconds, seed)
                    for seed in range(given.seeds)
                ],
            )
            for learner, table, is_ours in itertools.product(LEARNERS, TABLES, (True, False))
        }
        for learner, table in itertools.product(LEARNERS, TABLES):
            ours, theirs = (statistics.mean(losses[learner, table, is_ours]) for is_ours in (True, False))
            ratios.append(ours / theirs)
            print_row(learner, table, f"{ours:.4f}", f"{theirs:.4f}", f"{ratios[-1]:.3f}")
    mean, median = statistics.geometric_mean(ratios), statistics.median(ratios)
    print(f"\nRatio: geometric mean {mean:.3f}, median {median:.3f}, worst {max(ratios):.3f}")
    print(f"A report takes {microseconds_a_report():.0f} microseconds.")


if __name__ == "__main__":
    main()
