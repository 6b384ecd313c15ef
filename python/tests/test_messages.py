"""Errors say what is wrong and where, and messages name options as Python has them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shrr

FRAME = pd.DataFrame({"shop": np.arange(60) % 3, "size": np.arange(60) * 7 % 11})
LABELS = np.arange(60) % 2


@pytest.mark.parametrize(
    ("options", "X", "y", "kind", "message"),
    [
        ({"group_by": "shops"}, FRAME, LABELS, "missing-column", 'did you mean group_by="shop"?'),
        ({"order_by": "shop"}, FRAME, LABELS, "unsuitable", 'too few distinct times for order_by="shop": the search'),
        ({"metric": "rmse"}, FRAME, LABELS, "invalid-option", 'metric="rmse": predicting'),
        ({"metric": "rmse"}, FRAME, LABELS, "invalid-option", "or pass the data to TunedRegressor"),
        ({}, FRAME, ["a --keep b"] * 60, "unsuitable", '"a --keep b" in every row, and a classifier needs two classes'),
        ({}, FRAME, [1] * 60, "unsuitable", "; check `y`"),
        (
            {},
            FRAME.assign(day=["01/02/2024", "03/04/2024"] * 30),
            LABELS,
            "ambiguous",
            'pass date_order="dmy" or date_order="mdy"',
        ),
        ({"space": {"model": "forrest"}}, FRAME, LABELS, "malformed", '"forest"'),
    ],
)
def test_an_error_in_memory_has_a_kind_and_names_pythons_option(options, X, y, kind, message):
    with pytest.raises(shrr.DataError) as raised:
        shrr.TunedClassifier(limits={"pulls": 1}, **options).fit(X, y)
    assert message in str(raised.value)
    assert (raised.value.kind, raised.value.file, raised.value.line) == (kind, None, None)


def test_an_error_in_a_file_is_a_value_error_that_keeps_its_place_in_a_pickle(tmp_path):
    file = tmp_path / "space.toml"
    file.write_text("\n[[arms]]\nmodel = 'forrest'")
    with pytest.raises(ValueError, match="line 2") as raised:
        shrr.TunedClassifier(space=file).fit(FRAME, LABELS)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (str(error), error.kind, error.file, error.line) == (str(raised.value), "malformed", file, 2)


def test_warnings_and_notes_name_pythons_options_and_the_json_the_commands():
    rows = np.arange(400)
    frame = pd.DataFrame({"patient": rows // 10, "size": rows * 7 % 11, "same": 1})
    with pytest.warns(shrr.SearchWarning) as heard:
        model = shrr.TunedClassifier(space="compact", limits={"pulls": 1}).fit(frame, rows // 10 % 2)
    warnings = "\n".join(str(warning.message) for warning in heard)
    assert 'pass group_by="patient"' in warnings
    assert 'limits={"pulls": ' in warnings
    assert "(`keep` overrides)" in "\n".join(model.notes_)
    assert 'pass --group-by "patient"' in "\n".join(model.found_.json["warnings"])


def test_a_flag_in_a_functions_own_failure_stays_as_it_is():
    def loss(params, seed):
        if params["x"] == 1:
            raise RuntimeError("train.py has no --metric loss2")
        return 0.0

    with pytest.warns(shrr.SearchWarning) as heard:
        shrr.minimize(loss, {"x": [1, 2]}, limits={"pulls": 20}, deterministic=True)
    assert any("train.py has no --metric loss2" in str(warning.message) for warning in heard)
