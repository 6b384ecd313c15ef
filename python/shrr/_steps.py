"""The `report` that a training calls at each step."""

from collections.abc import Callable
from dataclasses import replace

from ._errors import Stopped
from ._native import StoppingRule
from ._options import whole
from ._outcome import Outcome, Score


class Report:
    """`report(step, score)` raises `Stopped` when the pull should end. The score may be a dict, with totals so far."""

    def __init__(self, rule: str) -> None:
        self._rule = StoppingRule(rule)
        self._latest: Outcome | None = None

    def __call__(self, step: int, score: Score) -> None:
        self._latest = Outcome.of(score)
        if not self._rule.report(whole("the step", step), self._latest):
            raise Stopped(f"this pull was stopped at step {step}")

    def _outcome_of(self, train: Callable[[], Score | None]) -> Outcome:
        """A training that returns nothing has the score of its last step."""
        try:
            returned = train()
            outcome = self._latest if returned is None and self._latest else Outcome.of(returned)  # type: ignore[arg-type]
        except Exception as error:  # noqa: BLE001 - if the rule has stopped the pull, the search ignores the failure
            outcome = Outcome.of_error(error)
        return replace(outcome, rule=self._rule.to_json())
