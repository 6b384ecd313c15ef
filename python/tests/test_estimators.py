import io
import json
import multiprocessing
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import shrr
from sklearn.base import clone


def test_a_frame_is_learned_as_it_is(customers, X):
    model = shrr.TunedClassifier(limits={"pulls": 12}).fit(X[:200], customers["churn"][:200])
    assert model.score(X[200:], customers["churn"][200:]) > 0.75
    assert "customer_id" not in model.importance_.index and model.importance_["ci95_low"].iloc[0] > 0
    assert "customer_id (an id)" in "\n".join(model.notes_)
    np.testing.assert_array_equal(model.predict(X[X.columns[::-1]].assign(extra=1)), model.predict(X))
    assert model.predict_proba(X[:0]).shape == (0, 2)


@pytest.mark.parametrize("labels", [["10", "9", "007"], [10, 9, -1], ["NA", "b", " b"], [2.0, 1.0, 30.0]])
def test_labels_come_back_as_they_were_given(labels, quick):
    places = np.arange(90) % 3
    X, y = (places + np.linspace(0, 0.1, 90)).reshape(-1, 1), np.array(labels)[places]
    model = shrr.TunedClassifier(**quick).fit(X, y)
    np.testing.assert_array_equal(model.predict(X), y)
    np.testing.assert_array_equal(model.classes_[model.predict_proba(X).argmax(axis=1)], y)


def test_weights_decide_between_rows_that_disagree():
    X, y = np.tile([0.0, 1.0], 200).reshape(-1, 1), np.repeat([0.0, 10.0], 200)
    model = shrr.TunedRegressor(space={"model": "ridge"}, limits={"pulls": 2})
    np.testing.assert_allclose(model.fit(X, y, sample_weight=np.where(y > 0, 3, 1)).predict(X), 7.5, atol=0.01)


def test_groups_keep_a_model_from_scoring_by_memory():
    random = np.random.default_rng(0)
    patient = np.repeat(np.arange(100), 6)
    X, y = random.normal(size=(100, 3))[patient], random.integers(0, 2, 100)[patient]
    model = shrr.TunedClassifier(space={"model": "knn", "k": 1}, metric="accuracy", limits={"pulls": 20})
    assert model.fit(X, y).best_score_ > 0.95
    assert model.fit(X, y, groups=[f"p{number}" for number in patient]).best_score_ < 0.65


def test_an_ensemble_is_the_model_and_survives_pickling(customers, X, quick):
    model = shrr.TunedRegressor(ensemble=True, **quick).fit(X, customers["spend"])
    assert sum(member["weight"] for member in model.found_.json["ensemble"]["members"]) == pytest.approx(1)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


def test_intervals_hold_about_their_share_of_new_rows(quick):
    random = np.random.default_rng(0)
    X = random.normal(size=(3000, 2))
    y = X[:, 0] + random.normal(size=3000)
    lower, upper = shrr.TunedRegressor(**quick).fit(X[:1500], y[:1500]).predict_interval(X[1500:], 0.8).T
    assert np.mean((lower <= y[1500:]) & (y[1500:] <= upper)) == pytest.approx(0.8, abs=0.06)


def test_the_winner_can_be_given_as_the_space(customers, X):
    space = {"model": "gbdt", "leaves": shrr.Range(3, 30, log=True), "learning_rate": np.array([0.05, 0.1])}
    model = shrr.TunedClassifier(space=space, limits={"pulls": 10}).fit(X, customers["churn"])
    again = clone(model).set_params(space=model.best_params_, limits={"pulls": 1}).fit(X, customers["churn"])
    assert list(again.leaderboard_["params"]) == [model.best_params_]


