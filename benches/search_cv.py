"""`shrr.SearchCV` beside `RandomizedSearchCV` and Optuna's TPE, with the same seconds, space and one thread each.

    python3 benches/search_cv.py FOLDER

FOLDER holds NAME.train.csv.gz and NAME.test.csv.gz, with classes in the column `target`. The peers score each candidate
by shuffled five-fold cross-validation; they finish the one under way when the time is up, and then refit. SearchCV's
seconds include its refit. It needs the package, from `pip install .`.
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

import optuna
import pandas as pd
import shrr
from common import print_heading, print_row
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.metrics import get_scorer
from sklearn.model_selection import ParameterSampler, RandomizedSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from suite import print_summary
from threadpoolctl import threadpool_limits

# The last three played no part in the design.
TABLES = ["qsar_biodeg", "vehicle", "credit_scoring", "splice", "pendigits", "sick", "cmc", "mammography"]
# Every range is logarithmic, and whole if its ends are.
SPACES: dict[str, dict[str, tuple[float, float]]] = {
    "SVC": {"C": (1e-2, 1e3), "gamma": (1e-5, 1.0)},
    "pipeline": {
        "trees__learning_rate": (0.01, 0.5),
        "trees__max_iter": (10, 200),
        "trees__max_leaf_nodes": (2, 64),
        "trees__min_samples_leaf": (2, 100),
        "trees__l2_regularization": (1e-3, 100.0),
    },
}
SCORING = {"SVC": "accuracy", "pipeline": "neg_log_loss"}


@dataclass(frozen=True)
class Trial:
    folder: Path
    model: str
    table: str
    method: str
    seed: int
    seconds: float

    @property
    def folds(self) -> Any:
        return StratifiedKFold(5, shuffle=True, random_state=self.seed)


@dataclass(frozen=True)
class Outcome:
    loss: float
    seconds: float


def with_search_cv(trial: Trial, estimator: Any, X: Any, y: Any) -> Any:
    space = {name: shrr.Range(low, high, log=True) for name, (low, high) in SPACES[trial.model].items()}
    search = shrr.SearchCV(
        estimator, space, budget=trial.seconds, scoring=SCORING[trial.model], random_state=trial.seed
    )
    return search.fit(X, y)


class WholeLogUniform:
    def __init__(self, low: float, high: float) -> None:
        self.distribution = stats.loguniform(low - 0.5, high + 0.5)

    def rvs(self, random_state: Any) -> int:
        return round(float(self.distribution.rvs(random_state=random_state)))


def with_random_search(trial: Trial, estimator: Any, X: Any, y: Any) -> Any:
    deadline = time.perf_counter() + trial.seconds

    class Timed(RandomizedSearchCV):  # type: ignore[misc]
        def _run_search(self, evaluate_candidates: Callable[[list[Any]], object], **_: Any) -> None:
            for candidate in ParameterSampler(self.param_distributions, 10**9, random_state=trial.seed):
                evaluate_candidates([candidate])
                if time.perf_counter() >= deadline:
                    return

    space = {
        name: (WholeLogUniform if isinstance(low, int) else stats.loguniform)(low, high)
        for name, (low, high) in SPACES[trial.model].items()
    }
    return Timed(estimator, space, scoring=SCORING[trial.model], cv=trial.folds).fit(X, y)


def with_optuna(trial: Trial, estimator: Any, X: Any, y: Any) -> Any:
    def objective(asked: Any) -> float:
        params = {
            name: (asked.suggest_int if isinstance(low, int) else asked.suggest_float)(name, low, high, log=True)
            for name, (low, high) in SPACES[trial.model].items()
        }
        candidate = clone(estimator).set_params(**params)
        return float(cross_val_score(candidate, X, y, scoring=SCORING[trial.model], cv=trial.folds).mean())

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=trial.seed))
    study.optimize(objective, timeout=trial.seconds)
    return clone(estimator).set_params(**study.best_params).fit(X, y)


Method = Callable[[Trial, Any, Any, Any], Any]
METHODS: dict[str, Method] = {"SearchCV": with_search_cv, "random": with_random_search, "Optuna": with_optuna}


def encoder() -> Any:
    return make_column_transformer(
        (make_pipeline(SimpleImputer(), StandardScaler()), make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )


def run(trial: Trial) -> Outcome:
    warnings.simplefilter("ignore")
    X, test = (pd.read_csv(trial.folder / f"{trial.table}.{part}.csv.gz") for part in ("train", "test"))
    y, test_y = X.pop("target"), test.pop("target")
    if trial.model == "SVC":
        fitted = encoder().fit(X)
        estimator, X, test = SVC(), fitted.transform(X), fitted.transform(test)
    else:
        estimator = Pipeline([("encode", encoder()), ("trees", HistGradientBoostingClassifier(random_state=0))])
    with threadpool_limits(1):
        start = time.perf_counter()
        best = METHODS[trial.method](trial, estimator, X, y)
        seconds = time.perf_counter() - start
        score = get_scorer(SCORING[trial.model])(best, test, test_y)
    return Outcome(1 - score if trial.model == "SVC" else -score, seconds)


def report(model: str, tables: list[str], outcomes: dict[Trial, Outcome]) -> list[list[float]]:
    """Prints a model's table, and gives its ratios."""

    def of(method: str, among: list[str]) -> list[Outcome]:
        chosen = (trial for trial in outcomes if (trial.model, trial.method) == (model, method))
        return [outcomes[trial] for trial in chosen if trial.table in among]

    loss = "error rate" if model == "SVC" else "log loss"
    print_heading(f"{model}: mean test {loss}", "table", *METHODS, "over random", "over Optuna")
    ratios = []
    for table in tables:
        ours, *theirs = (statistics.mean(outcome.loss for outcome in of(method, [table])) for method in METHODS)
        ratios.append([ours / peer for peer in theirs])
        print_row(table, *(f"{it:.4f}" for it in [ours, *theirs]), *(f"{ratio:.3f}" for ratio in ratios[-1]))
    print_summary(ratios, skipped_cells=len(METHODS))
    seconds = [[outcome.seconds for outcome in of(method, tables)] for method in METHODS]
    print_row("mean seconds", *(f"{statistics.mean(column):.1f}" for column in seconds), "", "")
    print_row("most seconds", *(f"{max(column):.1f}" for column in seconds), "", "")
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", default=TABLES)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--processes", type=int, default=2, help="searches at a time, at most one for each core")
    arguments = parser.parse_args()

    cases = itertools.product(SPACES, arguments.tables, METHODS, range(arguments.seeds))
    trials = [
        Trial(arguments.folder, model, table, method, seed, arguments.seconds) for model, table, method, seed in cases
    ]
    with ProcessPoolExecutor(arguments.processes) as processes:
        outcomes = dict(zip(trials, processes.map(run, trials), strict=True))
    ratios = [row for model in SPACES for row in report(model, arguments.tables, outcomes)]
    print_heading("Both models on every table: SearchCV's test loss", "", "over random", "over Optuna")
    print_summary(ratios)


if __name__ == "__main__":
    main()
