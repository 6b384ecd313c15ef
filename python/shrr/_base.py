"""What the scikit-learn estimators here share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sklearn.base import BaseEstimator

from ._found import Found, attach


class SearchingEstimator(BaseEstimator):  # type: ignore[misc]
    """An estimator whose `fit` is a search."""

    found_: Found
    # Estimators that version 0.2 pickled have no such attribute of their own.
    fingerprints: Mapping[str, str] | None = None

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """In a notebook, the leaderboard follows the usual diagram."""
        bundle: dict[str, str] = super()._repr_mimebundle_(**options)
        if hasattr(self, "found_"):
            bundle["text/html"] = bundle.get("text/html", "") + self.found_._repr_html_()
        return bundle

    def __getstate__(self) -> dict[str, Any]:
        """A callback is often a lambda, which must not keep a fitted estimator from being stored."""
        state: dict[str, Any] = super().__getstate__()
        return {**state, "callback": None} if "found_" in state else state

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """A fit that fails leaves nothing of an earlier one, and Ctrl-C at any point carries the best so far."""
        for name in [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]:
            delattr(self, name)
        try:
            yield
        except KeyboardInterrupt as interruption:
            if not hasattr(interruption, "found"):
                attach(getattr(self, "found_", None), interruption)
            raise