def test_the_leaderboard_shows_names_as_text(customers, X):
    space = {"model": "knn", "name": "<script>", "k": [5, 15]}
    model = shrr.TunedClassifier(space=space, limits={"pulls": 6}).fit(X, customers["churn"])
    assert list(model.leaderboard_["status"]) == ["winner", "finalist"]
    assert "&lt;script&gt;(k=15)" in model._repr_mimebundle_()["text/html"]
    assert "<script>" not in model.found_._repr_html_()


def test_a_model_saved_here_predicts_the_same_in_the_command(customers, X, quick, tune, tmp_path):
    model = shrr.TunedClassifier(**quick).fit(X, customers["churn"])
    model.save(tmp_path / "churn.tune")
    X.to_csv(tmp_path / "new.csv", index=False)
    printed = json.loads(tune("predict", "churn.tune", "new.csv", "--probabilities", "--format", "json"))
    np.testing.assert_array_equal(printed["probabilities"], model.predict_proba(X))


@pytest.mark.parametrize("target", ["spend", "churn", "has_left", "grade"])
def test_a_run_of_the_command_predicts_the_same_here(target, customers, X, tune, tmp_path):
    targets = customers.assign(has_left=customers["churn"] == "Yes", grade=np.where(customers["spend"] > 60, 10, 9))
    X.assign(y=targets[target]).to_csv(tmp_path / "train.csv", index=False)
    tune("--dataset", "train.csv", "--target", "y", "--limit", "pulls=4", "--out", "run")
    printed = pd.read_csv(io.StringIO(tune("predict", "run", "train.csv")))
    model = shrr.load(tmp_path / "run")
    assert model.predict(X).tolist() == printed.iloc[:, 0].tolist()
    assert model.found_.used["pulls"] == 4


def test_a_file_that_is_no_model_is_refused(customers, X, quick, tmp_path):
    file = tmp_path / "model.tune"
    with pytest.raises(FileNotFoundError):
        shrr.load(file)
    shrr.TunedClassifier(**quick).fit(X, customers["churn"]).save(file)
    file.write_bytes(file.read_bytes()[:-10])
    with pytest.raises(ValueError, match="damaged"):
        shrr.load(file)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_can_predict(quick):
    X = np.random.default_rng(0).normal(size=(20_000, 2))
    model = shrr.TunedRegressor(**quick).fit(X[:200], X[:200, 0])
    here = model.predict(X)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(model.predict, [X]).get(timeout=60), here)


def test_a_warning_points_at_the_callers_line(customers, X, quick):
    model = shrr.TunedClassifier(**quick).fit(X, customers["churn"])
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.predict(X.assign(city="Atlantis"))
    assert [(it.category, it.filename) for it in caught if "Atlantis" in str(it.message)] == [
        (shrr.SearchWarning, __file__)
    ]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"budget": -1}, ValueError, "budget is -1"),
        ({"budget": "30s"}, ValueError, "budget is '30s'"),
        ({"budget": 1e-6}, shrr.NoResultError, "try budget="),
        ({"limits": {"pull": 5}}, ValueError, "did you mean pulls"),
        ({"limits": 5}, ValueError, "a dict of names and amounts"),
        ({"metric": "rmse"}, ValueError, "whose metrics are log-loss"),
        ({"metric": "precise"}, ValueError, "metric: .*`roc-auc`.*get_scorer_names"),
        ({"space": {"model": "forrest"}}, ValueError, '^the space.*"forest"'),
        ({"space": "absent.toml"}, ValueError, "no such file"),
        ({"keep": ["absent"]}, ValueError, "keep names 'absent'"),
        ({"n_jobs": 0}, ValueError, "n_jobs is 0"),
        ({"random_state": -1}, ValueError, "the seed is -1"),
    ],
)
def test_a_bad_option_is_an_ordinary_exception_and_leaves_no_model(options, error, message, customers, X, quick):
    model = shrr.TunedClassifier(**quick).fit(X, customers["churn"])
    with pytest.raises(error, match=message):
        model.set_params(**options).fit(X, customers["churn"])
    assert not hasattr(model, "best_params_")
