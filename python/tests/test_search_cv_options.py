"""What someone who changes only the class name relies on. The expected values are those of `RandomizedSearchCV`."""

import sys
import warnings

import cloudpickle
import numpy as np
import pytest
import shrr
from sklearn import config_context
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import FitFailedWarning, UnsetMetadataPassedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import get_scorer, make_scorer, r2_score
from sklearn.model_selection import GroupKFold, KFold, RandomizedSearchCV
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeRegressor

X, y = load_diabetes(return_X_y=True)
WEIGHTS = np.where(y > 200, 20.0, 1.0)
ALPHAS = {"alpha": [10.0, 0.01, 1.0]}
METRICS = ["r2", "neg_mean_absolute_error"]

pytestmark = pytest.mark.filterwarnings("ignore:The total space", "ignore:One or more of the")


def both(estimator, grid, data=(X, y), params=None, **options):
    """Fits each search, and checks that every attribute and column of theirs has the same value in ours."""
    ours, theirs = (
        search(estimator, grid, **{"cv": 3, **options}).fit(*data, **params or {})
        for search in (shrr.SearchCV, RandomizedSearchCV)
    )
    as_tried = np.argsort(ours.cv_results_["order_tried"])
    assert [ours.cv_results_["params"][row] for row in as_tried] == theirs.cv_results_["params"]
    for name, column in theirs.cv_results_.items():
        if name != "params":
            assert ours.cv_results_[name].dtype == column.dtype
        if "_test_" in name or "_train_" in name:
            np.testing.assert_allclose(ours.cv_results_[name][as_tried], column, err_msg=name)
    for name in ["best_params_", "best_score_", "n_splits_", "multimetric_"]:
        assert getattr(ours, name, None) == pytest.approx(getattr(theirs, name, None)), name
    return ours, theirs


def two_metrics(model, X, y):
    return {name: get_scorer(name)(model, X, y) for name in METRICS}


@pytest.mark.parametrize("refit", [METRICS[1], False, lambda results: results["mean_test_r2"].argmin()])
@pytest.mark.parametrize("scoring", [METRICS, tuple(METRICS), {name: name for name in METRICS}, two_metrics])
def test_several_metrics_work_in_every_form(scoring, refit):
    ours, theirs = both(Ridge(), ALPHAS, scoring=scoring, refit=refit, return_train_score=True, pre_dispatch=1)
    if isinstance(refit, str):
        assert ours.score(X, y) == theirs.score(X, y) == ours.scorer_(ours, X, y)[refit]
    assert callable(scoring) or list(ours.scorer_) == list(theirs.scorer_)


@pytest.mark.parametrize("scoring", [METRICS, two_metrics])
def test_refit_must_name_one_of_several_metrics(scoring):
    with pytest.raises(ValueError, match="refit must be set"):
        shrr.SearchCV(Ridge(), ALPHAS, scoring=scoring, budget=600).fit(X, y)


def test_a_function_as_refit_chooses_among_whole_passes_in_the_order_tried():
    search = shrr.SearchCV(Ridge(), ALPHAS, refit=lambda results: 2).fit(X, y)
    assert search.best_index_ == 2 and search.best_estimator_.alpha == 1.0
    splits = [search.cv_results_[f"split{split}_test_score"] for split in range(5)]
    assert search.cv_results_["mean_test_score"] == pytest.approx(np.mean(splits, axis=0))


@pytest.mark.parametrize("cv", [3, None])
def test_ties_share_a_rank_and_go_to_the_first_listed(cv):
    grid, data = {"C": [1e-3, 1.0], "cache_size": [300, 100, 200]}, load_iris(return_X_y=True)
    for seed in range(3):
        search = shrr.SearchCV(SVC(), grid, cv=cv, random_state=seed).fit(*data)
        assert search.best_params_ == search.found_.best.params == {"C": 1.0, "cache_size": 300}
        assert list(search.cv_results_["rank_test_score"]) == [1, 1, 1, 4, 4, 4]


@pytest.mark.parametrize("error_score", [np.nan, -5])
def test_a_fit_that_fails_gets_the_error_score(error_score):
    with pytest.warns(FitFailedWarning, match="3 fits failed out of a total of 9") as caught:
        both(Ridge(), {"alpha": [1.0, -1.0, 0.1]}, error_score=error_score, return_train_score=True)
    assert [warning.category for warning in caught].count(FitFailedWarning) == 2


def test_a_metric_that_fails_leaves_the_others():
    scoring = {"r2": "r2", "broken": lambda model, X, y: 1 / 0}
    with warnings.catch_warnings(record=True, action="always") as caught:
        both(Ridge(), ALPHAS, scoring=scoring, refit="r2", error_score=0)
    assert any("ZeroDivisionError" in str(it.message) for it in caught if it.category is shrr.SearchWarning)


