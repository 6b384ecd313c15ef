"""A scikit-learn scorer as the metric of the tuned estimators."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import shrr
from sklearn.base import clone
from sklearn.metrics import fbeta_score, get_scorer, make_scorer, mean_pinball_loss

KNN = {"space": {"model": "knn", "k": [1, 25]}, "limits": {"pulls": 8}}
LOGISTIC = {"space": {"model": "logistic"}, "limits": {"pulls": 8}}


@pytest.fixture
def chances():
    """One column, which is the chance that the row is True."""
    random = np.random.default_rng(0)
    x = random.random(1500)
    return pd.DataFrame({"x": x}), random.random(1500) < x


def cost_of_mistakes(truth, predicted):
    return np.mean(9 * ((truth == 10) & (predicted == 9)) + ((truth == 9) & (predicted == 10)))


@pytest.mark.parametrize("splits", [{}, {"group_by": "calls"}, {"order_by": "joined"}])
@pytest.mark.parametrize(
    ("kind", "target", "scorer", "own", "sign"),
    [
        (shrr.TunedRegressor, "spend", "neg_mean_absolute_error", "mae", -1),
        (shrr.TunedClassifier, "churn", "neg_brier_score", "brier", -1),
        (shrr.TunedClassifier, "churn", get_scorer("roc_auc"), "roc_auc", 1),
    ],
)
def test_a_scorer_gives_the_figures_of_its_built_in_twin(kind, target, scorer, own, sign, splits, customers, X):
    y = customers[target] if target == "spend" else customers[target] == "Yes"
    weights = np.arange(len(y)) % 4
    ours, theirs = (kind(metric=it, holdout=0.2, **KNN, **splits).fit(X, y, weights) for it in (scorer, own))
    assert ours.best_params_ == theirs.best_params_
    assert ours.best_score_ == pytest.approx(sign * theirs.best_score_)
    result = ours.found_.json
    assert result["holdout"]["score"] == pytest.approx(sign * theirs.found_.json["holdout"]["score"])
    assert result["metrics"][ours.found_.metric] == pytest.approx(result["holdout"]["score"])


@pytest.mark.parametrize(
    ("name", "meaning"), [("f1", "macro-f1"), ("accuracy", "accuracy"), ("average_precision", "average-precision")]
)
def test_a_built_in_name_comes_before_scikit_learns(name, meaning, chances):
    assert shrr.TunedClassifier(metric=name, **KNN).fit(*chances).found_.metric == meaning


def test_the_scorer_decides_the_winner(chances):
    def roughness(estimator, X, y):
        return estimator.predict_proba(X)[:, 1].std()

    assert shrr.TunedClassifier(metric="neg_log_loss", **KNN).fit(*chances).best_params_["k"] == 25
    assert shrr.TunedClassifier(metric=roughness, **KNN).fit(*chances).best_params_["k"] == 1


@pytest.mark.parametrize("ensemble", [False, True])
def test_costs_move_the_decision_rule_and_the_model_keeps_it(ensemble, chances):
    # A miss costs nine false alarms, so 10 is the cheaper answer from a chance of 0.1.
    X, y = chances[0], np.where(chances[1], 10, 9)
    scorer = make_scorer(cost_of_mistakes, greater_is_better=False)
    model = clone(shrr.TunedClassifier(metric=scorer, ensemble=ensemble, **LOGISTIC)).fit(X, y)
    assert model.found_.metric == "neg_cost_of_mistakes"
    assert list(pickle.loads(pickle.dumps(model)).predict(pd.DataFrame({"x": [-0.3, 0.3]}))) == [9, 10]
    assert model.best_score_ == pytest.approx(-0.45, abs=0.05)
    assert model.found_.json["guess"] == pytest.approx(-np.mean(y == 9), abs=0.01)


def test_the_scorer_sees_the_users_labels_rows_and_weights():
    rows = np.arange(120)
    X = pd.DataFrame({"x": rows % 3 + rows / 1000}, index=rows + 500)
    y, agreements = pd.Series(np.array(["10", "9", "007"])[rows % 3], index=X.index), []

    def scorer(estimator, part, truth, sample_weight):
        agreements.append(truth.equals(y[part.index]) and list(estimator.classes_) == ["007", "10", "9"])
        is_right = estimator.classes_[estimator.predict_proba(part).argmax(axis=1)] == truth
        agreements.append((sample_weight == 1).all() or (sample_weight == (part.index - 500) % 7 * 1e6).all())
        return np.average(is_right, weights=sample_weight)

    model = shrr.TunedClassifier(metric=scorer, **KNN).fit(X, y, sample_weight=rows % 7 * 1e6)
    assert model.best_score_ == 1 and all(agreements) and len(agreements) > 16


def test_the_scorer_decides_the_blend(chances):
    def roughness(estimator, X, y):
        return estimator.predict(X).std()

    X, y = chances[0], chances[0]["x"] + chances[1]
    heaviest = [
        shrr.TunedRegressor(metric=it, ensemble=True, **KNN).fit(X, y).found_.json["ensemble"]["members"][0]
        for it in ("rmse", roughness)
    ]
    assert [member["id"] for member in heaviest] == ["knn(k=25)", "knn(k=1)"] and heaviest[1]["weight"] == 1


def test_a_rule_is_found_for_each_of_several_classes():
    # The column says nothing, and the classes are equally common. Only the prices make "b" the answer.
    X, y = np.random.default_rng(0).random((900, 1)), np.tile(["a", "b", "c"], 300)
    scorer = make_scorer(lambda truth, predicted: np.mean((truth == predicted) * np.where(truth == "b", 5, 1)))
    assert np.mean(shrr.TunedClassifier(metric=scorer, **LOGISTIC).fit(X, y).predict(X) == "b") > 0.95


def test_guessing_takes_the_constant_that_suits_the_scorer():
    # The pinball loss at 0.9 of a uniform number is 0.045 for its 0.9 quantile, and 0.125 for its mean.
    random = np.random.default_rng(0)
    scorer = make_scorer(mean_pinball_loss, alpha=0.9, greater_is_better=False)
    model = shrr.TunedRegressor(metric=scorer, **KNN).fit(random.random((2000, 1)), random.random(2000))
    assert model.found_.metric == "neg_mean_pinball_loss(alpha=0.9)"
    assert model.found_.json["guess"] == pytest.approx(-0.045, abs=0.003)
    assert model.found_.json["beats_guess"] is False


@pytest.mark.parametrize("metric", ["f1_macro", "matthews_corrcoef", make_scorer(fbeta_score, beta=2)])
def test_noise_does_not_beat_guessing(metric, chances):
    X, y = chances
    assert shrr.TunedClassifier(metric=metric, **LOGISTIC).fit(X, y[::-1]).found_.json["beats_guess"] is False


def test_a_signal_beats_guessing_and_its_column_matters(chances):
    model = shrr.TunedClassifier(metric="matthews_corrcoef", strategy="ucb", **LOGISTIC).fit(*chances)
    assert model.found_.json["beats_guess"] is True
    # The best rule is right for three rows in four, which is a correlation of 0.5. A shuffle takes it to 0.
    assert model.importance_["loss_increase"]["x"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("metric", "error", "message"),
    [
        ("precision", ValueError, "the metric precision cannot score these data: pos_label=1"),
        ("neg_mean_squared_error", ValueError, "cannot score these data"),
        (fbeta_score, ValueError, "needs sklearn.metrics.make_scorer"),
        (lambda estimator, X, y: estimator.predict(X[:5]), ValueError, "only the very X"),
        (lambda estimator, X, y: np.nan, shrr.NoResultError, "the metric <lambda> gave NaN"),
        (["f1"], TypeError, "expected a name, or a scorer"),
    ],
)
def test_a_scorer_that_cannot_work_is_refused_with_the_cause(metric, error, message, customers, X):
    with pytest.raises(error, match=message):
        shrr.TunedClassifier(metric=metric, **KNN).fit(X, customers["churn"])


def test_a_scorer_that_raises_for_one_arm_fails_that_arm(chances):
    def timid(estimator, X, y):
        if estimator.predict_proba(X).std() > 0.49:
            raise ArithmeticError("too sure")
        return 1.0

    with pytest.warns(shrr.SearchWarning, match=r"knn\(k=1\) failed: the metric timid failed: ArithmeticError: too"):
        assert shrr.TunedClassifier(metric=timid, **KNN).fit(*chances).best_params_["k"] == 25


def test_a_guess_without_a_score_leaves_a_result_that_can_be_read(chances, tune, tmp_path):
    def correlation(truth, predicted):
        return np.corrcoef(truth, predicted)[0, 1] if np.ptp(predicted) else np.nan

    model = shrr.TunedRegressor(metric=make_scorer(correlation), holdout=0.2, out=tmp_path / "run", **KNN)
    with pytest.warns(shrr.SearchWarning, match="some figures of the result are missing"):
        model.fit(chances[0], chances[0]["x"] + chances[1])
    assert (model.found_.json["guess"], model.found_.json["holdout"]["guess"]) == (None, None)
    tune("report", "run")
    assert "always guessing the same scores undefined" in (tmp_path / "run" / "report.html").read_text()


def test_a_scorer_without_weights_warns_and_still_scores(chances):
    def plain(truth, predicted):
        return np.mean(truth == predicted)

    with pytest.warns(shrr.SearchWarning, match="plain takes no sample_weight"):
        model = shrr.TunedClassifier(metric=make_scorer(plain), **LOGISTIC).fit(*chances, np.arange(1500) % 2 + 1)
    assert model.best_score_ == pytest.approx(0.75, abs=0.03)


def test_a_run_is_resumed_only_with_its_scorer(chances, tune, tmp_path):
    X, y = chances
    model = shrr.TunedClassifier(metric=make_scorer(fbeta_score, beta=2), out=tmp_path / "run", resume=True, **KNN)
    model.fit(X, y).set_params(metric=make_scorer(fbeta_score, beta=2), limits={"pulls": 10}).fit(X, y)
    assert model.found_.used["pulls"] == 10
    with pytest.raises(ValueError, match=r'was "fbeta_score\(beta=2\)", now "fbeta_score\(beta=3\)"'):
        clone(model).set_params(metric=make_scorer(fbeta_score, beta=3)).fit(X, y)
    assert "only that program can resume" in tune("--resume", "--out", "run", status=2)
    X.assign(target=y).to_csv(tmp_path / "new.csv", index=False)
    scored = json.loads(tune("score", "run", "new.csv", "--format", "json"))
    assert scored["metrics"]["accuracy"] == pytest.approx(model.score(X, y))


def test_a_cluster_is_refused(chances):
    with pytest.raises(shrr.DataError, match=r"^`cluster`: a custom metric"):
        shrr.TunedClassifier(metric="recall", cluster="tcp://127.0.0.1:1").fit(*chances)
