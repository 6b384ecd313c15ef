"""The result of a search."""

import html
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from ._history import FinishedPull, frame
from ._native import Ended, respell

if TYPE_CHECKING:
    import pandas as pd

ParamsOf: TypeAlias = Callable[[dict[str, Any]], dict[str, Any]]

_ROWS_SHOWN = 10


@dataclass(frozen=True, kw_only=True)
class Arm:
    """How one choice of parameters did."""

    id: str
    params: dict[str, Any]
    score: float | None
    """Its mean. For the winner of an open search, over fresh pulls only."""
    ci95: tuple[float, float] | None
    pulls: int
    """Those that gave a score."""
    failures: int
    seconds: float
    status: str
    cause: str | None
    """Why it failed or was skipped."""
    notes: dict[str, Any]
    """What its latest pull reported, other than the score and amounts used."""
    reported: dict[str, float] = field(default_factory=dict)
    """The mean of each number that its pulls reported with a score."""
    steps: int | None = None
    """If it was stopped early, the last step that it reached."""
    meets_bounds: bool | None = None
    """Whether its pulls show that it meets the bounds. None if there are none, or it has no score."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.2 pickled no `reported`.
        vars(self).update({"reported": {}} | state)


@dataclass(frozen=True, kw_only=True)
class Found:
    """What a search found."""

    best: Arm
    arms: list[Arm] = field(repr=False)
    """The winner first."""
    metric: str
    probability: float | None
    """That the winner is the best of the arms that it was compared with."""
    stop: str
    """Why the search ended, such as `budget`, `limit`, `interrupted` or, by a callback, `requested`."""
    used: dict[str, float]
    warnings: list[str]
    json: dict[str, Any] = field(repr=False)
    """The whole result, as `tune --format json` gives it."""
    front: Sequence[Arm] = field(default=(), repr=False)
    """With `trade_off`, the arms that no other beats in both score and that number, with the least of it first."""
    _history: str = field(default="[]", repr=False)

    @classmethod
    def _of(cls, ended: Ended, params_of: ParamsOf) -> Self:
        found = cls._from_json(json.loads(ended.result), params_of, ended.history)
        if ended.unsaved is not None:
            found.warnings.append(f"{ended.unsaved}; the result here is whole")
        return found

    @classmethod
    def _from_json(cls, result: dict[str, Any], params_of: ParamsOf, history: str = "[]") -> Self:
        arms = [_arm(arm, params_of(arm)) for arm in result["arms"]]
        return cls(
            best=arms[0],
            arms=arms,
            front=[_arm(arm, params_of(arm)) for arm in result.get("front", [])],
            metric=result["metric"],
            probability=result["verdict"]["probability"],
            stop=result["stop"],
            used=result["used"],
            warnings=[
                respell(warning, is_of_estimator=result["dataset"] is not None) for warning in result["warnings"]
            ],
            json=result,
            _history=history,
        )

    @property
    def meets_bounds(self) -> bool:
        """False if there are bounds and no arm was shown to meet them, or the saved model does not."""
        at_least, at_most = (self.json["options"].get(side) or {} for side in ("at_least", "at_most"))
        measured = {name: self.json[name] for name in ("model_mb", "predict_us") if name in self.json}
        return self.best.meets_bounds is not False and all(
            at_least.get(name, number) <= number <= at_most.get(name, number) for name, number in measured.items()
        )

    @cached_property
    def pulls(self) -> list[FinishedPull]:
        """Every pull, also from before a resume: in the order of finishing or, under a pull limit alone, of asking."""
        params = {arm.id: arm.params for arm in self.arms}
        return [FinishedPull._from_row(row, params[row[0]]) for row in json.loads(self._history)]

    @property
    def history(self) -> "pd.DataFrame":
        """A row for each of `pulls`, with a column for each parameter and for each number or note that was reported."""
        return frame(self.pulls)

    @property
    def leaderboard(self) -> "pd.DataFrame":
        """A row for each arm, with the winner first."""
        import pandas as pd

        table = pd.DataFrame(map(_row, self.arms), index=pd.RangeIndex(1, len(self.arms) + 1, name="rank"))
        if self.best.meets_bounds is not None:
            table["meets_bounds"] = [arm.meets_bounds for arm in self.arms]
        return table.astype({"score": float, "ci95_low": float, "ci95_high": float})

    @property
    def importance(self) -> "pd.DataFrame | None":
        """How much worse the winner scores unseen rows when each column is shuffled, largest first."""
        import pandas as pd

        if not (columns := self.json.get("importance")):
            return None
        rows = ((column["column"], column["loss_increase"], *column["ci95"]) for column in columns)
        return pd.DataFrame(rows, columns=["column", "loss_increase", "ci95_low", "ci95_high"]).set_index("column")

    def _repr_html_(self) -> str:
        import pandas as pd

        shown = self.leaderboard.head(_ROWS_SHOWN).drop(columns=["params", "cause", "reported"])
        with pd.option_context("display.max_colwidth", None):
            table = shown.rename(columns={"score": self.metric}).to_html(na_rep="", float_format="{:.4g}".format)
        summary = f"Best: {self.best.id}, of {len(self.arms)} arms in {self.used['pulls']} pulls."
        warnings = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        # The classes keep a notebook from reading dollar signs in a name as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(summary)}</p>{table}<ul>{warnings}</ul></div>'
        )


def attach(found: Found | None, interruption: BaseException) -> None:
    """Has the exception that ended a search carry the best so far, and show it in its traceback."""
    interruption.found = found  # type: ignore[attr-defined]
    if found is not None:
        interruption.add_note(f"The best so far is {found.best.id}, with {found.metric} {found.best.score:.6g}.")


def _arm(fields: dict[str, Any], params: dict[str, Any]) -> Arm:
    return Arm(
        id=fields["id"],
        params=params,
        score=fields["mean"],
        ci95=fields["ci95"] and tuple(fields["ci95"]),
        pulls=fields["pulls"],
        failures=fields.get("failures", 0),
        seconds=fields["seconds"],
        status=fields["status"],
        cause=fields["cause"],
        notes=fields.get("notes", {}),
        reported=fields.get("reported", {}),
        steps=fields.get("steps"),
        meets_bounds=fields.get("meets_bounds"),
    )


def _row(arm: Arm) -> dict[str, Any]:
    low, high = arm.ci95 or (None, None)
    return {
        "arm": arm.id,
        "score": arm.score,
        "ci95_low": low,
        "ci95_high": high,
        "pulls": arm.pulls,
        "failures": arm.failures,
        "seconds": arm.seconds,
        "status": arm.status,
        "params": arm.params,
        "cause": arm.cause,
        "reported": arm.reported,
    }
