import itertools
import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import shrr
from scipy.stats import loguniform
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.cluster import KMeans
from sklearn.datasets import load_diabetes, load_iris, load_wine
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

WINE = load_wine(return_X_y=True)
DIABETES = load_diabetes(return_X_y=True)


def without_times(results):
    return {name: list(column) for name, column in results.items() if not name.endswith("_time")}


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
    with pytest.warns(UserWarning) as caught:
        search = shrr.SearchCV(SVC(), {"C": [-1.0, 1.0]}, n_iter=2).fit(*WINE)
    causes = {warning.category for warning in caught if "'C' parameter" in str(warning.message)}
    assert {warning.filename for warning in caught if warning.category is shrr.SearchWarning} == {__file__}
    assert causes == {shrr.SearchWarning, FitFailedWarning}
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


def test_the_best_score_rests_on_whole_passes():
    # Each row is its own target, so the mean target of the test rows is 49.5 over a whole pass, and on no stray folds.
    X, y = np.zeros((100, 1)), np.arange(100.0)

    def scoring(model, X, y):
        return y.mean() - model.alpha

    for seed in range(5):
        search = shrr.SearchCV(Ridge(), {"alpha": shrr.Range(0.1, 9.0)}, n_iter=4, scoring=scoring, random_state=seed)
        assert search.fit(X, y).best_score_ == pytest.approx(49.5 - search.best_params_["alpha"])


def test_ridge_on_diabetes_scores_as_in_a_randomized_search():
    space = {"alpha": loguniform(1e-4, 10)}
    theirs = RandomizedSearchCV(Ridge(), space, random_state=0).fit(*DIABETES).best_score_
    ours = [shrr.SearchCV(Ridge(), space, n_iter=10, random_state=seed).fit(*DIABETES).best_score_ for seed in range(8)]
    assert ours == pytest.approx([theirs] * 8, abs=0.025)


@pytest.mark.filterwarnings("error::shrr.SearchWarning")
@pytest.mark.parametrize("cv", [None, 3])
def test_too_few_pulls_for_a_grid_take_a_sample_that_depends_on_the_seed(cv):
    grid = {"max_depth": list(range(1, 9)), "min_samples_leaf": [1, 2, 3, 4, 5, 6]}
    tree, n_iter = DecisionTreeClassifier(random_state=0), 10 if cv else 2
    searches = [shrr.SearchCV(tree, grid, n_iter=n_iter, cv=cv, random_state=seed).fit(*WINE) for seed in (0, 1)]
    for search in searches:
        # The grid's first ten rows have depths of 1 and 2 alone.
        assert len(search.cv_results_["params"]) == 10 and len(set(search.cv_results_["param_max_depth"])) >= 6
    assert len({frozenset(search.found_.history["arm"]) for search in searches}) == 2


@pytest.mark.parametrize(
    ("alphas", "options", "pulls"),
    [([0.01, 10.0, 100.0], {}, 15), ([0.01, 10.0, 100.0], {"limits": {"pulls": 30}}, 30), ([1e-9, 2e-9], {}, 10)],
    ids=["clear gaps", "a limit on pulls", "gaps that do not matter"],
)
def test_a_settled_grid_ends_after_one_pass(alphas, options, pulls):
    search = shrr.SearchCV(Ridge(), {"alpha": alphas}, budget=600, **options).fit(*DIABETES)
    assert search.found_.used["pulls"] == pulls and search.best_params_["alpha"] < 1


def test_close_rivals_get_ten_passes_and_no_more():
    signs = {1: itertools.cycle([1, -1]), 2: itertools.cycle([-1, 1])}
    search = shrr.SearchCV(Ridge(), {"alpha": [1, 2]}, budget=600, scoring=lambda model, X, y: next(signs[model.alpha]))
    assert search.fit(*DIABETES).cv_results_["pulls"].max() == 50


def test_the_winner_comes_first_and_a_column_has_the_order_tried():
    search = shrr.SearchCV(Ridge(), {"alpha": [10.0, 0.1, 100.0]}, cv=3).fit(*DIABETES)
    assert list(search.cv_results_["param_alpha"]) == [0.1, 10, 100]
    assert list(search.cv_results_["order_tried"]) == [1, 0, 2]


