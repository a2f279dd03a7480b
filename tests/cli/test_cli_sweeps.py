"""Sweeps and their figures, from the command line."""

from pathlib import Path

import pandas as pd
import pytest

SMALL = ("--set", "n_firms=20", "--steps", 30, "--workers", 1, "--engine", "numpy")


def test_a_sweep_needs_no_file(cli):
    status, printed = cli("sweep", "natural_rate=0:2%:3", "--seeds", 2, *SMALL)
    assert status == 0 and "chance of a crisis" in printed and "Take more steps" in printed
    assert (
        "3 computed, 6 already there"
        in cli("sweep", "natural_rate=0,1%,2%", "--seeds", 3, *SMALL)[1]
    )
    (folder,) = Path("results").iterdir()
    summary = pd.read_csv(folder / "summary.csv")
    assert summary.natural_rate.tolist() == [0, 0.01, 0.02] and summary.runs.tolist() == [3] * 3
    for_a_paper = (
        "plot",
        folder,
        "--panel",
        "crisis,mean_policy_rate",
        "--size",
        "9x8cm",
        "--out",
        "a.svg",
    )
    assert cli(*for_a_paper)[0] == 0 and 'width="255.1' in Path("a.svg").read_text(encoding="utf-8")
    assert "--overwrite" in cli(*for_a_paper)[1]


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["natural_rate=0:2%"], "FROM:TO:COUNT"),
        (["natural_rate=0:2%:1"], "count must be"),
        (["natural_rate=1%:2%/year:3"], "the same period"),
        (["n_firms=10,20"], "both an axis and given to --set"),
        (["policy=0,1", "inflation_response=0,1"], "varied twice"),
        (["grid.toml"], "Put those options in the file"),
    ],
)
def test_what_a_sweep_refuses(cli, arguments, problem):
    status, printed = cli("sweep", *arguments, *SMALL)
    assert status == 2 and problem in printed
