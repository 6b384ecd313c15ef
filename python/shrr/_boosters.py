"""Callbacks that report each round of LightGBM or XGBoost as a step. Neither library is imported until it is needed."""

from collections.abc import Callable, Mapping
from typing import Any

from ._steps import Report


def lightgbm_callback(report: Report, metric: str | None = None) -> Callable[[Any], None]:
    """Reports `metric`, or else the first one, on the last of the validation sets."""

    def callback(progress: Any) -> None:
        scores: dict[str, dict[str, tuple[str, float, bool]]] = {}
        for data, name, score, higher_is_better, *_ in progress.evaluation_result_list:
            scores.setdefault(data, {})[name] = name, score, higher_is_better
        name, score, higher_is_better = _chosen(scores, metric, "valid_sets or eval_set")
        if isinstance(report, Report) and report._rule.maximizes() != higher_is_better:
            better, call = ("higher", "maximize") if higher_is_better else ("lower", "minimize")
            raise ValueError(f"a {better} {name} is better; use shrr.{call}, or name another metric in the callback")
        report(progress.iteration + 1, score)

    return callback


def xgboost_callback(report: Report, metric: str | None = None) -> Any:
    """Reports `metric`, or else the first one, on the last of the validation sets."""
    from xgboost.callback import TrainingCallback

    class Callback(TrainingCallback):  # type: ignore[misc]
        def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
            score = _chosen(evals_log, metric, "evals or eval_set")[-1]
            # `xgboost.cv` gives a mean and its deviation.
            report(epoch + 1, score[0] if isinstance(score, tuple) else score)
            return False

    return Callback()


def _chosen(scores: Mapping[str, Mapping[str, Any]], metric: str | None, option: str) -> Any:
    if not scores:
        raise ValueError(f"the training has no validation set whose score could be reported; give it {option}")
    *_, last = scores.values()
    if metric is not None and metric not in last:
        raise ValueError(f"the training does not compute {metric!r}, but only {', '.join(last)}")
    return next(iter(last.values())) if metric is None else last[metric]
