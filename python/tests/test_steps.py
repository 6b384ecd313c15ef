"""Trainings that report their steps, and are stopped early."""

import math
from concurrent.futures import ThreadPoolExecutor

import lightgbm
import numpy as np
import pytest
import shrr
import xgboost
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

SPACE = {"x": shrr.Range(0.0, 1.0)}
OPTIONS = {"max_steps": 30, "limits": {"pulls": 30}}


def loss(params, step):
    return (params["x"] - 0.3) ** 2 + 1 / step


def train(params, seed, report):
    for step in range(1, 31):
        report(step, {"score": loss(params, step), "usd": step / 4})
    return loss(params, 30)


def facts(found):
    return [(pull.arm, pull.stopped, pull.curve, pull.reported) for pull in found.pulls]


def test_a_stopped_call_is_no_failure_has_no_score_and_is_charged_by_its_steps():
    found = shrr.minimize(train, SPACE, **OPTIONS)
    history = found.history
    stopped = history[history["stopped"]]
    assert len(stopped) > 10 and stopped["score"].isna().all() and history["cause"].isna().all()
    assert (history["usd"] == history["steps"] / 4).all() and found.used["steps"] == history["steps"].sum()
    assert all(pull.curve == [(step, loss(pull.params, step)) for step, _ in pull.curve] for pull in found.pulls)
    assert found.best.score == history["score"].min() and found.best.params["x"] == pytest.approx(0.3, abs=0.05)
    assert all((arm.status == "stopped") == (arm.steps is not None) == (arm.score is None) for arm in found.arms)


def test_a_study_workers_and_an_executor_stop_the_same_calls():
    here = shrr.minimize(train, SPACE, **OPTIONS)
    study = shrr.Study(SPACE, name="train", **OPTIONS)
    for pull in study:
        for step in range(1, 31):
            if not study.report(pull, step, {"score": loss(pull.params, step), "usd": step / 4}):
                break
        study.tell(pull, loss(pull.params, step))
    assert facts(study.finish()) == facts(here) == facts(shrr.minimize(train, SPACE, n_jobs=1, **OPTIONS))
    with ThreadPoolExecutor(1) as pool:
        assert facts(shrr.minimize(train, SPACE, executor=pool, **OPTIONS)) == facts(here)


def test_a_training_may_catch_the_stop_return_nothing_end_early_or_diverge():
    def moody(params, seed, report):
        try:
            for step in range(2, 31 if params["x"] < 0.5 else 9, 2):
                report(step, math.inf if params["x"] > 0.8 and step > 2 else -loss(params, step))
        except shrr.Stopped:
            return 99.0

    found = shrr.maximize(moody, SPACE, **OPTIONS)
    assert found.best.score == -loss(found.best.params, 30) and not any(arm.failures for arm in found.arms)
    assert all(pull.stopped for pull in found.pulls if pull.params["x"] > 0.8)


def test_a_limit_holds_between_steps_and_a_run_resumes_with_its_stopped_pulls(tmp_path):
    first = shrr.minimize(train, SPACE, max_steps=30, limits={"usd": 50}, out=tmp_path)
    assert 40 < first.used["usd"] <= 50
    longer = shrr.minimize(train, SPACE, max_steps=30, limits={"usd": 90}, out=tmp_path, resume=True)
    assert facts(longer)[: len(first.pulls)] == facts(first) and 80 < longer.used["usd"] <= 90
    with pytest.raises(shrr.NoResultError, match="no pull could finish: the furthest reached step 8 of 30"):
        shrr.minimize(train, SPACE, max_steps=30, limits={"usd": 2})


def test_the_progress_bar_counts_steps_and_stopped_calls(capsys):
    history = shrr.minimize(train, SPACE, progress=True, **OPTIONS).history
    assert (
        f"30 pulls, {history['stopped'].sum()} stopped, {history['steps'].sum():.0f} steps" in capsys.readouterr().err
    )


def test_a_stopped_call_that_gives_its_cost_only_at_the_end_is_charged_its_share():
    def billed_last(params, seed, report):
        for step in range(1, 31):
            report(step, loss(params, step))
        return {"score": loss(params, 30), "usd": 30 / 4}

    found = shrr.minimize(billed_last, SPACE, max_steps=30, limits={"usd": 50})
    assert found.history["stopped"].any() and found.used["usd"] == pytest.approx(found.used["steps"] / 4)


