"""One table gives one result, whatever form it comes in."""

import datetime
import decimal
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
import shrr
from scipy import sparse

WRITERS = {
    "pandas.parquet": lambda table, file: table.to_parquet(file, index=False),
    "polars.parquet": lambda table, file: pl.from_pandas(table).write_parquet(file),
    # A workbook has doubles only, and a person would have typed the short decimal.
    "book.xlsx": lambda table, file: table.astype({"ratio": str}).astype({"ratio": float}).to_excel(file, index=False),
}
FRAMES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.from_pandas,
}
KINDS = {"churn": shrr.TunedClassifier, "spend": shrr.TunedRegressor}


def scores(result):
    return [(arm["id"], arm["mean"], arm["pulls"]) for arm in result["arms"]]


@pytest.mark.parametrize("target", KINDS)
def test_every_form_of_a_table_gives_the_scores_of_its_csv(target, customers, X, tune, tmp_path):
    def scores_of_file(name):
        flags = ["--target", target, "--limit", "pulls=24", "--jobs", 2, "--format", "json"]
        return scores(json.loads(tune("--dataset", name, *flags)))

    table = X.assign(**{target: customers[target]})
    table.to_csv(tmp_path / "table.csv", index=False)
    expected = scores_of_file("table.csv")
    assert len({mean for _, mean, _ in expected}) > 5

    for name, convert in FRAMES.items():
        model = KINDS[target](limits={"pulls": 24}, n_jobs=2).fit(convert(X), convert(table)[target])
        assert scores(model.found_.json) == expected, name
    for name, write in WRITERS.items():
        write(table, tmp_path / name)
        assert scores_of_file(name) == expected, name


def rare_columns():
    """By name: a column of an unusual type, with a missing value in its second row."""
    steps = np.random.default_rng(0).integers(0, 12, 120)
    moments = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(steps * 37, unit="h"))
    columns = {
        "zoned": moments.dt.tz_localize("Asia/Tokyo"),
        "seconds": moments.dt.as_unit("s"),
        "nanoseconds": moments.dt.as_unit("ns"),
        "dates": moments.dt.date,
        "times": pd.Series([datetime.time(step, 30, 15, 250_000) for step in steps]),
        "decimals": pd.Series([decimal.Decimal(int(step)) / 10 for step in steps]),
        "booleans": pd.Series(steps > 5, dtype="boolean"),
        "long codes": pd.Series(steps + 2**62, dtype="Int64"),
        "unsigned codes": pd.Series(steps.astype("uint64") + 2**63, dtype="UInt64"),
        "numbers as text": pd.Series(steps).astype(str),
    }
    return steps, {name: column.mask(np.arange(120) == 1) for name, column in columns.items()}


@pytest.mark.parametrize("name", rare_columns()[1])
@pytest.mark.parametrize("form", ["pandas", "objects", "arrow", "polars"])
def test_a_rare_type_is_read_as_its_text_is(name, form, quick):
    steps, columns = rare_columns()
    frame = pd.DataFrame({"x": columns[name]})
    as_text = pd.DataFrame({"x": [None if pd.isna(cell) else str(cell) for cell in frame["x"]]})
    forms = {
        "pandas": lambda: frame,
        "objects": lambda: frame.astype(object),
        "arrow": lambda: pl.from_pandas(frame).to_pandas(use_pyarrow_extension_array=True),
        "polars": lambda: pl.from_pandas(frame),
    }
    of_text, typed = (shrr.TunedRegressor(**quick).fit(X, steps) for X in (as_text, forms[form]()))
    assert scores(typed.found_.json) == scores(of_text.found_.json)
    np.testing.assert_array_equal(of_text.predict(forms[form]()), of_text.predict(as_text))


def test_every_layout_of_an_array_gives_the_same_model(quick):
    X = np.random.default_rng(0).integers(0, 5, (100, 3)).astype(float)
    expected = shrr.TunedRegressor(**quick).fit(X, X.sum(axis=1)).predict(X)
    layouts = [np.asfortranarray(X), X.astype(">f8"), X.astype("int8"), X.astype("float16"), X.astype(object)]
    for layout in [*layouts, X.tolist(), sparse.coo_array(X), pd.DataFrame(X)]:
        np.testing.assert_array_equal(shrr.TunedRegressor(**quick).fit(layout, X.sum(axis=1)).predict(layout), expected)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame])
def test_a_duration_is_a_number_and_a_nested_column_is_left_out_and_named(convert, quick):
    minutes = np.arange(60) % 6
    frame = convert({"wait": [datetime.timedelta(minutes=int(it)) for it in minutes], "tags": [["a"]] * 60})
    with pytest.warns(shrr.SearchWarning, match="nested: 'tags'"):
        model = shrr.TunedRegressor(**quick).fit(frame, minutes)
    np.testing.assert_allclose(model.predict(pd.DataFrame({"wait": [120.0]})), 2, atol=0.2)


@pytest.mark.parametrize("frequency", ["Y", "Q", "Q-MAR", "M", "W", "D"])
def test_periods_are_read_as_their_labels_are(frequency, quick):
    steps = np.arange(90) % 30
    frame = pd.DataFrame({"when": pd.period_range("1968-01-01", periods=30, freq=frequency)[steps]})
    typed, of_text = (shrr.TunedRegressor(**quick).fit(X, steps) for X in (frame, frame.astype(str)))
    assert typed.found_.json["columns"][0]["type"] == ("number" if frequency == "Y" else "date")
    np.testing.assert_array_equal(typed.predict(frame.astype(str)), of_text.predict(frame))


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_times_that_lose_their_zone_get_a_warning_that_names_it(convert, quick):
    hours = np.random.default_rng(0).permutation(96)
    clock = pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, unit="h")
    zoned = convert(pd.DataFrame({"at": clock.tz_localize("Asia/Tokyo")}))
    model = shrr.TunedRegressor(**quick).fit(zoned, hours % 2)
    with pytest.warns(shrr.SearchWarning, match="had the time zone Asia/Tokyo"):
        model.predict(convert(pd.DataFrame({"at": clock})))


def test_text_names_the_columns_to_take_word_by_word(quick):
    notes = pd.DataFrame({"note": pd.Categorical(["very good", "very bad", "good enough", "bad enough"] * 20)})
    model = shrr.TunedClassifier(text=["note"], **quick).fit(notes, [1, 0] * 40)
    assert list(model.predict(pd.DataFrame({"note": ["so good", "so bad"]}))) == [1, 0]


def test_a_feature_may_have_the_name_of_the_target_or_the_weights(quick):
    values = np.arange(90) % 3
    frame = pd.DataFrame({"target": values, "sample_weight": 1.0 * (values == 0)})
    model = shrr.TunedClassifier(**quick).fit(frame, values, sample_weight=np.ones(90))
    np.testing.assert_array_equal(model.predict(frame), values)


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (pd.DataFrame(np.eye(4)[:, :2], columns=["a", "a"]), ValueError, "two columns are called 'a'"),
        (pl.LazyFrame({"a": [1, 2, 3, 4]}), TypeError, "collect"),
        (pd.DataFrame({"a": [1, 2, 3]}), ValueError, "one value for each of 3 rows"),
        (pd.DataFrame(index=range(4)), ValueError, "a feature"),
        (sparse.csr_array((100_000, 10_000)), ValueError, "2 GiB"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(X, error, message):
    with pytest.raises(error, match=message):
        shrr.TunedClassifier().fit(X, [0, 1, 0, 1])