@pytest.mark.parametrize(("cv", "n_jobs"), [(None, None), (3, 1)])
def test_a_resumed_search_ends_as_an_unbroken_one(cv, n_jobs, tmp_path):
    space, heard = {"alpha": [-1.0, 0.01, 0.1, 1.0, 10.0]}, []
    search = shrr.SearchCV(Ridge(), space, limits={"pulls": 20}, cv=cv, return_train_score=True)

    def stop_at_the_third(pull):
        heard.append(pull.arm)
        return len(heard) == 3

    with warnings.catch_warnings(action="ignore"):
        unbroken = clone(search).fit(*DIABETES)
        search.set_params(out=tmp_path, resume=True, callback=stop_at_the_third).fit(*DIABETES)
        assert search.found_.used["pulls"] == 3
        search.set_params(n_jobs=n_jobs).fit(*DIABETES)
    assert heard == list(unbroken.found_.history["arm"])
    np.testing.assert_equal(without_times(search.cv_results_), without_times(unbroken.cv_results_))


def test_a_settled_search_is_resumed_without_a_pull(tmp_path):
    search = shrr.SearchCV(Ridge(), {"alpha": [0.01, 100.0]}, budget=600, out=tmp_path, resume=True)
    assert [search.fit(*DIABETES).found_.used["pulls"] for _ in range(2)] == [10, 10]


def test_a_run_is_resumed_by_another_process_but_not_with_other_data_or_options(tmp_path):
    program = """
import shrr, sklearn.datasets, sklearn.linear_model, sklearn.pipeline, sklearn.preprocessing
X, y = sklearn.datasets.load_diabetes(return_X_y=True, as_frame=True)
steps = sklearn.preprocessing.FunctionTransformer(lambda X: 2 * X), sklearn.linear_model.Ridge()
search = shrr.SearchCV(sklearn.pipeline.make_pipeline(*steps), {"ridge__alpha": [1, 2]}, cv=2, out=out, resume=True)
search.set_params(scoring=lambda model, X, y: model.score(X, y), callback=heard.append).fit(X, y)
"""
    subprocess.run([sys.executable, "-c", f"out, heard = {str(tmp_path)!r}, []{program}"], check=True)
    names = {"out": tmp_path, "heard": []}
    exec(program, names)  # noqa: S102
    search, X, y = names["search"], names["X"], names["y"]
    assert names["heard"] == [] and search.found_.used["pulls"] == 2
    with pytest.raises(ValueError, match="the data"):
        search.fit(X, y + 1)
    changes = {
        "the splitting": {"cv": 3},
        "the scoring": {"scoring": "r2"},
        "the estimator": {"estimator__ridge__tol": 1},
    }
    for difference, change in changes.items():
        with pytest.raises(ValueError, match=difference):
            clone(search).set_params(**change).fit(X, y)
    assert search.set_params(resume=False, force=True).fit(X, y + 1).found_.used["pulls"] == len(names["heard"]) == 2


def test_a_clone_shares_the_executor_and_a_pickle_leaves_it_out(capsys):
    space = {"alpha": [0.1, 10.0]}
    with ThreadPoolExecutor(2) as pool:
        search = clone(shrr.SearchCV(Ridge(), space, cv=3, executor=pool, progress=True)).fit(*DIABETES)
    assert search.executor is pool and "2 pulls" in capsys.readouterr().err
    assert search.best_score_ == pytest.approx(GridSearchCV(Ridge(), space, cv=3).fit(*DIABETES).best_score_)
    assert pickle.loads(pickle.dumps(search)).executor is None


def test_a_pickle_of_version_0_2_still_works():
    with warnings.catch_warnings(action="ignore"):
        search = pickle.loads(Path(__file__).with_name("search-cv-0.2.pickle").read_bytes())
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    ridge = Ridge(alpha=0.1).fit(X, y)
    assert search.predict(X) == pytest.approx(ridge.predict(X))
    assert search.score(X, y) == pytest.approx(ridge.score(X, y))
    assert (search.n_splits_, search.multimetric_, list(search.feature_names_in_)) == (3, True, list(X))
    assert "refit='r2'" in repr(search) and "Best: Ridge(alpha=0.1)" in search._repr_mimebundle_()["text/html"]
    before = search.best_score_
    assert clone(search).fit(X, y).best_score_ == search.fit(X, y).best_score_ == pytest.approx(before)
