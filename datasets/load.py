"""The five built-in datasets for Python peers, encoded as `tune` encodes them."""

import gzip
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

EMBEDDED_SHAPES = {"mnist38": (2103, 784), "handwritten": (3823, 64), "madelon": (2000, 500)}
ANSWERS = {"no": 0, "Male": 0, "yes": 1, "Female": 1, "Sometimes": 1, "Frequently": 2, "Always": 3}


def load(name: str) -> tuple[Any, Any]:
    """Features and class numbers. `arcene` and `obesity` must be in TUNE_DATA_DIR, or in tune's cache."""
    if name in EMBEDDED_SHAPES:
        rows, columns = EMBEDDED_SHAPES[name]
        packed = np.frombuffer(gzip.decompress((Path(__file__).parent / f"{name}.bin.gz").read_bytes()), np.uint8)
        low, high = packed[rows:].reshape(2, columns, rows).astype(np.float64)
        return np.ascontiguousarray((low + 256 * high).T), packed[:rows].astype(np.int64)
    folder = Path(os.environ.get("TUNE_DATA_DIR", Path.home() / ".cache" / "tune"))
    if name == "arcene":
        features, labels = (
            np.concatenate([np.loadtxt(folder / f"arcene_{part}.{kind}") for part in ("train", "valid")])
            for kind in ("data", "labels")
        )
        return features, (labels > 0).astype(np.int64)
    table = pd.read_csv(folder / "ObesityDataSet_raw_and_data_sinthetic.csv")
    classes = np.unique(table.pop("NObeyesdad"), return_inverse=True)[1]
    encoded = pd.get_dummies(table, columns=["MTRANS"]).map(lambda cell: ANSWERS.get(cell, cell))
    return encoded.to_numpy(np.float64), classes
