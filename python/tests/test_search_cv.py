import pickle
import time
import warnings

import numpy as np
import pytest
import shrr
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris, load_wine
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

WINE = load_wine(return_X_y=True)


def test_with_a_cv_the_scores_are_scikit_learns():
    grid = {"C": [0.01, 1.0, 100.0], "kernel": ["rbf", "sigmoid"]}
    options = {"cv": 3, "scoring": ["accuracy", "f1_macro"], "refit": "f1_macro"}
    ours, theirs = (search(SVC(), grid, **options).fit(*WINE) for search in (shrr.SearchCV, GridSearchCV))
    assert (ours.best_params_, ours.best_score_) == (theirs.best_params_, pytest.approx(theirs.best_score_))
    assert ours.score(*WINE) == theirs.score(*WINE)
    assert set(theirs.cv_results_) <= set(ours.cv_results_)
    rows = [theirs.cv_results_["params"].index(params) for params in ours.cv_results_["params"]]
    for column in ["mean_test_accuracy", "mean_test_f1_macro", "std_test_f1_macro", "split2_test_accuracy", "param_C"]:
        assert list(ours.cv_results_[column]) == pytest.approx(list(theirs.cv_results_[column][rows]))


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_steps_and_ranges_of_a_pipeline_are_searched(n_jobs):
    pipeline = Pipeline([("scale", "passthrough"), ("model", SVC())])
    space = [
        {"scale": [StandardScaler(), None], "model__C": shrr.Range(0.1, 10.0, log=True)},
        {"model": [KNeighborsClassifier()], "model__n_neighbors": shrr.Range(1, 30)},
    ]
    search = shrr.SearchCV(pipeline, space, n_iter=8, n_jobs=n_jobs).fit(*WINE)
    results = search.cv_results_
    assert isinstance(search.best_params_["scale"], StandardScaler) and search.best_score_ > 0.9
    assert (results["params"][search.best_index_], results["mean_test_score"][0]) == (
        search.best_params_,
        search.best_score_,
    )
    assert results["pulls"].sum() == 40 and results["param_scale"].mask.any()
    assert not hasattr(space[0]["scale"][0], "mean_")
    assert pickle.loads(pickle.dumps(search)).score(*WINE) > 0.95


def test_a_search_offers_what_its_estimator_does():
    X, y = load_iris(return_X_y=True)
    search = shrr.SearchCV(LogisticRegression(max_iter=500), {"C": [1e-6, 1.0]}, n_iter=2, scoring="neg_log_loss")
    assert cross_val_score(search, X, y, cv=3, scoring="roc_auc_ovr").min() > 0.95
    assert not hasattr(search, "transform") and not hasattr(search.set_params(refit=False), "predict")
    assert search.fit(X, y).best_params_ == {"C": 1.0} and not hasattr(search, "best_estimator_")
    assert shrr.SearchCV(KMeans(n_init=1), {"n_clusters": [1, 4]}, n_iter=2).fit(X).transform(X).shape == (150, 4)


def test_groups_and_fit_parameters_reach_the_folds():
    random = np.random.default_rng(0)
    patient = np.repeat(np.arange(100), 6)
    X, y = random.normal(size=(100, 3))[patient], random.integers(0, 2, 100)[patient]
    search = shrr.SearchCV(KNeighborsClassifier(), {"n_neighbors": [1]}, n_iter=2)
    assert search.fit(X, y).best_score_ > 0.95 and search.fit(X, y, groups=patient).best_score_ < 0.65

    search = shrr.SearchCV(DummyRegressor(), {}, n_iter=1, scoring=lambda model, X, y: model.constant_.item())
    assert search.fit(X, y, sample_weight=y).best_score_ == search.predict(X)[0] == 1


def test_a_fit_that_fails_ranks_last():
    with pytest.warns(shrr.SearchWarning, match="'C' parameter"):
        search = shrr.SearchCV(SVC(), {"C": [-1.0, 1.0]}, n_iter=2).fit(*WINE)
    assert search.cv_results_["status"] == ["winner", "failed"] and np.isnan(search.cv_results_["mean_test_score"][1])
    with pytest.raises(shrr.NoResultError, match="Invalid parameter 'c'"):
        shrr.SearchCV(SVC(), {"c": [1.0]}).fit(*WINE)


def test_a_fit_that_overruns_in_a_worker_is_ended():
    class Sleeper(RegressorMixin, BaseEstimator):
        def __init__(self, seconds=0):
            self.seconds = seconds

        def fit(self, X, y):
            time.sleep(self.seconds)
            return self

        def predict(self, X):
            return X[:, 0]

    search = shrr.SearchCV(Sleeper(), {"seconds": [600, 0]}, limits={"pulls": 2}, n_jobs=1, pull_timeout=2).fit(*WINE)
    assert search.best_params_ == {"seconds": 0} and "timed out" in search.found_.arms[1].cause


def test_a_poor_arm_does_not_win_by_missing_the_folds_on_which_every_arm_fails():
    rng = np.random.default_rng(0)
    levels = rng.integers(8, size=200)
    X, y = levels.reshape(-1, 1), levels % 2
    model = Pipeline([("encode", OneHotEncoder()), ("tree", DecisionTreeClassifier(random_state=0))])
    for row in range(10):
        # A level that occurs once is unknown to the encoder in one fold of every five.
        rare = np.where(np.arange(200).reshape(-1, 1) == row, 99, X)
        search = shrr.SearchCV(model, {"tree__max_depth": [1, 2, 3, 8]}, limits={"pulls": 40}, random_state=1)
        with warnings.catch_warnings(action="ignore"):
            search.fit(rare, y)
        assert (search.best_params_, search.best_score_) == ({"tree__max_depth": 8}, 1.0)
