"""Runs the installed scikit-learn's tests of its own searches with `SearchCV` in their place.

    python3 python/tests/swap_search.py [arguments for pytest]

`GridSearchCV` and `RandomizedSearchCV` both become `SearchCV`. Nothing is adapted but the name of `param_grid`, and a test
counts if it calls `fit` on one of them. The exit status is 1 if fewer than 95 in 110 of those pass.
"""

import functools
import inspect
import sys
from pathlib import Path

import pytest
import shrr
import sklearn.model_selection

LEAST_SHARE = 95 / 110


class Swap:
    """A plugin of pytest."""

    def __init__(self):
        self.has_fitted = False
        self.passed = []
        self.failed = {}

    def pytest_collection(self):
        swap = self

        class Swapped(shrr.SearchCV):
            @functools.wraps(shrr.SearchCV.__init__)
            def __init__(self, *arguments, **options):
                if "param_grid" in options:
                    options["param_distributions"] = options.pop("param_grid")
                super().__init__(*arguments, **options)

            @functools.wraps(shrr.SearchCV.fit)
            def fit(self, *data, **params):
                swap.has_fitted = True
                return super().fit(*data, **params)

        for name in ("GridSearchCV", "RandomizedSearchCV"):
            # Each keeps its name, for the tests' ids, and can be found under it, for their pickles.
            globals()[name] = type(name, (Swapped,), {"__module__": __name__})
            setattr(sklearn.model_selection, name, globals()[name])

    def pytest_runtest_setup(self):
        self.has_fitted = False

    def pytest_runtest_logreport(self, report):
        if report.when != "call" or report.skipped or not self.has_fitted:
            return
        name = report.nodeid.partition("::")[2]
        if report.passed:
            self.passed.append(name)
        else:
            self.failed[name] = " ".join(report.longrepr.reprcrash.message.split())[:140]


def main():
    tests = Path(inspect.getfile(sklearn.model_selection)).parent / "tests" / "test_search.py"
    swap = Swap()
    pytest.main([str(tests), "--quiet", "--tb=no", "--no-summary", "-p", "no:cacheprovider", *sys.argv[1:]], [swap])
    for name in swap.passed:
        print(f"pass  {name}")
    for name, cause in swap.failed.items():
        print(f"FAIL  {name}: {cause}")
    total = len(swap.passed) + len(swap.failed)
    print(f"\n{len(swap.passed)} of the {total} tests that fit a search pass, with scikit-learn {sklearn.__version__}")
    return 0 if total and len(swap.passed) / total >= LEAST_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
