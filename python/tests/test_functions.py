import json
import multiprocessing
import os
import random
import time

import numpy as np
import psutil
import pytest
import shrr
from scipy import stats


def noisy_bowl(params, seed):
    return (params["x"] - 0.3) ** 2 + random.Random(seed).gauss(0, 0.01)


def pulls_of(space, **options):
    """The parameters of every pull of a search."""
    seen = []
    shrr.minimize(lambda params, seed: seen.append(params) or random.Random(seed).random(), space, **options)
    return seen


def test_a_range_is_searched_in_either_direction():
    space, options = {"x": shrr.Range(-1.0, 1.0)}, {"limits": {"pulls": 60}}
    assert shrr.minimize(noisy_bowl, space, **options).best.params["x"] == pytest.approx(0.3, abs=0.1)
    assert shrr.maximize(noisy_bowl, space, **options).best.params["x"] == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize(
    ("values", "written"), [([9, 2, 5], "[9, 2, 5]"), (shrr.Range(1, 99), "{ from = 1, to = 99 }")]
)
def test_a_function_is_searched_exactly_as_the_command_searches_a_program(values, written, tune, tmp_path):
    program = '["sh", "-c", "echo $(({x} + {seed} % ({x} + 2)))"]'
    (tmp_path / "space.toml").write_text(f"[[arms]]\nname = 'f'\ncommand = {program}\nx = {written}")
    printed = json.loads(tune("--space", "space.toml", "--limit", "pulls=30", "--jobs", 1, "--format", "json"))
    found = shrr.minimize(
        lambda params, seed: params["x"] + seed % (params["x"] + 2), {"x": values}, limits={"pulls": 30}
    )
    assert [(arm.id, arm.score) for arm in found.arms] == [(arm["id"], arm["mean"]) for arm in printed["arms"]]


def test_any_value_reaches_the_function_as_itself():
    values = [None, "None", (1, 2), True, 1, len, float("inf"), 2**70, "two  words", "two words", [0], [0]]
    seen = pulls_of({"v": values, "name": "fixed", "command": {"a": 1}}, limits={"pulls": len(values)})
    assert [id(params["v"]) for params in seen] == list(map(id, values))
    assert (seen[0]["name"], seen[0]["command"]) == ("fixed", {"a": 1})


def test_ranges_and_distributions_keep_their_ends_and_types():
    space = {
        "whole": shrr.Range(np.int64(1), 4),
        "steps": shrr.Range(0.01, 1.0, log=True, steps=3),
        "randint": stats.randint(2, 4),
        "uniform": stats.uniform(5, 2),
        "loguniform": stats.loguniform(1e-4, 1e-2),
        "poisson": stats.poisson(3),
    }
    seen = pulls_of(space, limits={"pulls": 60})
    values = {name: {params[name] for params in seen} for name in space}
    assert (values["whole"], values["steps"], values["randint"]) == ({1, 2, 3, 4}, {0.01, 0.1, 1.0}, {2, 3})
    assert 5 <= min(values["uniform"]) < 6 < max(values["uniform"]) <= 7
    assert 1e-4 <= min(values["loguniform"]) < 1e-3 < max(values["loguniform"]) <= 1e-2
    assert {type(value) for value in values["whole"] | values["poisson"]} == {int}


def test_the_first_limit_to_run_out_ends_the_search_and_holds():
    def ask(params, seed):
        return {"score": noisy_bowl(params, seed), "usd": np.float32(0.25), "tokens": 10, "reply": "fine"}

    limits = {"usd": 5, "tokens": 1000, "pulls": 200}
    found = shrr.minimize(ask, {"x": [0.0, 0.3, 0.9]}, budget=600, limits=limits, max_per_pull={"usd": 0.25})
    assert (found.json["stopped_by"], found.used["usd"], found.used["tokens"]) == ("usd", 5, 200)
    assert (found.best.params, found.best.notes) == ({"x": 0.3}, {"reply": "fine"})


@pytest.mark.parametrize(
    ("fail", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: getattr(os, os.fsdecode(b"\xff")), "AttributeError"),
        (lambda: None, "a score is a number"),
        (lambda: float("nan"), "not a finite number"),
        (lambda: {"loss": 1}, "no number as 'score'"),
    ],
)
def test_a_failed_pull_is_named_and_the_search_goes_on(fail, cause):
    with pytest.warns(shrr.SearchWarning, match=cause):
        found = shrr.minimize(
            lambda params, seed: fail() if params["x"] == 0.3 else noisy_bowl(params, seed),
            {"x": [0.0, 0.3, 0.9]},
            limits={"pulls": 30},
        )
    assert (found.best.params, found.arms[-1].params, found.arms[-1].status) == ({"x": 0.0}, {"x": 0.3}, "failed")


def test_a_function_that_always_fails_raises_with_its_traceback():
    with pytest.raises(shrr.NoResultError, match="KeyError: 'x'") as raised:
        shrr.minimize(noisy_bowl, {"y": [1, 2]}, max_failure_rate=0)
    assert "in noisy_bowl" in raised.value.__notes__[0]


