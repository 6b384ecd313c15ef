"""Bounds and trade-offs on the numbers that pulls report."""

import pickle

import pytest
import shrr
from sklearn.datasets import load_breast_cancer
from sklearn.dummy import DummyClassifier

SPACE = {"width": shrr.Range(1, 40)}
LIMITS = {"pulls": 30}


def train(params, seed):
    return {"score": 1 / params["width"], "size": params["width"] ** 2}


def test_the_winner_is_the_best_arm_within_the_bound():
    found = shrr.minimize(train, SPACE, limits=LIMITS, at_most={"size": 150})
    assert (found.best.params, found.best.reported, found.meets_bounds) == ({"width": 12}, {"size": 144}, True)
    assert list(found.leaderboard["meets_bounds"]) == [arm.params["width"] <= 12 for arm in found.arms]


def test_if_no_arm_meets_the_bound_a_warning_says_so_and_the_nearest_is_named():
    with pytest.warns(shrr.SearchWarning, match="no arm was shown to meet the bounds"):
        found = shrr.minimize(train, SPACE, limits=LIMITS, at_least={"size": 2000})
    assert (found.best.params, found.meets_bounds) == ({"width": 40}, False)


def test_a_study_finds_the_front():
    study = shrr.Study({"width": [1, 2, 3], "waste": [0, 1]}, trade_off="size", deterministic=True, maximize=True)
    for pull in study:
        study.tell(pull, {"score": pull.params["width"], "size": pull.params["width"] + pull.params["waste"]})
    found = pickle.loads(pickle.dumps(study.finish()))
    assert [arm.params for arm in found.front] == [{"width": width, "waste": 0} for width in (1, 2, 3)]
    assert found.front[-1].id == found.best.id


def test_a_misspelt_number_is_an_error_in_the_words_of_python():
    with pytest.raises(ValueError, match=r"`at_most`.*did you mean \"size\""):
        shrr.minimize(train, SPACE, limits=LIMITS, at_most={"sise": 1})


def test_search_cv_bounds_a_second_metric():
    X, y = load_breast_cancer(return_X_y=True)
    # Always guessing the rarer class is less accurate, but finds all of it.
    search = shrr.SearchCV(
        DummyClassifier(strategy="constant"),
        {"constant": [0, 1]},
        scoring=["accuracy", "recall"],
        refit="accuracy",
        at_least={"recall": 0.9},
        n_iter=4,
    )
    assert search.fit(X, 1 - y).best_params_ == {"constant": 1}
    with pytest.raises(ValueError, match="expected one of fit_time"):
        search.set_params(at_least={"f1": 0.9}).fit(X, y)
