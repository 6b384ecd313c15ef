"""Which rows each pull of `SearchCV` learns from and is tested on."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold, check_cv

Split: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]

FOLDS = 5


class FreshFolds:
    """An endless series of passes, each a shuffled five-fold cross-validation. A pull takes one fold."""

    n_splits = FOLDS
    splits_per_pull = 1

    def __init__(self, estimator: Any, X: Any, y: Any, groups: Any, seed: int) -> None:
        is_stratified = isinstance(check_cv(FOLDS, y, classifier=is_classifier(estimator)), StratifiedKFold)
        if groups is None:
            self._splitter = StratifiedKFold if is_stratified else KFold
        else:
            self._splitter = StratifiedGroupKFold if is_stratified else GroupKFold
        self._data = (X, y, groups)
        self._seed = seed
        # Most pulls are an arm's first few. Making these folds now also shows at once if the data has none.
        self.first_pass = self._pass(0)

    def of(self, number: int) -> dict[int, Split]:
        """The splits of the pulls with this number, by their places in the series."""
        repeat, fold = divmod(number, FOLDS)
        return {number: (self.first_pass if repeat == 0 else self._pass(repeat))[fold]}

    def _pass(self, repeat: int) -> list[Split]:
        shuffle = np.random.RandomState(np.random.MT19937([self._seed, repeat]))
        return list(self._splitter(FOLDS, shuffle=True, random_state=shuffle).split(*self._data))


class GivenFolds:
    """One pass over some splits, all of which is one pull."""

    def __init__(self, splits: list[Split]) -> None:
        self.first_pass = [(np.asarray(train), np.asarray(test)) for train, test in splits]
        self.n_splits = self.splits_per_pull = len(splits)

    def of(self, number: int) -> dict[int, Split]:
        return dict(enumerate(self.first_pass))


Folds: TypeAlias = FreshFolds | GivenFolds
