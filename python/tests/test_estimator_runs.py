"""Keeping, resuming and watching the search of a tuned estimator."""

import pickle
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shrr
from sklearn.base import clone

KILLED = """
import os, pickle, signal, sys
model, X, y = pickle.load(sys.stdin.buffer)
heard = []
def kill_at_the_fifth(pull):
    heard.append(pull)
    if len(heard) == 5:
        os.kill(os.getpid(), signal.SIGKILL)
model.set_params(callback=kill_at_the_fifth).fit(X, y)
"""


def facts(model):
    return model.found_.history[["arm", "number", "score"]]


def test_the_folder_is_the_commands(customers, X, quick, tune, tmp_path):
    model = shrr.TunedClassifier(out=tmp_path / "run", **quick).fit(X, customers["churn"])
    files = {file.name for file in (tmp_path / "run").iterdir()}
    assert files >= {"journal.jsonl", "result.json", "report.html", "model.tune"}
    loaded = shrr.load(tmp_path / "run")
    assert (loaded.best_params_, list(loaded.feature_names_in_)) == (model.best_params_, list(X.columns))
    X.to_csv(tmp_path / "new.csv", index=False)
    assert tune("predict", "run", "new.csv").split()[1:] == list(model.predict(X))

    with pytest.raises(FileExistsError, match="resume=True"):
        model.fit(X, customers["churn"])
    assert model.set_params(force=True, limits={"pulls": 4}).fit(X, customers["churn"]).found_.used["pulls"] == 4


def test_the_smallest_arm_of_a_front_is_saved_with_no_further_pull(customers, X, tmp_path):
    space = [{"model": "logistic", "c": 1e-4}, {"model": "forest", "trees": 20, "smoothing": 0.1}]
    options = {"limits": {"pulls": 8}, "trade_off": "model_mb", "at_most": {"predict_us": 1e4}}
    model = shrr.TunedClassifier(space=space, out=tmp_path, resume=True, **options).fit(X, customers["churn"])
    assert model.best_params_["model"] == "forest"
    smallest, history = model.found_.front[0].id, facts(model)

    model.set_params(save_arm=smallest).fit(X, customers["churn"])
    assert model.best_params_["model"] == "logistic"
    assert facts(model).equals(history)
    assert model.found_.json["model_mb"] == (tmp_path / "model.tune").stat().st_size / 1e6
    assert model.found_.meets_bounds
    model.found_.json["predict_us"] = 2e4
    assert not model.found_.meets_bounds
    with pytest.raises(ValueError, match="`save_arm`.*no arm"):
        model.set_params(save_arm="tree").fit(X, customers["churn"])


def test_a_killed_fit_goes_on_to_the_end_of_an_unbroken_one(customers, X, quick, tmp_path):
    model, y = shrr.TunedClassifier(**{**quick, "limits": {"pulls": 150}}, n_jobs=1), customers["churn"]
    kept, heard = clone(model).set_params(out=tmp_path / "run", resume=True), []
    killed = subprocess.run([sys.executable, "-c", KILLED], input=pickle.dumps((kept, X, y)), check=False)
    assert killed.returncode == -signal.SIGKILL
    kept.set_params(callback=heard.append).fit(X, y)
    assert len(heard) <= 145
    pd.testing.assert_frame_equal(facts(kept), facts(model.fit(X, y)))
    np.testing.assert_array_equal(kept.predict_proba(X), model.predict_proba(X))


def test_a_larger_budget_searches_on_and_the_same_one_does_not(customers, X, quick, tmp_path):
    model = shrr.TunedRegressor(budget=600, out=tmp_path / "run", resume=True, **quick)
    first, heard = facts(model.fit(X, customers["spend"])), []
    model.set_params(callback=heard.append).fit(X, customers["spend"])
    assert heard == [] and facts(model).equals(first)
    model.set_params(budget=900, limits={"pulls": 12}).fit(X, customers["spend"])
    assert (len(heard), len(facts(model)), model.found_.json["options"]["budget"]) == (3, 12, 900)


@pytest.mark.parametrize(
    ("options", "change", "difference"),
    [
        ({}, lambda X: X.assign(ratio=X["ratio"] + 1), "data digest: was"),
        ({}, lambda X: X.rename(columns={"ratio": "share"}), "had the columns .*'ratio'.*'share'"),
        ({"space": {"model": "gbdt", "leaves": [4, 9]}}, lambda X: X, r"leaves=8\) is now gbdt\(leaves=9"),
        ({"missing": [-1]}, lambda X: X, r'missing: was \[\], now \["-1"\]'),
    ],
)
def test_another_run_is_refused_with_the_difference(options, change, difference, customers, X, quick, tmp_path):
    model = shrr.TunedClassifier(out=tmp_path / "run", resume=True, **quick).fit(X, customers["churn"])
    with pytest.raises(ValueError, match=difference):
        model.set_params(**options).fit(change(X), customers["churn"])
    assert not hasattr(model, "model_")


def test_the_callback_hears_the_history_and_the_bar_counts_it(customers, X, quick, capsys):
    heard = []
    model = shrr.TunedClassifier(callback=heard.append, progress=True, **quick).fit(X, customers["churn"])
    assert len(heard) == 9 and all(pull in heard for pull in model.found_.pulls)
    assert set(model.found_.history["model"]) == {"gbdt", "knn"}
    assert model.found_.history.groupby("arm")["score"].mean()[model.found_.best.id] == pytest.approx(model.best_score_)
    assert "9 pulls, best" in capsys.readouterr().err


def test_a_callback_ends_the_search_and_the_winner_is_fitted(customers, X, quick):
    model = shrr.TunedClassifier(budget=600, space=quick["space"], callback=lambda pull: True)
    assert model.fit(X, customers["churn"]).found_.stop == "requested"
    assert model.score(X, customers["churn"]) > 0.6


def test_a_callback_that_raises_ends_the_fit(customers, X, quick):
    model = shrr.TunedClassifier(budget=600, space=quick["space"], callback=lambda pull: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.fit(X, customers["churn"])
    assert not hasattr(model, "model_")


def test_an_estimator_without_todays_options_is_cloned_and_refitted(customers, X, quick):
    """Version 0.2 pickled only these."""
    options = "budget limits metric space ensemble strategy confidence within test_fraction holdout group_by "
    options += "group_duplicates order_by keep categorical pull_timeout n_jobs random_state verbose"
    model, old = shrr.TunedClassifier(**quick), shrr.TunedClassifier.__new__(shrr.TunedClassifier)
    old.__setstate__({name: getattr(model, name) for name in options.split()})
    assert repr(old) == repr(clone(old)) == repr(model)
    assert old.fit(X, customers["churn"]).best_score_ == model.fit(X, customers["churn"]).best_score_
