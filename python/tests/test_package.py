"""The package as it is installed, and the pages that describe it."""

import importlib.metadata
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import shrr

PROJECT = Path(__file__).parents[2]
PAGES = [
    page for page in [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))] if "```python" in page.read_text()
]


def test_the_command_is_installed_with_the_same_version(tune):
    assert tune("--version").split()[1] == shrr.__version__ == importlib.metadata.version("shrr")
    arguments = "--dataset handwritten --limit pulls=1 --format json"
    assert json.loads(tune(*arguments.split()))["command"] == f"tune {arguments}"
    assert "absent.csv: cannot open it" in tune("--dataset", "absent.csv", status=2)


def test_every_public_name_is_there_and_typed():
    assert all(hasattr(shrr, name) for name in shrr.__all__)
    assert {"py.typed", "_native.pyi"} <= {file.name for file in importlib.metadata.files("shrr")}


def test_tuning_a_function_does_not_import_scikit_learn():
    program = (
        "import shrr, sys; shrr.minimize(lambda p, s: 1, {}, limits={'pulls': 1}); print('sklearn' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, customers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    customers.rename(columns={"churn": "Churn"}).to_csv("churn.csv", index=False)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        # Only the time is cut down.
        exec(re.sub(r"budget=\d+", "budget=4", example), names)  # noqa: S102
    assert "shrr" in names
