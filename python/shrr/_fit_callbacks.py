"""The tree of tasks that scikit-learn's callbacks hear of. Before its version 1.9 there are none."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Task:
    """A part of a search's `fit`, under the name that scikit-learn's searches give it.

    With no callbacks it holds nothing, so that the search itself need not be sent to workers.
    """

    search: Any = None
    context: Any = None

    @contextmanager
    def searching(self) -> Iterator["Task"]:
        if self.context is None:
            yield self
            return
        context = self.context.subcontext(task_name="search", max_subtasks=None, sequential_subtasks=False)
        with _announced(context, estimator=self.search):
            yield Task(self.search, context)

    def fit(self, model: Any, X: Any, y: Any, params: dict[str, Any], task_id: int | None = None) -> None:
        """Fits a model as a subtask: a numbered one of the search, or else the refit."""
        data = [X] if y is None else [X, y]
        if self.context is None:
            model.fit(*data, **params)
            return
        name = "refit-with-best-params" if task_id is None else "candidate-split-evaluation"
        context = self.context.subcontext(task_name=name, task_id=task_id)
        with (
            context.propagate_callback_context(model),
            _announced(context, estimator=self.search, X=X, y=y, metadata=_metadata(params)),
        ):
            model.fit(*data, **params)


@contextmanager
def whole_fit(search: Any, X: Any, y: Any, params: dict[str, Any]) -> Iterator[Task]:
    if not getattr(search, "_skl_callbacks", None):
        yield Task()
        return
    from sklearn.callback import with_callbacks

    try:
        context = search._init_callback_context(max_subtasks=2 if search.refit else 1)
        with _announced(context, estimator=search, X=X, y=y, metadata=_metadata(params)):
            yield Task(search, context)
    finally:
        # This tears the callbacks down. Around `fit` itself, it would make every warning point into scikit-learn.
        with_callbacks(lambda _: None)(search)


@contextmanager
def _announced(context: Any, **arguments: Any) -> Iterator[None]:
    context.call_on_fit_task_begin(**arguments)
    try:
        yield
    finally:
        context.call_on_fit_task_end(**arguments)


def _metadata(params: dict[str, Any]) -> dict[str, Any] | None:
    weights = params.get("sample_weight")
    return None if weights is None else {"sample_weight": weights}
