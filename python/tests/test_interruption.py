"""Ctrl-C. Every search here has ten minutes, so a test that ends shows that it was cut short."""

import signal
import subprocess
import sys
import sysconfig
import threading
import time
from pathlib import Path

import psutil
import pytest
import shrr
from sklearn.datasets import load_iris
from sklearn.svm import SVC

IRIS = load_iris(return_X_y=True)


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A shell starts a background job with the signal ignored, and its children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_python_runs_during_a_fit_and_can_interrupt_it():
    # The timer's thread needs the GIL to send the signal.
    threading.Timer(3, signal.raise_signal, [signal.SIGINT]).start()
    model = shrr.TunedClassifier(budget=600, space={"model": "knn", "k": [5, 100]})
    with pytest.raises(KeyboardInterrupt) as raised:
        model.fit(*IRIS)
    assert model.best_params_ == raised.value.found.best.params == {"model": "knn", "k": 5}
    assert model.found_.stop == "interrupted"


def test_an_interrupted_function_leaves_the_best_so_far():
    def function(params, seed):
        if params["x"] == 0:
            signal.raise_signal(signal.SIGINT)
        return params["x"]

    with pytest.raises(KeyboardInterrupt) as raised:
        shrr.minimize(function, {"x": [2, 1, 0]}, budget=600)
    assert raised.value.found.best.params == {"x": 1}
    assert raised.value.__notes__ == ["The best so far is function(x=1), with score 1."]
    with pytest.raises(KeyboardInterrupt) as raised:
        shrr.minimize(function, {"x": [0, 1]}, budget=600)
    assert raised.value.found is None


def test_an_interrupted_search_cv_keeps_its_results():
    def scoring(model, X, y):
        if model.C == 3:
            signal.raise_signal(signal.SIGINT)
        return model.C

    search = shrr.SearchCV(SVC(), {"C": [1, 2, 3]}, budget=600, scoring=scoring)
    with pytest.raises(KeyboardInterrupt):
        search.fit(*IRIS)
    assert search.best_params_ == {"C": 2} and list(search.cv_results_["mean_test_score"][:2]) == [2, 1]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_parent(ending):
    function = "lambda params, seed: print(os.getpid(), flush=True) or time.sleep(600)"
    program = f"import os, shrr, time; shrr.minimize({function}, {{}}, budget=600, n_jobs=1)"
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.send_signal(ending)
        assert parent.wait(timeout=60) == -ending
    deadline = time.monotonic() + 60
    while is_alive(worker):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_installed_command_ends_on_ctrl_c_with_its_own_status(tmp_path):
    (tmp_path / "space.toml").write_text("[[arms]]\ncommand = ['sh', '-c', 'touch started; sleep 600']")
    command = [Path(sysconfig.get_path("scripts"), "tune"), "--space", "space.toml", "--budget", "10m"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "started").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130 and "Traceback" not in process.stderr.read()
