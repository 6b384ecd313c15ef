"""Ask and tell."""

import json
import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._errors import NoResultError, warn
from ._found import Found
from ._history import FinishedPull
from ._options import Common, Limits, Seconds, amounts, as_text, duration, folder_options, whole
from ._outcome import Outcome, Score
from ._space import Blocks, Space
from ._watch import Callback, Watcher


@dataclass(frozen=True, kw_only=True, eq=False)
class Pull:
    """One trial of one choice of parameters."""

    params: dict[str, Any]
    seed: int
    """For its randomness, below 2**31. It depends on `number` alone."""
    number: int
    """Arms are compared on the pulls that have the same number, which should therefore test the same thing."""
    arm: str
    """The id of its arm in the result."""
    _ticket: int = field(repr=False)
    _cpu_at_start: float = field(repr=False)
    _rule: str | None = field(default=None, repr=False)


class Study:
    """A search whose pulls you make yourself. The budget runs from now, and is checked whenever you ask.

    Args:
        space: A dict from each parameter's name to a `Range`, a list or one value; or a list of such dicts.
        budget: Wall-clock seconds. With neither a budget nor a limit it is 30.
        limits: The most to use of `pulls`, `cpu` in seconds, or any resource that pulls report.
        at_most, at_least: Bounds on the winner's mean of `seconds`, `cpu` or any number that pulls report.
        trade_off: The name of such a number, of which less is better. The result then has a `front`.
        maximize: Whether a higher score is better.
        jobs: The most pulls that are out at a time.
        seed: Decides every pull's seed, every proposal and every tie.
        strategy: `sh-rr`, `race`, `at-lucb`, `ucb`, `uniform` or `dsh`.
        confidence: Stops as soon as the winner is the best with this probability.
        within: Counts an arm this close to the best as the best.
        deterministic: Whether an arm always gives the same score. By default, repeats find that out.
        max_per_pull: The most that one pull can use of each resource, which makes its limit a hard one.
        max_failure_rate: Retires an arm that clearly fails more often than this; with 0, at its first failure.
        pull_timeout: Seconds after which `end_overdue` names a pull.
        max_steps: The steps of a whole pull, if pulls `report` their steps and may be stopped early.
        spare_pulls: Ends early enough to leave the time of so many of the winner's pulls, as for a last fit.
        name: What the arms' ids start with.
        start_from: The folder of an earlier run, whose best arms are tried first. Its space may have differed.
        out: A folder for the journal and, from `finish`, the result and the report.
        resume: Continues the run in `out`, if there is one. A larger budget or limit searches on.
        force: Replaces the run in `out`, if it is not to be resumed.
        fingerprints: Such as `{"the data": "2026-11"}`. A run is resumed only if these are the same.
        callback: Is called with each `FinishedPull`. If it returns True, the search ends.
        progress: Whether to show a progress bar.
    """

    def __init__(
        self,
        space: Blocks,
        *,
        budget: Seconds | None = None,
        limits: Limits | None = None,
        at_most: Limits | None = None,
        at_least: Limits | None = None,
        trade_off: str | None = None,
        maximize: bool = False,
        jobs: int = 1,
        seed: int = 0,
        strategy: str = "sh-rr",
        confidence: float | None = None,
        within: float = 0.0,
        deterministic: bool | None = None,
        max_per_pull: Limits | None = None,
        max_failure_rate: float | None = None,
        pull_timeout: Seconds | None = None,
        max_steps: int | None = None,
        spare_pulls: float = 0.0,
        name: str = "arm",
        start_from: str | os.PathLike[str] | None = None,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        force: bool = False,
        fingerprints: Mapping[str, str] | None = None,
        callback: Callback | None = None,
        progress: bool = False,
    ) -> None:
        common = Common(
            budget=duration("budget", budget),
            limits=amounts("limits", limits),
            at_most=amounts("at_most", at_most),
            at_least=amounts("at_least", at_least),
            trade_off=trade_off,
            strategy=strategy,
            confidence=confidence,
            within=within,
            pull_timeout=duration("pull_timeout", pull_timeout),
            seed=seed,
            jobs=jobs,
        )
        self._space = Space(space, seed)
        self._watcher = Watcher(callback, progress, self._space.params)
        options = {
            "name": name,
            "maximize": maximize,
            "deterministic": deterministic,
            "max_per_pull": amounts("max_per_pull", max_per_pull),
            "max_failure_rate": max_failure_rate,
            "spare_pulls": spare_pulls,
            "max_steps": None if max_steps is None else whole("max_steps", max_steps),
            "fingerprints": as_text(fingerprints) | self._space.fingerprints,
            "start_from": start_from,
            **folder_options(out, resume, force),
        }
        self._session = _native.Session(self._space.json, common, options)
        self._out: dict[int, Pull] = {}
        # By arm, as JSON. A resumed study starts with the pulls of its journal, which no callback hears again.
        earlier = [json.loads(pull) for pull in self._session.history_after(0)]
        self._params_of = {row[0]: json.dumps(params) for params, row in earlier}
        self._heard = len(earlier)
        self._last_traceback: str | None = None
        self._found: Found | None = None

    def ask(self) -> Pull | None:
        """The next pull. None if the study is `done`, or must first be told of a pull that is out.

        While every pull is failing, this sleeps between tries.
        """
        if self.done:
            return None
        while isinstance(asked := self._session.ask(), float) and not self._out:
            time.sleep(asked)
        if not isinstance(asked, _native.Assignment):
            return None
        self._params_of[asked.arm] = asked.params
        pull = Pull(
            params=self._params(asked.arm),
            seed=asked.seed,
            number=asked.number,
            arm=asked.arm,
            _ticket=asked.ticket,
            _rule=asked.rule,
            _cpu_at_start=time.process_time(),
        )
        self._out[asked.ticket] = pull
        return pull

    def __iter__(self) -> Iterator[Pull]:
        """Every pull, for a loop that tells each before it takes the next."""
        while (pull := self.ask()) is not None:
            yield pull
        if not self.done:
            raise RuntimeError("the study is waiting for a pull that is out; tell it a score or an exception")

    def report(self, pull: Pull, step: int, score: Score) -> bool:
        """Reports a step: its score, or a dict with that and the pull's totals so far. If False, `tell` what it has now."""
        self._check_is_out(pull)
        if pull._rule is None:
            raise ValueError("steps can be reported only to a study that has max_steps, such as max_steps=50")
        goes_on = self._session.report(pull._ticket, whole("the step", step), Outcome.of(score))
        self._watcher.show(self._session.standing)
        return goes_on

    def tell(self, pull: Pull, score: Score | BaseException) -> None:
        """Reports a pull, in any order: a number, a dict such as `{"score": 0.31, "usd": 0.02}`, or an exception."""
        outcome = Outcome.of_error(score) if isinstance(score, BaseException) else Outcome.of(score)
        outcome.cpu = time.process_time() - pull._cpu_at_start
        self._hear(pull, outcome)

    def _check_is_out(self, pull: Pull) -> None:
        if self._out.get(pull._ticket) is not pull:
            raise ValueError(f"this pull of {pull.arm} is not out: it was told or ended already, or is another study's")

    def _hear(self, pull: Pull, outcome: Outcome) -> None:
        self._check_is_out(pull)
        if outcome.fatal is not None:
            # An exception loses its traceback on the way from another process.
            if outcome.fatal.__traceback__ is None:
                outcome.fatal.add_note(f"In a worker:\n{outcome.traceback}")
            raise outcome.fatal
        self._session.tell(pull._ticket, outcome)
        del self._out[pull._ticket]
        self._last_traceback = outcome.traceback or self._last_traceback
        if (news := self._session.news()) is not None:
            warn([_native.respell(news, is_of_estimator=False)])
        self._pass_on_finished_pulls()

    def _pass_on_finished_pulls(self) -> None:
        for pull in self._session.history_after(self._heard):
            self._heard += 1
            if self._watcher.hear(pull):
                self._session.end_search()

    def end_overdue(self) -> Pull | None:
        """A pull that has passed `pull_timeout` or holds up the whole search. It counts as failed: end it."""
        ticket = self._session.end_overdue()
        overdue = None if ticket is None else self._out.pop(ticket)
        self._pass_on_finished_pulls()
        return overdue

    @property
    def done(self) -> bool:
        """Whether the time has run out, the callback has ended it, or `ask` has found that nothing more is wanted."""
        if self._found is None:
            self._watcher.show(self._session.standing)
        return self._found is not None or self._session.is_over()

    @property
    def leader(self) -> tuple[dict[str, Any], float | None] | None:
        """The parameters and mean score of the best arm so far, if any has a score."""
        if self._found is not None:
            return self._found.best.params, self._found.best.score
        *_, leader = self._session.standing()
        return leader and (self._params(leader[0]), leader[1])

    def finish(self) -> Found:
        """Ends the study, whether or not it is done, and gives the result."""
        if self._found is None:
            self._watcher.show(self._session.standing, at_once=True)
            self._watcher.close()
            try:
                ended = self._session.finish()
            except NoResultError as error:
                if self._last_traceback is not None:
                    error.add_note(f"The last failure:\n{self._last_traceback}")
                raise
            self._found = Found._of(ended, lambda arm: self._space.params(arm["params"]))
        return self._found

    def _pulls_so_far(self) -> list[FinishedPull]:
        pulls = map(json.loads, self._session.history_after(0))
        return [FinishedPull._from_row(row, self._space.params(params)) for params, row in pulls]

    def _params(self, arm: str) -> dict[str, Any]:
        return self._space.params(json.loads(self._params_of[arm]))
