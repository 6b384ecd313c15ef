import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def tune(tmp_path):
    """Runs the command that the package installs, in the test's own folder."""

    def run(*arguments, status=0):
        command = [Path(sysconfig.get_path("scripts"), "tune"), *map(str, arguments)]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert ended.returncode == status, ended.stderr
        return ended.stdout if status == 0 else ended.stderr

    return run


@pytest.fixture
def customers():
    """Every usual kind of column, most with missing values, and a class and a number that depend on all of them."""
    random, rows = np.random.default_rng(0), 300
    frame = pd.DataFrame(
        {
            "customer_id": np.arange(1000, 1000 + rows),
            "charges": random.normal(50, 20, rows).round(2),
            "ratio": random.uniform(0, 1, rows).round(3).astype("float32"),
            "calls": pd.array(random.integers(0, 9, rows), dtype="Int64"),
            "plan": pd.Categorical(random.choice(["pro", "basic", "team"], rows), ["unused", "team", "pro", "basic"]),
            "city": random.choice(["Oslo", "São Paulo", "東京"], rows),
            "paperless": random.random(rows) < 0.5,
            "joined": pd.Timestamp("2021-03-01") + pd.to_timedelta(random.integers(0, 900 * 24, rows), unit="h"),
        }
    )
    risk = (
        frame["charges"] / 20
        + frame["ratio"]
        + frame["calls"].astype(float) / 4
        + 2 * (frame["plan"] == "basic")
        + (frame["city"] == "Oslo")
        + frame["paperless"]
        + (frame["joined"].dt.year - 2021)
        + random.normal(0, 0.3, rows)
    )
    for column in ["charges", "calls", "plan", "city", "joined"]:
        frame.loc[random.random(rows) < 0.05, column] = None
    return frame.assign(churn=np.where(risk > risk.median(), "Yes", "No"), spend=(10 * risk).round(1))


@pytest.fixture
def X(customers):
    return customers.drop(columns=["churn", "spend"])


@pytest.fixture
def quick():
    """Options for a short, repeatable search."""
    space = [{"model": "gbdt", "leaves": [4, 8]}, {"model": "knn", "k": 5}]
    return {"space": space, "limits": {"pulls": 9}}
