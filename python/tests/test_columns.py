"""How the tuned estimators find the columns of X again, and the options that say what they hold."""

import copy
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shrr

RIDGE = {"space": {"model": "ridge", "alpha": 1e-6}, "limits": {"pulls": 2}}
VALUES = np.random.default_rng(0).normal(size=(200, 3)).round(2)
SUMS = VALUES @ [1, 10, 100]


def assert_fits(model, X, y):
    np.testing.assert_allclose(model.predict(X), y, atol=0.05)


def saved_and_loaded(model, folder):
    model.save(folder / "model.tune")
    return shrr.load(folder / "model.tune")


@pytest.mark.parametrize("labels", [[0, 1, 2], [7, 3, 5], pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)])])
def test_columns_with_labels_that_are_no_names_are_found_in_any_order(labels, tmp_path):
    frame = pd.DataFrame(VALUES, columns=labels)
    model = shrr.TunedRegressor(**RIDGE).fit(frame, SUMS)
    for each in model, saved_and_loaded(model, tmp_path):
        assert_fits(each, frame.iloc[:, ::-1], SUMS)
        assert_fits(each, VALUES, SUMS)
    with pytest.warns(shrr.SearchWarning, match="taken by position"):
        assert_fits(model, pd.DataFrame(VALUES, columns=[1, 2, 3]), SUMS)


def test_an_arrow_table_is_matched_by_name():
    table = pa.table(dict(zip("abc", VALUES.T, strict=True)))
    model = shrr.TunedRegressor(**RIDGE).fit(table, SUMS)
    assert list(model.feature_names_in_) == ["a", "b", "c"]
    assert_fits(model, table.select(["c", "a", "b"]), SUMS)


def test_an_arrow_table_scores_as_its_frame_does(customers, X, quick):
    scores = [shrr.TunedClassifier(**quick).fit(it, customers["churn"]).best_score_ for it in (X, pa.table(X))]
    assert scores[0] == scores[1]


def test_arrays_are_taken_once_the_names_are_cleared_as_shap_does(customers, X, quick):
    model = shrr.TunedClassifier(**quick).fit(X, customers["churn"])
    cleared = copy.deepcopy(model)
    cleared.feature_names_in_ = None
    np.testing.assert_array_equal(cleared.predict_proba(X.to_numpy()), model.predict_proba(X))


def test_a_loaded_model_knows_its_features(customers, X, quick, tmp_path):
    model = shrr.TunedRegressor(**quick).fit(X, customers["spend"], np.ones(300), np.arange(300) // 2)
    loaded = saved_and_loaded(model, tmp_path)
    assert (list(loaded.feature_names_in_), loaded.n_features_in_) == (list(X.columns), 8)
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        np.testing.assert_array_equal(loaded.predict(X.to_numpy()), model.predict(X))

    loaded = saved_and_loaded(shrr.TunedRegressor(**RIDGE).fit(VALUES, SUMS), tmp_path)
    assert loaded.n_features_in_ == 3 and not hasattr(loaded, "feature_names_in_")
    with pytest.raises(ValueError, match="expecting 3 features"):
        loaded.predict(np.ones((1, 4)))


def test_a_model_of_the_command_knows_every_column_but_the_target(tune, tmp_path):
    pd.DataFrame({"id": range(200), "y": SUMS, "a": VALUES[:, 0]}).to_csv(tmp_path / "train.csv", index=False)
    tune("train.csv", "--target", "y", "--limit", "pulls=1", "--out", "run")
    assert list(shrr.load(tmp_path / "run").feature_names_in_) == ["id", "a"]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_level_that_looks_missing_is_a_level(library, tune, tmp_path):
    regions, y = ["NA", "EU", None] * 40, [10.0, 20.0, 30.0] * 40
    text = pd.DataFrame({"region": regions, "x": VALUES[:120, 0]})
    X = (
        text.astype({"region": "category"})
        if library == "pandas"
        else pl.from_pandas(text).cast({"region": pl.Categorical})
    )
    model = shrr.TunedRegressor(**RIDGE).fit(X, y)
    assert_fits(model, X, y)
    assert_fits(saved_and_loaded(model, tmp_path), text, y)
    text.to_csv(tmp_path / "new.csv", index=False)
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(tune("predict", "model.tune", "new.csv"))).iloc[:, 0], y, atol=0.05
    )

    merged = [20.0] * 120
    assert_fits(model.fit(text.assign(x=1), y), text, merged)
    assert_fits(model.set_params(not_missing=["NA"]).fit(text, y), text, y)
    assert_fits(model.set_params(not_missing=(), missing="NA", drop="x").fit(X, y), X, merged)


