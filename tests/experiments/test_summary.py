import numpy as np
import pandas as pd
import pytest

from mark0_mesa import InputError, summarize

T = np.arange(4001)


def summary_of(unemployment, **options):
    return summarize(pd.DataFrame({"unemployment": unemployment, "inflation": 0.01}), **options)


def test_statistics_cover_the_steps_after_the_burn_in():
    summary = summary_of([0.9, 0.9, 0.9, 0.2, 0.3])
    assert (summary.first_step, summary.last_step) == (3, 4)
    assert summary.mean_unemployment == pytest.approx(0.25)
    assert summary.unemployment_amplitude == pytest.approx(0.1)
    assert summary.mean_inflation == pytest.approx(0.01)
    assert not summary.settled
    assert summary_of([0.9, 0.9, 0.9, 0.2, 0.3], burn_in=0).first_step == 1


@pytest.mark.parametrize(
    ("unemployment", "phase", "settled"),
    [
        (0.05 + 0 * T, "FE", True),
        (0.3 + 0 * T, "RU", True),
        (0.95 + 0 * T, "FU", True),
        (0.4 + 0.3 * np.sin(T / 50), "EC", True),
        (0.3 + T / 40_000, "RU", False),
        (np.where(T < 2050, 0.01, 0.33), "EC", False),  # a late slump is no cycle
    ],
)
def test_phase_and_settling(unemployment, phase, settled):
    summary = summary_of(unemployment)
    assert (summary.phase, summary.settled) == (phase, settled)


def test_bad_input():
    with pytest.raises(InputError, match="burn_in must be a whole number from 0 to 1"):
        summary_of([0.1, 0.1, 0.1], burn_in=2)
    with pytest.raises(InputError, match="needs a run's series"):
        summarize(pd.DataFrame({"inflation": [0.0]}))
