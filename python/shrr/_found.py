"""The result of a search."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from ._native import respell

if TYPE_CHECKING:
    import pandas as pd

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
    """Why the search ended, such as `budget`, `limit` or `interrupted`."""
    used: dict[str, float]
    warnings: list[str]
    json: dict[str, Any] = field(repr=False)
    """The whole result, as `tune --format json` gives it."""

    @classmethod
    def _from_json(cls, result: dict[str, Any], params_of: Callable[[dict[str, Any]], dict[str, Any]]) -> Self:
        arms = [_arm(arm, params_of(arm)) for arm in result["arms"]]
        return cls(
            best=arms[0],
            arms=arms,
            metric=result["metric"],
            probability=result["verdict"]["probability"],
            stop=result["stop"],
            used=result["used"],
            warnings=[
                respell(warning, is_of_estimator=result["dataset"] is not None) for warning in result["warnings"]
            ],
            json=result,
        )

    @property
    def leaderboard(self) -> "pd.DataFrame":
        """A row for each arm, with the winner first."""
        import pandas as pd

        table = pd.DataFrame(map(_row, self.arms), index=pd.RangeIndex(1, len(self.arms) + 1, name="rank"))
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

        shown = self.leaderboard.head(_ROWS_SHOWN).drop(columns=["params", "cause"])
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
    }
