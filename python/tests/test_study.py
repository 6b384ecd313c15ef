import pytest
import shrr

SPACE = {"x": [3, 1, 2]}


def test_pulls_can_be_out_together_and_told_in_any_order():
    study = shrr.Study(SPACE, limits={"pulls": 30}, jobs=2, maximize=True)
    most_out = 0
    while not study.done:
        batch = list(iter(study.ask, None))
        most_out = max(most_out, len(batch))
        for pull in reversed(batch):
            study.tell(pull, pull.params["x"] + pull.seed % 10 / 100)
    found = study.finish()
    assert (most_out, found.best.params, found.used["pulls"], found.stop) == (2, {"x": 3}, 30, "limit")


def test_pulls_with_one_number_share_their_seed():
    study, seeds = shrr.Study(SPACE, limits={"pulls": 12}), {}
    for pull in study:
        assert seeds.setdefault(pull.number, pull.seed) == pull.seed
        study.tell(pull, pull.seed)
    assert len(set(seeds.values())) == len(seeds) > 1


def test_a_study_can_be_looked_at_and_finished_early():
    study = shrr.Study(SPACE)
    assert study.leader is None
    study.tell(study.ask(), 0.5)
    study.tell(study.ask(), TimeoutError("no reply"))
    assert study.leader == ({"x": 3}, 0.5)
    found = study.finish()
    assert (found.stop, found.arms[-1].cause) == ("interrupted", "TimeoutError: no reply")
    assert study.done and study.ask() is None and study.finish() is found


def test_misuse_is_an_error_and_loses_nothing():
    study = shrr.Study(SPACE)
    with pytest.raises(RuntimeError, match="waiting for a pull"):
        for pull in study:  # noqa: B007
            pass
    with pytest.raises(TypeError, match="a score is a number"):
        study.tell(pull, "0.5")
    with pytest.raises(ValueError, match="another study's"):
        study.tell(shrr.Study(SPACE).ask(), 9.0)
    study.tell(pull, 0.5)
    with pytest.raises(ValueError, match="told or ended already"):
        study.tell(pull, 9.0)
    assert study.finish().best.score == 0.5
