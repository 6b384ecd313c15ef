"""Pick the best model and hyperparameters within a hard budget."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION as __version__

if TYPE_CHECKING:
    from ._boosters import lightgbm_callback, xgboost_callback
    from ._errors import DataError, NoResultError, SearchWarning, Stopped
    from ._estimators import TunedClassifier, TunedRegressor, load
    from ._found import Arm, Found
    from ._functions import maximize, minimize
    from ._history import FinishedPull
    from ._search_cv import SearchCV
    from ._space import Choice, Range
    from ._steps import Report
    from ._study import Pull, Study

__all__ = [
    "Arm",
    "Choice",
    "DataError",
    "FinishedPull",
    "Found",
    "NoResultError",
    "Pull",
    "Range",
    "Report",
    "SearchCV",
    "SearchWarning",
    "Stopped",
    "Study",
    "TunedClassifier",
    "TunedRegressor",
    "__version__",
    "lightgbm_callback",
    "load",
    "maximize",
    "minimize",
    "xgboost_callback",
]

# Importing scikit-learn takes a second, which neither the command nor `minimize` should wait for.
_MODULE_OF = {
    "Arm": "_found",
    "Choice": "_space",
    "DataError": "_errors",
    "FinishedPull": "_history",
    "Found": "_found",
    "NoResultError": "_errors",
    "Pull": "_study",
    "Range": "_space",
    "SearchCV": "_search_cv",
    "SearchWarning": "_errors",
    "Report": "_steps",
    "Stopped": "_errors",
    "Study": "_study",
    "TunedClassifier": "_estimators",
    "TunedRegressor": "_estimators",
    "lightgbm_callback": "_boosters",
    "load": "_estimators",
    "maximize": "_functions",
    "minimize": "_functions",
    "xgboost_callback": "_boosters",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'shrr' has no attribute {name!r}")
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
