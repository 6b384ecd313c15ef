"""Fitting each peer to one table with two threads, and its test loss."""

import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.metrics import log_loss, root_mean_squared_error
from suite import Run

AUTOGLUON_SECONDS = 60
FLAML_SECONDS = 10


def catboost(train: Any, new: Any, task: str) -> Any:
    """Its defaults, with no time limit."""
    from catboost import CatBoostClassifier, CatBoostRegressor

    categories = list(new.select_dtypes(exclude="number"))
    # It takes no gaps among categories.
    train, new = (table.fillna(dict.fromkeys(categories, "")) for table in (train, new))
    kind = CatBoostRegressor if task == "regression" else CatBoostClassifier
    model = kind(cat_features=categories, thread_count=2, verbose=0, allow_writing_files=False)
    return predictions(model.fit(train.drop(columns="target"), train["target"]), new, task)


def flaml(train: Any, new: Any, task: str) -> Any:
    from flaml import AutoML

    kind, metric = ("regression", "rmse") if task == "regression" else ("classification", "log_loss")
    model = AutoML()
    features = train.drop(columns="target")
    model.fit(features, train["target"], task=kind, metric=metric, time_budget=FLAML_SECONDS, n_jobs=2, verbose=0)
    return predictions(model, new, task)


def autogluon(train: Any, new: Any, task: str) -> Any:
    """`best_quality`: eight folds, fitted in turn. In a minute on two cores there is no time for stacking."""
    from autogluon.tabular import TabularPredictor

    metric = "root_mean_squared_error" if task == "regression" else "log_loss"
    with tempfile.TemporaryDirectory() as folder:
        model = TabularPredictor("target", problem_type=task, eval_metric=metric, path=folder, verbosity=0)
        model.fit(
            train,
            presets="best_quality",
            time_limit=AUTOGLUON_SECONDS,
            num_cpus=2,
            num_bag_folds=8,
            num_stack_levels=0,
            dynamic_stacking=False,
            ag_args_ensemble={"fold_fitting_strategy": "sequential_local"},
        )
        return model.predict(new) if task == "regression" else model.predict_proba(new)


def predictions(model: Any, new: Any, task: str) -> Any:
    """Numbers, or a frame of probabilities with a column for each class."""
    return (
        model.predict(new) if task == "regression" else pd.DataFrame(model.predict_proba(new), columns=model.classes_)
    )


PEERS = {"autogluon": autogluon, "catboost": catboost, "flaml": flaml}


def peer_run(peer: str, folder: Path, name: str, task: str) -> Run:
    train, test = (pd.read_csv(folder / f"{name}.{part}.csv.gz") for part in ("train", "test"))
    start = time.perf_counter()
    predicted = PEERS[peer](train, test.drop(columns="target"), task)
    seconds = time.perf_counter() - start
    if task == "regression":
        return {"loss": root_mean_squared_error(test["target"], predicted), "seconds": seconds}
    classes = sorted(predicted.columns)
    return {"loss": log_loss(test["target"], predicted[classes], labels=classes), "seconds": seconds}
