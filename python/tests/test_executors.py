"""Searches on executors, among them a real Dask cluster on the loopback address."""

import multiprocessing
import os
import signal
import threading
import uuid
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import shrr
from distributed import Client, LocalCluster
from sklearn.datasets import load_iris
from sklearn.neighbors import KNeighborsClassifier

GRID = {"x": [0.0, 0.3, 0.35, 0.9], "shape": [lambda x: x]}
LIMITS = {"pulls": 40}


class Data:
    """Leaves a file in its folder whenever a process receives it."""

    def __init__(self, folder):
        self.folder = folder

    def __setstate__(self, state):
        vars(self).update(state)
        (self.folder / f"{os.getpid()}.{uuid.uuid4()}.copy").touch()

    def copies(self):
        return Counter(file.name.split(".")[0] for file in self.folder.glob("*.copy"))


def scores(found):
    return [(pull.arm, pull.number, pull.score) for pull in found.pulls]


def spawned(workers, **options):
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), **options)


@pytest.fixture
def dask():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def killing_one_worker(marker):
    """Ends the first process that calls it with a true `is_due`."""

    def kill(is_due):
        if is_due and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    return kill


@pytest.mark.parametrize("make", [ThreadPoolExecutor, spawned])
def test_an_executor_gives_the_same_pulls_and_each_worker_one_copy_of_the_data(make, tmp_path):
    data = Data(tmp_path)

    def function(params, seed):
        return data and params["shape"](params["x"]) * (seed % 7)

    with make(2) as executor:
        found = shrr.minimize(function, GRID, limits=LIMITS, executor=executor)
    assert scores(found) == scores(shrr.minimize(function, GRID, limits=LIMITS))
    assert set(data.copies().values()) == (set() if make is ThreadPoolExecutor else {1})


def test_an_executor_that_starts_a_process_for_every_call_works():
    with spawned(1, max_tasks_per_child=1) as executor:
        found = shrr.minimize(lambda params, seed: params["x"], {"x": [2, 1]}, limits={"pulls": 2}, executor=executor)
    assert found.best.params == {"x": 1}


def test_a_worker_that_breaks_its_executor_fails_its_pull_and_leaves_the_best_so_far():
    with spawned(1) as executor, pytest.warns(shrr.SearchWarning, match="no worker is left"):
        found = shrr.minimize(
            lambda params, seed: params["x"] or os._exit(1), {"x": [2, 1, 0, 3]}, limits=LIMITS, executor=executor
        )
    assert (found.best.params, found.stop) == ({"x": 1}, "interrupted")
    assert "BrokenProcessPool" in found.pulls[2].cause


def test_a_call_that_hangs_on_an_executor_is_given_up():
    release = threading.Event()
    with ThreadPoolExecutor(2) as executor:
        options = {"limits": {"pulls": 3}, "pull_timeout": 1, "max_failure_rate": 0, "executor": executor}
        found = shrr.minimize(lambda params, seed: params["x"] or release.wait(), {"x": [0, 2, 1]}, **options)
        release.set()
    assert found.best.params == {"x": 1} and "timed out" in found.pulls[0].cause


def test_work_that_cannot_be_sent_is_refused_at_once():
    lock = threading.Lock()
    with spawned(1) as executor, pytest.raises(TypeError, match="cannot be sent to other processes"):
        shrr.minimize(lambda params, seed: lock.locked(), GRID, executor=executor)


def test_a_function_runs_on_dask_and_outlives_a_worker(dask, tmp_path):
    data, kill = Data(tmp_path), killing_one_worker(tmp_path / "killed")

    def function(params, seed):
        kill(data and params["x"] == 0.35)
        return params["x"] + seed % 7

    found = shrr.minimize(function, GRID, limits=LIMITS, executor=dask.get_executor())
    assert (tmp_path / "killed").exists() and set(data.copies().values()) == {1}
    assert str(os.getpid()) not in data.copies()
    assert scores(found) == scores(shrr.minimize(function, GRID, limits=LIMITS))

    # A cluster takes long to start, so this one also shows that steps are reported and stopped there.
    def train(params, seed, report):
        for step in range(1, 31):
            report(step, (params["x"] - 0.3) ** 2 + 1 / step)

    found = shrr.minimize(train, {"x": shrr.Range(0.0, 1.0)}, max_steps=30, limits={"steps": 200}, executor=dask)
    assert found.history["stopped"].any() and found.used["steps"] <= 200
    assert found.best.score == (found.best.params["x"] - 0.3) ** 2 + 1 / 30


def test_search_cv_runs_on_dask_and_outlives_a_worker(dask, tmp_path):
    kill = killing_one_worker(tmp_path / "killed")

    def scoring(model, X, y):
        kill(model.n_neighbors == 9)
        return model.score(X, y)

    there, here = (
        shrr.SearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 9, 90]}, n_iter=4, scoring=scoring, executor=executor)
        for executor in (dask, None)
    )
    there.fit(*load_iris(return_X_y=True))
    assert (tmp_path / "killed").exists()
    here.fit(*load_iris(return_X_y=True))
    assert (there.best_params_, there.best_score_) == (here.best_params_, here.best_score_)
