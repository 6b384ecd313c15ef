"""scikit-learn's own checks and tools."""

import numpy as np
import pytest
import shrr
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes, load_iris
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

WEIGHTS_ARE_NO_COPIES = "copies of a row fall on both sides of a random split, and a weighted row on one"


def checks_that_cannot_apply(estimator):
    if isinstance(estimator, shrr.SearchCV):
        return {"check_dtype_object": "a fit's TypeError is a failed pull, and all failing is a NoResultError"}
    return {
        "check_sample_weight_equivalence_on_dense_data": WEIGHTS_ARE_NO_COPIES,
        "check_sample_weight_equivalence_on_sparse_data": WEIGHTS_ARE_NO_COPIES,
    }


@parametrize_with_checks(
    [
        shrr.TunedClassifier(limits={"pulls": 8}),
        shrr.TunedRegressor(limits={"pulls": 8}),
        shrr.SearchCV(RidgeClassifier(), {"alpha": [0.1, 1.0]}, cv=2, n_iter=2),
    ],
    expected_failed_checks=checks_that_cannot_apply,
)
def test_estimator_check(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("kind", "load", "least"), [(shrr.TunedClassifier, load_iris, 0.9), (shrr.TunedRegressor, load_diabetes, 0.3)]
)
def test_a_pipeline_is_cross_validated(kind, load, least):
    pipeline = make_pipeline(StandardScaler(), kind(limits={"pulls": 8}))
    assert cross_val_score(pipeline, *load(return_X_y=True), cv=3, error_score="raise").mean() > least


def test_a_sparse_step_before_the_estimator_works_in_worker_processes(customers, quick):
    encoder = make_column_transformer((OneHotEncoder(), ["plan"]), sparse_threshold=1.0)
    pipeline = make_pipeline(encoder, shrr.TunedClassifier(**quick))
    scores = cross_val_score(pipeline, customers, customers["plan"] == "pro", cv=2, n_jobs=2, error_score="raise")
    np.testing.assert_array_equal(scores, 1.0)
