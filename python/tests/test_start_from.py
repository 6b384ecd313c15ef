import pytest
import shrr
from sklearn.datasets import load_iris
from sklearn.neighbors import KNeighborsClassifier


def loss(params, seed):
    return abs(params["x"] - 7) + (params["pick"] is max)


def test_a_function_starts_from_the_best_arm_of_an_earlier_run_moved_into_its_space(tmp_path):
    shrr.minimize(loss, {"x": [3, 7], "pick": [max, min]}, deterministic=True, out=tmp_path)
    with pytest.warns(shrr.SearchWarning, match="were changed in x"):
        found = shrr.minimize(loss, {"x": [50, 8], "pick": [abs, max, min]}, deterministic=True, start_from=tmp_path)
    assert found.pulls[0].params == {"x": 8, "pick": min}
    with pytest.raises(ValueError, match="`start_from`: there is no"):
        shrr.Study({"x": [1]}, start_from=tmp_path / "absent")


def test_search_cv_starts_from_an_earlier_search(tmp_path):
    X, y = load_iris(return_X_y=True)
    shrr.SearchCV(KNeighborsClassifier(), {"n_neighbors": [7, 90]}, cv=3, out=tmp_path).fit(X, y)
    later = shrr.SearchCV(KNeighborsClassifier(), {"n_neighbors": shrr.Range(1, 95)}, cv=3, n_iter=1)
    assert later.set_params(start_from=tmp_path).fit(X, y).best_params_ == {"n_neighbors": 7}


def test_an_estimator_keeps_to_its_models_and_starts_from_an_earlier_fit(tmp_path):
    X, y = load_iris(return_X_y=True)
    earlier = shrr.TunedClassifier(limits={"pulls": 10}, models=["knn"], out=tmp_path).fit(X, y)
    assert {arm.params["model"] for arm in earlier.found_.arms} == {"knn"}
    later = shrr.TunedClassifier(limits={"pulls": 2}, start_from=tmp_path, n_jobs=1).fit(X[10:], y[10:])
    assert later.found_.pulls[0].params == earlier.best_params_
