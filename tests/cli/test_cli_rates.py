"""What `mark0 run --rates` says of a run that leaves the file's rate, or any real economy."""

import pandas as pd
import pytest

from mark0_mesa.cli.data import check_run_under_rates

MONTHS = pd.period_range("1970-01", "1971-12", freq="M", name="DATE")
CYCLE = "--model business-cycle --preset us-1970-2019 --engine numba --set n_firms=100"


@pytest.fixture
def run_at_nine_per_cent(cli):
    pd.Series(9.0, MONTHS, name="FEDFUNDS").to_csv("r.csv")
    return lambda more: cli(*f"run --rates r.csv#percent {more}".split())[1]


@pytest.mark.parametrize(
    "more",
    [
        f"{CYCLE} --set inertia=0",  # the rule's shocks begin only after the last change of rate
        f"{CYCLE} --record-every 7",
        "--set n_firms=5 --settle 10 --at 15:natural_rate=1%",
        "--set n_firms=5 --settle 10 --at 15:inflation_response=1",
        "--set n_firms=5 --settle 10 --at 15:rate_surprise=1%/year",
    ],
)
def test_whatever_moves_the_rate_is_pointed_out(run_at_nine_per_cent, more):
    assert "did not follow" in run_at_nine_per_cent(more)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_slump_under_an_imposed_rate_is_pointed_out(run_at_nine_per_cent, seed):
    printed = run_at_nine_per_cent(f"{CYCLE} --set inertia=0 --set rule_shock_size=0 --seed {seed}")
    assert "far from a real economy: unemployment in" in printed
    assert "did not follow" not in printed


@pytest.mark.parametrize(
    ("run", "data", "words"),
    [
        ({}, {}, ""),
        ({}, {"unemployment": 0.08, "inflation": 0.005}, ""),
        ({"unemployment": 0.25}, {"unemployment": 0.26}, ""),
        ({"unemployment": 0.25}, {}, "unemployment in 1971 is 25.0%."),
        ({"unemployment": 0.002}, {}, "unemployment in 1971 is 0.2%."),
        ({"inflation": -0.01}, {"unemployment": 0.06}, "inflation in 1971 is -12.0%."),
        ({}, {"unemployment": 0.1}, "unemployment in 1971 is 6.0% against the data's 10.0%."),
        ({}, {"inflation": 0.01}, "inflation in 1971 is 2.4% against the data's 12.0%."),
        ({"policy_rate": 0.005}, {}, "off by up to 1.2 points a year."),
    ],
)
def test_what_counts_as_far(capsys, run, data, words):
    """The second year differs from an ordinary first one, which has no data but the rate."""
    ordinary = {"unemployment": 0.06, "inflation": 0.002, "policy_rate": 0.004}
    rate = {"policy_rate": 0.004}
    check_run_under_rates(
        pd.DataFrame([ordinary] * 12 + [ordinary | run] * 12, MONTHS),
        pd.DataFrame([rate] * 12 + [rate | data] * 12, MONTHS),
    )
    printed = capsys.readouterr().err
    assert words in printed and bool(printed) == bool(words)
