"""Watching a search, and keeping it in a folder."""

import json
import os
import pickle
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import shrr
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

GRID = {"x": [0.0, 0.3, 0.9]}


def bowl(params, seed):
    return (params["x"] - 0.3) ** 2 + random.Random(seed).gauss(0, 0.01)


def test_the_history_and_each_arm_keep_what_the_function_returned():
    calls = []

    def function(params, seed):
        calls.append((params["x"], seed))
        if params["x"] == 0.9:
            raise OSError("no disk")
        return {"score": bowl(params, seed), "best_iteration": seed % 100, "bias": -params["x"], "reply": "fine"}

    found = shrr.minimize(function, {**GRID, "seed": "own"}, limits={"pulls": 20})
    history = found.history
    assert list(zip(history["x"], history["seed"], strict=True)) == calls
    assert set(history["param_seed"]) == {"own"} and history["params"][0] == {"x": 0.0, "seed": "own"}
    failed, scored = history[history["x"] == 0.9], history[history["x"] != 0.9]
    assert set(failed["cause"]) == {"OSError: no disk"} and failed["score"].isna().all()
    assert list(scored["score"]) == [bowl({"x": x}, seed) for x, seed in calls if x != 0.9]
    assert list(scored["best_iteration"]) == list(scored["seed"] % 100) and set(scored["reply"]) == {"fine"}
    iterations = np.mean([seed % 100 for x, seed in calls if x == 0.3])
    assert found.best.reported == pytest.approx({"best_iteration": iterations, "bias": -0.3})


@pytest.mark.parametrize("n_jobs", [None, 1])
def test_a_callback_hears_each_pull_and_can_end_the_search(n_jobs):
    heard = []

    def callback(pull):
        heard.append(pull)
        return np.bool_(len(heard) == 5) if len(heard) > 1 else 17

    found = shrr.minimize(bowl, GRID, budget=600, callback=callback, n_jobs=n_jobs)
    assert (len(heard), heard, found.stop, found.best.params) == (5, found.pulls, "requested", {"x": 0.3})


def test_a_callback_that_raises_loses_nothing(tmp_path):
    options = {"limits": {"pulls": 9}, "out": tmp_path / "run"}
    with pytest.raises(ZeroDivisionError) as raised:
        shrr.minimize(bowl, GRID, callback=lambda pull: 1 / (pull.params["x"] - 0.9), **options)
    assert len(raised.value.found.pulls) == 3
    heard = []
    assert len(shrr.minimize(bowl, GRID, callback=heard.append, resume=True, **options).pulls) == 9
    assert len(heard) == 6


