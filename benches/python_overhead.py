"""What the Python package adds: to each call of a function, beside Optuna, and after a deadline or Ctrl-C.

It needs the package, from `pip install .`.
"""

import random
import signal
import statistics
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import optuna
import shrr
from common import print_heading, print_row
from sklearn.datasets import make_classification
from sklearn.svm import SVC

CALLS = 500
REPEATS = 3
SPACES: dict[str, dict[str, Any]] = {
    "a grid of 20": {"x": [0.0, 0.2, 0.4, 0.6, 0.8], "y": [0.0, 0.3, 0.6, 0.9]},
    "a grid of 5,000": {"x": [step / 100 for step in range(100)], "y": [step / 50 for step in range(50)]},
    "two ranges": {"x": shrr.Range(0.0, 1.0), "y": shrr.Range(0.0, 1.0)},
}


def bowl(params: dict[str, Any], seed: int) -> float:
    return float((params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + 0.01 * random.random())


def with_minimize(space: dict[str, Any]) -> int:
    return int(shrr.minimize(bowl, space, limits={"pulls": CALLS}).used["pulls"])


def with_optuna(space: dict[str, Any]) -> int:
    def value(trial: Any, name: str) -> Any:
        if isinstance(space[name], list):
            return trial.suggest_categorical(name, space[name])
        return trial.suggest_float(name, space[name].low, space[name].high)

    study = optuna.create_study()
    study.optimize(lambda trial: bowl({name: value(trial, name) for name in space}, 0), n_trials=CALLS)
    return len(study.trials)


def milliseconds_a_call(search: Callable[[dict[str, Any]], int], space: dict[str, Any]) -> float:
    """The whole search's time over its calls, so it includes the function's own microsecond."""
    start = time.perf_counter()
    calls = search(space)
    return 1000 * (time.perf_counter() - start) / calls


def seconds_after_ctrl_c(fit: Callable[[], object], delay: float) -> float:
    threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        fit()
    except KeyboardInterrupt:
        return time.perf_counter() - start - delay
    raise SystemExit("the fit ended before it could be interrupted")


def seconds_after_the_budget(fit: Callable[[], object], budget: float) -> float:
    start = time.perf_counter()
    fit()
    return time.perf_counter() - start - budget


def main() -> None:
    # A background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print_heading(f"Milliseconds a call, over {CALLS} calls", "space", "minimize", "Optuna's TPE", "ratio")
    for name, space in SPACES.items():
        ours = statistics.median(milliseconds_a_call(with_minimize, space) for _ in range(REPEATS))
        theirs = milliseconds_a_call(with_optuna, space)
        print_row(name, f"{ours:.3f}", f"{theirs:.2f}", f"{ours / theirs:.3f}")

    X, y = make_classification(200_000, 20, random_state=0)
    classifier = shrr.TunedClassifier(budget=600)
    search = shrr.SearchCV(SVC(), {"C": shrr.Range(0.1, 10.0, log=True)}, budget=600, n_jobs=2)
    print_heading("Seconds late, on 200,000 rows of 20 numbers", "after", "TunedClassifier", "SearchCV, in workers")
    fits: list[Callable[[], object]] = [lambda: classifier.fit(X, y), lambda: search.fit(X, y)]
    worst = (max(seconds_after_ctrl_c(fit, delay) for delay in (0.05, 0.3, 3.0)) for fit in fits)
    print_row("Ctrl-C, the worst of three", *(f"{seconds:.3f}" for seconds in worst))
    classifier.set_params(budget=4)
    # The second arm's fit would take minutes.
    search.set_params(budget=4, param_distributions={"max_iter": [1, -1]})
    print_row("a budget of 4 s", *(f"{seconds_after_the_budget(fit, 4):.3f}" for fit in fits))


if __name__ == "__main__":
    main()
