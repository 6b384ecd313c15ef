"""The table of what `SearchCV` tried, in the form of scikit-learn's searches."""

import math
import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from ._cross_validation import Fit, Validation
from ._folds import FreshFolds
from ._found import Found


@dataclass(frozen=True, kw_only=True)
class Row:
    """An arm that was tried."""

    params: dict[str, Any]
    fits: dict[int, Fit]
    """By their splits."""
    order: int
    """How many arms were tried before it."""
    pulls: int
    status: str


def first_tried_wins_ties(found: Found) -> Found:
    """People list the simplest values first, and rely on scikit-learn to prefer them. The search itself draws lots."""
    best, arms = found.best, {arm.id: arm for arm in found.arms}
    tried = (arms[pull.arm] for pull in found.pulls)
    first = next(arm for arm in tried if (arm.score, arm.pulls) == (best.score, best.pulls) and arm.status != "failed")
    if first.id == best.id:
        return found
    winner, runner_up = replace(first, status=best.status), replace(best, status=first.status)
    return replace(found, best=winner, arms=[winner, runner_up, *(arm for arm in found.arms[1:] if arm is not first)])


def rows_of(found: Found) -> list[Row]:
    """In the search's order, with the winner first."""
    fits: dict[str, dict[int, Fit]] = {}
    for pull in found.pulls:
        fits.setdefault(pull.arm, {}).update({fit["split"]: fit for fit in pull.details or []})
    tried = [arm for arm in found.arms if arm.status != "untried"]
    order = {arm: place for place, arm in enumerate(dict.fromkeys([*fits, *(arm.id for arm in tried)]))}
    return [
        Row(params=arm.params, fits=fits.get(arm.id, {}), order=order[arm.id], pulls=arm.pulls, status=arm.status)
        for arm in tried
    ]


def cv_results(rows: Sequence[Row], validation: Validation, names: Sequence[str], searched: str) -> dict[str, Any]:
    """`names` are those of the scores, such as `test_score`, and `searched` is one of them."""
    results: dict[str, Any] = {"params": [row.params for row in rows]}
    for name in dict.fromkeys(name for row in rows for name in row.params):
        results[f"param_{name}"] = _parameter_column(name, rows)
    counted = [_counted(row, validation) for row in rows]
    results |= _summary("fit_time", [[fit["fit_time"] for fit in fits] for fits in counted])
    results |= _summary("score_time", [[fit["score_time"] for fit in fits] for fits in counted])
    for name in names:
        for split in range(validation.folds.n_splits):
            scores = [validation.score_of(row.fits[split], name) if split in row.fits else np.nan for row in rows]
            results[f"split{split}_{name}"] = np.array(scores)
        results |= _summary(name, [[validation.score_of(fit, name) for fit in fits] for fits in counted])
        means = results[f"mean_{name}"]
        if name == searched:
            means[[row.status == "failed" for row in rows]] = np.nan
        if name.startswith("test_"):
            # An arm that was dropped early may have a luckier mean than the winner, so the search's own order stands.
            is_uneven = name == searched and isinstance(validation.folds, FreshFolds)
            results[f"rank_{name}"] = _ranks_in_order(means) if is_uneven else _ranks(means)
    results["order_tried"] = np.array([row.order for row in rows])
    results["pulls"] = np.array([row.pulls for row in rows])
    results["status"] = [row.status for row in rows]
    return results


def _counted(row: Row, validation: Validation) -> list[Fit]:
    """The fits behind an arm's means. Only whole passes test every row equally, so stray folds count only alone."""
    fits = [row.fits[split] for split in sorted(row.fits)]
    if not isinstance(validation.folds, FreshFolds) or row.status == "failed":
        return fits
    per_pass = validation.folds.n_splits
    sizes = Counter(fit["split"] // per_pass for fit in fits)
    # An arm that went on after a failure met a fold that failed its rivals too.
    scored = [fit for fit in fits if math.isfinite(validation.score_of(fit))]
    return [fit for fit in scored if sizes[fit["split"] // per_pass] == per_pass] or scored


def _summary(name: str, values: list[list[float]]) -> dict[str, NDArray[np.float64]]:
    with np.errstate(invalid="ignore"):
        return {
            f"mean_{name}": np.array([np.mean(row or [np.nan]) for row in values]),
            f"std_{name}": np.array([np.std(row or [np.nan]) for row in values]),
        }


def _ranks(means: NDArray[np.float64]) -> NDArray[np.int32]:
    """Equal means share the better rank, and missing ones come last."""
    return np.asarray(rankdata(np.where(np.isnan(means), np.inf, -means), method="min"), np.int32)


def _ranks_in_order(means: NDArray[np.float64]) -> NDArray[np.int32]:
    """Each row ranks below the one before, unless their means are equal."""
    is_new = ~np.isclose(means[1:], means[:-1], rtol=0, atol=0, equal_nan=True)
    return _ranks(-np.cumsum([0.0, *is_new]))


def _parameter_column(name: str, rows: Sequence[Row]) -> Any:
    """Masked where an arm's block lacks the parameter."""
    values = {place: row.params[name] for place, row in enumerate(rows) if name in row.params}
    are_numbers = all(isinstance(value, numbers.Real) for value in values.values())
    dtype = np.array(list(values.values())).dtype if are_numbers else object
    column = np.ma.masked_all(len(rows), dtype)  # type: ignore[no-untyped-call]
    for place, value in values.items():
        column[place] = value
    return column
