"""When further folds of a small grid would tell nothing more."""

import math
from collections import defaultdict

import numpy as np
from scipy import stats

from ._folds import FOLDS
from ._history import FinishedPull

# Every pass reuses the same rows. After so many, the luck of the rows far outweighs that of the shuffles.
_MOST_PASSES = 10
_CONFIDENCE = 0.975
# A gap below this share of the deviation between folds does not matter. A scorer's units are unknown, so the fixed
# `within` of a `Study` cannot say that. Both constants come from judgement.
_NEGLIGIBLE = 0.1


class Settling:
    """Hears the folds of a space of `size` arms."""

    def __init__(self, size: float) -> None:
        self._size = size
        self._scores: dict[str, dict[int, float]] = defaultdict(dict)
        self.is_settled = False

    def hear(self, pull: FinishedPull) -> None:
        scores = self._scores[pull.arm]
        scores[pull.number] = math.nan if pull.score is None else pull.score
        if len(self._scores) >= self._size and len(scores) % FOLDS == 0:
            self.is_settled = self.is_settled or self._has_no_rival()

    def _has_no_rival(self) -> bool:
        """Whether every arm in the running has had a whole pass, and none could be much better than the leader."""
        passed = {split for arm in self._scores.values() for split, score in arm.items() if math.isfinite(score)}
        # An arm that fails where another passes is retired.
        running = [arm for arm in self._scores.values() if all(math.isfinite(arm[it]) for it in passed & set(arm))]
        counts = [len(arm) for arm in running] or [0]
        # The round is finished first, so that equal arms end with equal means.
        if max(counts) - 1 in counts:
            return False
        if max(counts) >= _MOST_PASSES * FOLDS:
            return True
        if min(counts) < FOLDS:
            return False
        scored = [{split: arm[split] for split in passed & set(arm)} for arm in running]
        leader = max(scored, key=lambda arm: (len(arm) // FOLDS, sum(arm.values()) / max(len(arm), 1)))
        return all(_is_no_better(rival, leader) for rival in scored)


def _is_no_better(rival: dict[int, float], leader: dict[int, float]) -> bool:
    """A one-sided t-test of the gaps on the splits that both have had."""
    gaps = np.array([score - leader[split] for split, score in rival.items() if split in leader])
    if len(gaps) < 2:
        return False
    upper = gaps.mean() + stats.t.ppf(_CONFIDENCE, len(gaps) - 1) * gaps.std(ddof=1) / math.sqrt(len(gaps))
    return bool(upper <= _NEGLIGIBLE * np.std(list(leader.values())))