def test_a_progress_bar_comes_only_on_request_and_shows_the_leader_as_text(capsys):
    space = {**GRID, "name": ["\x1b[2J"]}
    shrr.minimize(bowl, space, limits={"pulls": 9})
    assert capsys.readouterr().err == ""
    shrr.minimize(bowl, space, limits={"pulls": 9}, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "100%" in last and "9 pulls" in last and r"bowl(x=0.3, name=\x1b[2J)" in last


def test_a_folder_is_the_commands_own_and_is_not_overwritten(tmp_path, tune):
    run, options = tmp_path / "run", {"limits": {"pulls": 9}, "out": tmp_path / "run"}
    found = shrr.minimize(bowl, GRID, **options)
    assert json.loads((run / "result.json").read_text()) == found.json
    page = (run / "report.html").read_text()
    tune("report", "run")
    assert "bowl(x=0.3)" in page and (run / "report.html").read_text() == page
    assert "run that program again" in tune("--resume", "--out", "run", status=2)
    with pytest.raises(FileExistsError, match="resume=True to continue it, or force=True"):
        shrr.minimize(bowl, GRID, **options)
    assert shrr.minimize(bowl, {"x": [1]}, force=True, **options).best.params == {"x": 1}


def test_a_finished_run_is_shown_again_and_a_larger_limit_searches_on(tmp_path):
    calls = []

    def search(pulls):
        def function(params, seed):
            return calls.append(seed) or bowl(params, seed)

        return shrr.minimize(function, {"x": shrr.Range(0.0, 1.0)}, limits={"pulls": pulls}, out=tmp_path, resume=True)

    first = search(10)
    assert (search(10).json, len(calls)) == (first.json, 10)
    longer = search(25)
    assert ([pull.score for pull in longer.pulls[:10]], len(calls)) == ([pull.score for pull in first.pulls], 25)


class Method:
    def __init__(self, error):
        self.error = error


def test_objects_are_matched_by_their_place_and_a_changed_space_is_refused(tmp_path):
    def search(pulls, **changes):
        space = {"method": [Method(2), Method(1)], "step": [lambda: 0], "prompt": "Answer. " * 20, **changes}
        options = {"limits": {"pulls": pulls}, "out": tmp_path, "resume": True}
        return space, shrr.minimize(lambda params, seed: params["method"].error + seed % 7 / 10, space, **options)

    search(4)
    space, found = search(8)
    assert found.best.params["method"] is found.pulls[1].params["method"] is space["method"][1]
    with pytest.raises(ValueError, match="the space: had 2 arms, now 3"):
        search(8, method=[Method(2), Method(1), Method(0)])
    with pytest.raises(ValueError, match="the space: prompt=Answer.* has changed"):
        search(8, prompt="Answer. " * 21)


def test_a_study_holds_its_folder_until_it_is_finished_or_dropped(tmp_path):
    options = {"limits": {"pulls": 9}, "out": tmp_path, "resume": True}
    study = shrr.Study(GRID, **options)
    study.tell(study.ask(), 0.5)
    with pytest.raises(OSError, match=r"call its finish\(\)"):
        shrr.Study(GRID, **options)
    del study
    assert shrr.Study(GRID, **options).leader == ({"x": 0.0}, 0.5)


def tuned(scorer, **options):
    return shrr.TunedClassifier(limits={"pulls": 2}, space={"model": "knn", "k": 3}, metric=scorer, **options)


def search_cv(scorer, **options):
    return shrr.SearchCV(DecisionTreeClassifier(random_state=0), {"max_depth": [1, 3]}, scoring=scorer, **options)


@pytest.mark.parametrize("make", [tuned, search_cv])
def test_an_estimator_is_resumed_only_with_the_same_scorer_and_fingerprints(make, tmp_path):
    def fit(cost, version="1"):
        def margin(estimator, X, y):
            return (estimator.predict(X) == y).mean() - cost

        options = {"out": tmp_path, "resume": True, "fingerprints": {"the price": version}}
        return make(margin, callback=lambda pull: None, **options).fit(*load_iris(return_X_y=True))

    first, again = fit(0.1), fit(0.1)
    assert (again.best_score_, again.found_.stop) == (first.best_score_, first.found_.stop)
    with pytest.raises(ValueError, match="the (metric|scoring) has changed"):
        fit(0.2)
    with pytest.raises(ValueError, match="the price has changed"):
        fit(0.1, version="2")


def test_a_fitted_estimator_is_pickled_without_its_callback():
    search = search_cv(None, callback=lambda pull: None).fit(*load_iris(return_X_y=True))
    assert pickle.loads(pickle.dumps(search)).callback is None and search.callback is not None


PROGRAM = """
import random, shrr, sys, time

def function(params, seed):
    print(flush=True)
    time.sleep(0.02)
    if seed % 13 == 0:
        raise OSError("no reply")
    return {"score": (params["x"] - 0.3) ** 2 + params["shape"](random.Random(seed).gauss(0, 0.1)), "size": seed % 9}

space = {"x": shrr.Range(0.0, 1.0), "shape": [abs, lambda noise: noise / 2]}
found = shrr.minimize(function, space, limits={"pulls": 90}, out=sys.argv[1], resume=True, n_jobs=eval(sys.argv[2]))
found.history.drop(columns=["seconds", "params", "shape"]).to_csv(sys.argv[1] + ".csv")
"""


@pytest.mark.parametrize(("n_jobs", "kills"), [(None, 20), (2, 5)])
def test_a_search_that_is_killed_at_random_ends_with_the_history_of_an_unbroken_one(n_jobs, kills, tmp_path):
    def start(name):
        command = [sys.executable, "-c", PROGRAM, tmp_path / name, str(n_jobs)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True)

    moments = random.Random(0)
    for _ in range(kills):
        with start("broken") as process:
            for _ in range(moments.randint(1, 4)):
                assert process.stdout.readline()
            time.sleep(moments.uniform(0, 0.025))
            os.killpg(process.pid, signal.SIGKILL)
    for name in ("broken", "unbroken"):
        with start(name) as process:
            calls = len(process.communicate()[0])
        assert process.returncode == 0 and (calls == 90) == (name == "unbroken")
    broken, unbroken = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("broken", "unbroken"))
    assert len(broken) == 90 and broken.equals(unbroken)