@pytest.mark.parametrize(("order", "spelling"), [("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")])
def test_the_order_of_dates_is_given_and_remembered(order, spelling, tmp_path):
    days = pd.to_datetime([f"2024-{row % 12 + 1}-{row * 5 % 11 + 1}" for row in range(132)])
    X = pd.DataFrame({"day": days.strftime(spelling)})
    model = shrr.TunedRegressor(date_order=order, **RIDGE).fit(X, days.dayofyear)
    assert_fits(saved_and_loaded(model, tmp_path), X, days.dayofyear)
    assert_fits(model, pd.DataFrame({"day": days}), days.dayofyear)


def test_the_decimal_mark_is_given_and_remembered(tmp_path):
    amounts = np.arange(200) % 40 + 0.125
    X = pd.DataFrame({"amount": [str(amount).replace(".", ",") for amount in amounts], "x": VALUES[:, 0]})
    model = saved_and_loaded(shrr.TunedRegressor(decimal=",", **RIDGE).fit(X, amounts), tmp_path)
    assert_fits(model, X, amounts)
    assert_fits(model, X.assign(amount=amounts), amounts)


def test_a_missing_value_of_ones_own_spares_weights_and_groups():
    X = pd.DataFrame({"a": np.where(np.arange(200) % 4, VALUES[:, 0] + 10, 1)})
    model = shrr.TunedRegressor(missing=[1], **RIDGE).fit(X, SUMS + 0.001, np.ones(200), np.arange(200) // 2)
    assert model.found_.json["columns"][0]["gaps"] == 0.25 and model.found_.json["dataset"]["rows"] == 200
    assert [column["gaps"] for column in model.found_.json["columns"][1:]] == [0, 0]
    np.testing.assert_array_equal(*(model.predict(pd.DataFrame({"a": [it]})) for it in (1, np.nan)))


def test_options_give_the_scores_of_their_flags(customers, X, tune, tmp_path):
    rows = np.arange(300)
    X = X.assign(size=np.where(rows % 3, rows % 7, "big"), w=rows % 2 + 1).drop(columns="plan")
    X.assign(y=customers["churn"]).to_csv(tmp_path / "train.csv", index=False)
    (tmp_path / "space.toml").write_text("[[arms]]\nmodel = 'knn'\nk = [5, 15]")
    flags = "--drop city --numeric size --missing 3 --weight w --engine linfa --independent-splits --limit pulls=6"
    printed = tune(*f"train.csv --target y --space space.toml {flags} --format csv".split())
    options = {"drop": ["city"], "numeric": ["size"], "missing": [3], "weight": "w", "engine": "linfa"}
    space = {"model": "knn", "k": [5, 15]}
    model = shrr.TunedClassifier(space=space, limits={"pulls": 6}, independent_splits=True, **options)
    scores = model.fit(X, customers["churn"]).leaderboard_["score"]
    np.testing.assert_allclose(scores, pd.read_csv(io.StringIO(printed))["mean"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": ["absent"]}, "drop names 'absent'"),
        ({"date_order": "ymd"}, "date_order: .*`dmy` or `mdy`"),
        ({"decimal": ";"}, "decimal: .*`point` or `comma`"),
        ({"engine": "slow"}, "engine: .*`fast`"),
        ({"weight": "x1"}, "both sample_weight and weight"),
        ({"space": {"model": "knn", "k": None}}, "the space holds None"),
        ({"space": []}, "^the space: no arms"),
    ],
)
def test_a_bad_option_names_itself(options, message):
    with pytest.raises(ValueError, match=message):
        shrr.TunedRegressor(**{**RIDGE, **options}).fit(VALUES, SUMS, np.ones(200))