@pytest.mark.parametrize("n_jobs", [None, 1])
def test_error_score_raise_gives_the_estimators_own_exception(n_jobs):
    with pytest.raises(TypeError, match="unexpected keyword argument 'spam'"):
        shrr.SearchCV(Ridge(), ALPHAS, error_score="raise", n_jobs=n_jobs).fit(X, y, spam=1)


def test_there_is_no_winner_if_every_fit_failed_with_a_score():
    with pytest.raises(shrr.NoResultError, match="'alpha' parameter"):
        shrr.SearchCV(Ridge(), {"alpha": [-1.0, -2.0]}, error_score=0).fit(X, y)


@pytest.mark.parametrize(
    ("option", "value"), [("error_score", "ignore"), ("verbose", "yes"), ("n_iter", 0), ("callback", 3), ("cv", [])]
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises((ValueError, TypeError), match=f"^{option} "):
        shrr.SearchCV(Ridge(), ALPHAS, **{option: value}).fit(X, y)


def test_weights_reach_the_scorer():
    tree, grid = DecisionTreeRegressor(random_state=0), {"max_depth": [1, 2, 3, 4]}
    ours, theirs = both(tree, grid, params={"sample_weight": WEIGHTS})
    assert ours.score(X, y, sample_weight=WEIGHTS) == r2_score(y, theirs.predict(X), sample_weight=WEIGHTS)


@pytest.mark.parametrize(("to_fit", "to_score"), [(True, False), (False, True), ("for_fit", "for_score")])
def test_metadata_goes_where_it_is_requested(to_fit, to_score):
    params = {"for_fit": WEIGHTS, "for_score": 1 / WEIGHTS} if to_fit == "for_fit" else {"sample_weight": WEIGHTS}
    with config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight=to_fit)
        scorer = make_scorer(r2_score).set_score_request(sample_weight=to_score)
        groups = np.arange(len(y)) % 7
        ours, theirs = both(ridge, ALPHAS, params={**params, "groups": groups}, scoring=scorer, cv=GroupKFold(3))
        params.pop("for_fit" if to_score else "sample_weight", None)
        assert ours.score(X, y, **params) == theirs.score(X, y, **params)


def test_with_routing_the_default_folds_take_groups_and_unrequested_weights_are_refused():
    groups, search = np.arange(len(y)) % 7, shrr.SearchCV(Ridge(), ALPHAS, n_iter=3)
    unrouted = search.fit(X, y, groups=groups).best_score_
    with config_context(enable_metadata_routing=True):
        assert search.fit(X, y, groups=groups).best_score_ == unrouted != search.fit(X, y).best_score_
        with pytest.raises(UnsetMetadataPassedError):
            search.fit(X, y, sample_weight=WEIGHTS)


def test_a_precomputed_kernel_is_split_by_rows_and_columns():
    X, y = load_iris(return_X_y=True)
    both(SVC(kernel="precomputed"), {"C": [1e-3, 1.0]}, data=(X @ X.T, y))


@pytest.mark.parametrize(
    ("verbose", "lines", "has_scores"), [(0, 0, False), (1, 1, False), (2, 7, False), (3, 7, True)]
)
def test_verbose_prints_a_summary_then_fits_then_scores(verbose, lines, has_scores, capsys):
    shrr.SearchCV(Ridge(), ALPHAS, cv=2, verbose=verbose).fit(X, y)
    train, test = next(KFold(2).split(X))
    score = Ridge(alpha=10).fit(X[train], y[train]).score(X[test], y[test])
    printed = capsys.readouterr().out
    assert (printed.count("\n"), f"[split 0] alpha=10.0; score={score:.3f}" in printed) == (lines, has_scores)


class Log:
    """A callback that writes to a file, which workers can do too."""

    max_propagation_depth = None

    def __init__(self, file):
        self.file = file

    def setup(self, estimator, context):
        self.file.write_text("")

    def on_fit_task_begin(self, estimator, context):
        pass

    def on_fit_task_end(self, estimator, context):
        with self.file.open("a") as writer:
            print(type(estimator).__name__.removeprefix("Randomized"), context.task_name, file=writer)

    def teardown(self, estimator, context):
        self.lines = sorted(self.file.read_text().splitlines())


@pytest.mark.parametrize("n_jobs", [None, 1])
def test_scikit_learns_callbacks_hear_the_same_tasks(n_jobs, tmp_path):
    pytest.importorskip("sklearn.callback")
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    ours, theirs = Log(tmp_path / "ours"), Log(tmp_path / "theirs")
    for search, log in (shrr.SearchCV, ours), (RandomizedSearchCV, theirs):
        search = search(LogisticRegression(tol=0.1), {"C": [0.1, 1.0]}, cv=2, n_jobs=n_jobs)
        search.set_callbacks(log).fit(X, y > 150)
    assert ours.lines == theirs.lines and "SearchCV search" in ours.lines
