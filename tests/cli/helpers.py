"""A small run, and readers for the files that it writes."""

import json
from pathlib import Path

import pandas as pd
import pytest

SMALL = ("--set", "n_firms=20", "--steps", "30")


def read_series(folder):
    table = pd.read_csv(Path(folder) / "series.csv", dtype=object)  # older pandas rounds floats
    return table.map(float).astype({"step": int}).set_index("step")


def read_record(folder):
    return json.loads((Path(folder) / "run.json").read_bytes(), parse_constant=pytest.fail)
