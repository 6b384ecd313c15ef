import pickle

import pytest
import shrr
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.linear_model import RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline


def arms_of(space):
    found = shrr.minimize(lambda params, seed: 0.0, space, limits={"pulls": 50}, deterministic=True)
    return sorted((arm.params for arm in found.arms), key=repr)


def test_a_function_gets_only_the_active_parameters_and_the_history_has_gaps():
    def loss(params, seed):
        assert ("momentum" in params) == (params["optimizer"] == "sgd")
        return (params["rate"] - 0.3) ** 2 + (params.get("momentum", 0.2) - 0.8) ** 2

    space = {
        "optimizer": ["adam", "sgd"],
        "rate": shrr.Range(0.0, 1.0),
        "momentum": shrr.Range(0.0, 1.0, when={"optimizer": "sgd"}),
    }
    found = shrr.minimize(loss, space, limits={"pulls": 40}, deterministic=True)
    assert found.best.params == pytest.approx({"optimizer": "sgd", "rate": 0.3, "momentum": 0.8}, abs=0.05)
    assert list(found.history["momentum"].isna()) == list(found.history["optimizer"] == "adam")


@pytest.mark.parametrize(
    ("values", "wanted", "active"),
    [
        ([True, False], True, [True]),
        ([None, 3, "3"], [None, 3], [None, 3]),
        ([(64,), (64, 64)], (64, 64), [(64, 64)]),
        (["a", "b", "c"], ("a", "c"), ["a", "c"]),
        ([min, max], max, [max]),
        (shrr.Range(1, 4), range(3, 5), [3, 4]),
    ],
)
def test_a_parent_may_have_any_values(values, wanted, active):
    arms = arms_of({"child": shrr.Choice([1], when={"parent": wanted}), "parent": values})
    assert [arm["parent"] for arm in arms if "child" in arm] == sorted(active, key=repr)


def test_in_a_nested_space_a_condition_names_a_sibling_or_a_whole_path():
    optimizer = {"name": ["adam", "sgd"], "nesterov": shrr.Choice([True], when={"name": "sgd"})}
    space = {"name": "net", "optimizer": optimizer, "warmup": shrr.Choice([5], when={"optimizer.name": "adam"})}
    assert arms_of(space) == [
        {"name": "net", "optimizer": {"name": "adam"}, "warmup": 5},
        {"name": "net", "optimizer": {"name": "sgd", "nesterov": True}},
    ]


def test_a_faulty_condition_is_named():
    with pytest.raises(ValueError, match='the condition of b can never hold for a = "z"'):
        arms_of({"a": ["x", "y"], "b": shrr.Choice([1], when={"a": "z"})})
    with pytest.raises(ValueError, match="the condition of a is circular"):
        arms_of({"a": shrr.Choice([1], when={"b": 1}), "b": shrr.Choice([1], when={"a": 1})})
    with pytest.raises(TypeError, match="when is 'sgd'"):
        shrr.Range(0, 1, when="sgd")
    with pytest.raises(TypeError, match="a is a Choice of 'adam'"):
        arms_of({"a": shrr.Choice("adam")})


def test_a_copy_of_search_cv_gives_each_step_of_a_pipeline_its_own_parameters_and_settles():
    ridge, knn = RidgeClassifier(), KNeighborsClassifier()
    space = {
        "model": [ridge, knn],
        "model__alpha": shrr.Choice([1e3, 1e4], when={"model": ridge}),
        "model__n_neighbors": shrr.Choice([5], when={"model": knn}),
    }
    search = clone(pickle.loads(pickle.dumps(shrr.SearchCV(Pipeline([("model", ridge)]), space, budget=600))))
    search.fit(*load_iris(return_X_y=True))
    assert list(search.best_params_) == ["model", "model__n_neighbors"]
    assert list(search.cv_results_["param_model__alpha"].mask) == [True, False, False]
    assert search.found_.stop == "requested"


def test_a_tuned_estimator_takes_conditions():
    space = {"model": "logistic", "penalty": ["l2", "none"], "c": shrr.Choice([0.1, 1.0], when={"penalty": "l2"})}
    model = shrr.TunedClassifier(space=space, limits={"pulls": 6}).fit(*load_iris(return_X_y=True))
    assert len(model.leaderboard_) == 3 and "logistic(penalty=none)" in list(model.leaderboard_["arm"])