def test_misuse_of_steps_says_what_to_do():
    with pytest.raises(TypeError, match=r"function\(params, seed, report\)"):
        shrr.minimize(lambda params, seed: 1, SPACE, max_steps=5)
    study = shrr.Study(SPACE)
    with pytest.raises(ValueError, match="a study that has max_steps"):
        study.report(study.ask(), 1, 0.5)
    with pytest.raises(ValueError, match="max_steps is 0"):
        shrr.Study(SPACE, max_steps=0)


def with_lightgbm(params, report, X, y, test):
    model = lightgbm.LGBMClassifier(n_estimators=30, n_jobs=1, verbose=-1, **params)
    return model.fit(X, y, eval_set=[(X, y), test], callbacks=[shrr.lightgbm_callback(report)])


def with_xgboost(params, report, X, y, test):
    model = xgboost.XGBClassifier(n_estimators=30, n_jobs=1, callbacks=[shrr.xgboost_callback(report)], **params)
    return model.fit(X, y, eval_set=[(X, y), test], verbose=False)


@pytest.mark.parametrize("fit", [with_lightgbm, with_xgboost])
def test_a_boosters_callback_reports_the_validation_loss_of_each_round(fit):
    X, y = load_breast_cancer(return_X_y=True)

    def boost(params, seed, report):
        model = fit(params, report, X[::2], y[::2], (X[1::2], y[1::2]))
        return log_loss(y[1::2], model.predict_proba(X[1::2]))

    found = shrr.minimize(boost, {"learning_rate": shrr.Range(1e-3, 0.3, log=True)}, max_steps=30, limits={"pulls": 14})
    assert any(pull.stopped for pull in found.pulls)
    assert all(pull.curve[-1] == (30, pytest.approx(pull.score, rel=1e-4)) for pull in found.pulls if not pull.stopped)


def test_lightgbms_callback_refuses_to_minimize_a_metric_of_which_more_is_better():
    X, y = load_breast_cancer(return_X_y=True)

    def boost(params, seed, report):
        with_lightgbm({"metric": "auc", **params}, report, X[::2], y[::2], (X[1::2], y[1::2]))

    with pytest.raises(shrr.NoResultError, match=r"a higher auc is better; use shrr\.maximize"):
        shrr.minimize(boost, {"learning_rate": [0.1, 0.2]}, max_steps=30, limits={"pulls": 2})


@pytest.mark.filterwarnings("error::UserWarning", "ignore::shrr.SearchWarning")
def test_search_cv_stops_warm_starts_and_scores_whole_ones_as_a_plain_fit_would():
    X, y = load_breast_cancer(return_X_y=True)
    model = GradientBoostingClassifier(n_estimators=20, max_depth=1, random_state=0)
    space = {"learning_rate": shrr.Range(1e-3, 1.0, log=True)}
    search = shrr.SearchCV(model, space, n_iter=14, cv=2, scoring="neg_log_loss", max_steps=10).fit(X[:, :4], y)
    results, winner = search.cv_results_, model.set_params(**search.best_params_)
    is_stopped = np.array(results["status"]) == "stopped"
    assert is_stopped.sum() > 3 and (np.isnan(results["mean_test_score"]) == is_stopped).all()
    assert search.best_score_ == pytest.approx(
        cross_val_score(winner, X[:, :4], y, cv=2, scoring="neg_log_loss").mean()
    )
    assert search.best_estimator_.get_params() == winner.get_params()
    assert search.predict_proba(X[:, :4]) == pytest.approx(winner.fit(X[:, :4], y).predict_proba(X[:, :4]))


def test_search_cv_takes_a_step_of_a_pipeline_as_a_call_of_partial_fit():
    X, y = load_breast_cancer(return_X_y=True)
    model = make_pipeline(StandardScaler(), SGDClassifier("log_loss", random_state=0))
    space = {"sgdclassifier__alpha": [100.0, 10.0, 0.01, 1000.0, 300.0, 30.0]}
    search = shrr.SearchCV(model, space, limits={"pulls": 20}, scoring="neg_log_loss", max_steps=8).fit(X, y)
    by_hand = SGDClassifier("log_loss", alpha=0.01, random_state=0)
    for _ in range(8):
        by_hand.partial_fit(StandardScaler().fit_transform(X), y, classes=[0, 1])
    assert search.best_estimator_[-1].coef_ == pytest.approx(by_hand.coef_)
    assert "stopped" in search.cv_results_["status"]
    with pytest.raises(TypeError, match="which SVC lacks; leave max_steps out"):
        shrr.SearchCV(SVC(), {"C": [1, 2]}, max_steps=8).fit(X, y)