def test_a_call_that_outlasts_the_budget_here_still_counts():
    found = shrr.minimize(lambda params, seed: time.sleep(0.6) or 1, {"x": [1, 2]}, budget=0.5)
    assert (found.stop, found.used["pulls"]) == ("budget", 1)


def test_workers_give_the_same_result_as_this_process():
    space, options = {"x": [0.0, 0.3, 0.35, 0.9]}, {"limits": {"pulls": 40}}
    offset = 1.0
    here, there = (
        shrr.minimize(lambda params, seed: offset + params["x"] * (seed % 7), space, n_jobs=n_jobs, **options)
        for n_jobs in (None, 2)
    )
    assert [(arm.id, arm.score) for arm in here.arms] == [(arm.id, arm.score) for arm in there.arms]


def test_a_worker_that_hangs_or_dies_is_replaced(tmp_path):
    def misbehave(params, seed):
        if params["act"] == "hang":
            (tmp_path / "pid").write_text(str(os.getpid()))
            time.sleep(600)
        if params["act"] == "die":
            os._exit(7)
        return 1.0

    space = {"act": ["hang", "die", "work"]}
    found = shrr.minimize(misbehave, space, limits={"pulls": 3}, n_jobs=1, pull_timeout=2, max_failure_rate=0)
    causes = {arm.params["act"]: arm.cause for arm in found.arms}
    assert causes["work"] is None and "timed out" in causes["hang"] and "EXIT(7)" in causes["die"]
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def test_a_worker_that_would_outlast_the_budget_is_ended():
    found = shrr.minimize(lambda params, seed: time.sleep(params["nap"]) or 1, {"nap": [0, 600]}, budget=4, n_jobs=1)
    assert [arm.status for arm in found.arms] == ["winner", "unfinished"]


@pytest.mark.parametrize(
    ("space", "options", "error", "message"),
    [
        ({"x": []}, {}, ValueError, "x is an empty list"),
        ({"x": {1, 2}}, {}, TypeError, "x is a set"),
        ({"x": [None, shrr.Range(1, 9)]}, {}, TypeError, "x is a list with a range inside"),
        ({"a.b": 1, "a": {"b": shrr.Range(1, 9)}}, {}, ValueError, "two parameters would be called a.b"),
        ({"x": [1, 2]}, {"resume": True}, ValueError, "needs the folder"),
        ({"x": [1, 2]}, {"executor": 4}, TypeError, "expected a concurrent.futures.Executor"),
        ({"x": shrr.Range(0, 1, log=True)}, {}, ValueError, "above 0"),
        ([], {}, ValueError, "no arms"),
        ("x", {}, TypeError, "a space is a dict"),
        ({"x": [1, 2]}, {"limits": {"usd": 1}}, ValueError, "must return it with its score"),
        ({"x": [1, 2]}, {"limits": {"pulls": 0}}, ValueError, "the limit on pulls is 0"),
        ({"x": [1, 2]}, {"strategy": "best"}, ValueError, "sh-rr"),
        ({"x": [1, 2]}, {"pull_timeout": 1}, ValueError, "needs n_jobs"),
        ({"x": [1, 2]}, {"budgett": 1}, TypeError, "budgett"),
    ],
)
def test_a_bad_space_or_option_says_why(space, options, error, message):
    with pytest.raises(error, match=message):
        shrr.minimize(noisy_bowl, space, **options)


def test_too_few_pulls_for_a_grid_spread_over_every_parameter():
    space = {"a": [1, 2, 3, 4], "b": ["p", "q", "r"], "c": [0.1, 0.2, 0.3, 0.4]}
    samples = [pulls_of(space, limits={"pulls": 4}, seed=seed) for seed in range(5)]
    assert all({params[name] for params in seen} == set(space[name]) for seen in samples for name in space)
    assert len(set(map(str, samples))) > 2


class Doubling:
    def rvs(self, random_state):
        return (2 ** int(random_state.randint(3)),) * 2


def test_every_kind_of_distribution_is_searched_and_so_is_a_range_inside_a_dict():
    space = {
        "share": stats.rv_discrete(values=([0.1, 0.5, 0.9], [0.2, 0.3, 0.5])),
        "layers": Doubling(),
        "weights": {0: 1, 1: shrr.Range(2, 4), "more": {"fixed": [1, 2]}},
    }
    seen = pulls_of(space, limits={"pulls": 30})
    assert {params["share"] for params in seen} == {0.1, 0.5, 0.9}
    assert {params["layers"] for params in seen} == {(1, 1), (2, 2), (4, 4)}
    assert {params["weights"].pop(1) for params in seen} == {2, 3, 4}
    assert all(params["weights"] == {0: 1, "more": {"fixed": [1, 2]}} for params in seen)


def test_a_function_of_one_argument_is_refused_before_any_call():
    with pytest.raises(TypeError, match=r"function\(params, seed\)"):
        shrr.minimize(lambda params: 1, {"x": [1, 2]})


def search_with_a_worker():
    return shrr.minimize(noisy_bowl, {"x": [1, 2]}, n_jobs=1)


def test_workers_inside_a_pool_are_refused_with_the_cure():
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(ValueError, match="leave n_jobs out"):
        pool.apply(search_with_a_worker)
