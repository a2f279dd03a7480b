"""The paper's results, with 2,000 firms and the last 3,000 of 6,000 steps.

data/authors-program.csv holds means of three seeds, measured from the authors' C++
(github.com/KarlNaumann/Mark0, MIT licence; by S. Gualdi, extended by D. Sharma,
K. Naumann-Woleske and M. Knicker). docs/departures.md says how that program was run.
"""

from pathlib import Path

import pandas as pd
import pytest

from mark0_mesa import PRESETS, Mark0Model, summarize
from mark0_mesa.files.values import parse_assignments

AUTHORS = pd.read_csv(Path(__file__).parent / "data" / "authors-program.csv")


def measure(parameters):
    runs = [Mark0Model(n_firms=2000, seed=seed, **parameters).run(6000) for seed in (1, 2, 3)]
    return pd.DataFrame([summarize(series, burn_in=3000) for series in runs])


@pytest.mark.parametrize(
    ("preset", "phase"),
    [
        ("full-employment", "FE"),
        ("endogenous-crises", "EC"),
        ("residual-unemployment", "RU"),
        ("full-unemployment", "FU"),
    ],
)
def test_the_four_phases_of_figure_1(preset, phase):
    assert list(measure(PRESETS[preset].parameters).phase) == [phase] * 3


def test_the_natural_state_of_figure_4():
    runs = measure(PRESETS["no-policy"].parameters)
    assert runs.mean_unemployment.mean() == pytest.approx(0.33, abs=0.015)
    assert runs.mean_inflation.mean() == pytest.approx(0, abs=0.0002)


def test_mild_policy_works():
    runs = measure(PRESETS["mild-policy"].parameters)
    assert runs.mean_unemployment.between(0.06, 0.085).all()
    assert (runs.unemployment_amplitude < 0.05).all()


def test_aggressive_policy_destabilises():
    assert measure(PRESETS["aggressive-policy"].parameters).unemployment_amplitude.median() > 0.2


def test_weak_policy_does_nothing():
    assert (measure(PRESETS["weak-policy"].parameters).mean_unemployment > 0.3).all()


@pytest.mark.parametrize(("setting", "unemployment", "inflation"), AUTHORS.to_numpy().tolist())
def test_the_authors_program(setting, unemployment, inflation):
    runs = measure(parse_assignments(setting.split()))
    assert runs.mean_unemployment.mean() == pytest.approx(unemployment, abs=0.008)
    assert runs.mean_inflation.mean() == pytest.approx(inflation, abs=0.00005)
