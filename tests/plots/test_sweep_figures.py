"""A sweep's estimates and figures, from tables that are made by hand."""

import math

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import InputError, summarize_sweep
from mark0_mesa.plots import plot_sweep


def table(values, other=(0.2,), seeds=4):
    """Unemployment is the seed in per cent. Seed 1 has a crisis. The first value is unsettled."""
    rows = [
        {
            **{"debt_limit": x, "smoothing": y, "seed": seed, "mean_unemployment": seed / 100},
            **{"unemployment_amplitude": 0.1, "mean_inflation": 0.0, "phase": "FE", "status": "ok"},
            **{"settled": x != values[0], "mean_inactive_share": 0.0, "crisis": float(seed == 1)},
            "message": "",
        }
        for x in values
        for y in other
        for seed in range(1, seeds + 1)
    ]
    return pd.DataFrame(rows)


def test_the_summary_by_hand():
    results = table([1, 2])
    results.loc[7, ["mean_unemployment", "crisis", "phase", "status"]] = [
        np.nan,
        np.nan,
        "",
        "diverged",
    ]
    first, second = summarize_sweep(results).to_dict("records")
    margin = 3.182446 * np.std([1, 2, 3, 4], ddof=1) / 200  # Student's t, with 3 degrees of freedom
    assert (first["runs"], first["not_settled"], second["not_settled"]) == (4, 4, 0)
    assert first["mean_unemployment_high"] == pytest.approx(0.025 + margin)
    assert (first["crisis"], first["crisis_low"]) == pytest.approx((0.25, 1 - 0.975**0.25))
    assert (second["crisis"], second["mean_unemployment"]) == (0.5, 0.02)


@pytest.mark.parametrize(
    ("values", "scale", "places"),
    [
        ([0, 0.4, 0.8, 0.95], "linear", [0, 0.4, 0.8, 0.95]),
        ([0.1, 1, 10, 30], "log", [0.1, 1, 10, 30]),
        ([1, 2, 5, math.inf], "linear", [1, 2, 5, 6]),
    ],
)
def test_curves_are_to_scale(values, scale, places):
    axes = plot_sweep(table(values)).axes[-1]
    curve, hollow = axes.lines
    assert axes.get_xscale() == scale and curve.get_xdata().tolist() == places
    assert hollow.get_xdata().tolist() == places[:1]
    assert axes.get_title("left") == "Chance of a crisis"
    assert ("∞" in [label.get_text() for label in axes.get_xticklabels()]) == (math.inf in values)


def test_maps_are_to_scale():
    axes = plot_sweep(table([1, 2, 6], other=(0.1, 0.2)), panels=["crisis"]).axes[0]
    mesh, dots = axes.collections
    assert mesh.get_coordinates()[0, :, 0].tolist() == [0.5, 1.5, 4, 8]
    assert dots.get_offsets().tolist() == [[1, 0.1], [1, 0.2]]


@pytest.mark.parametrize(
    ("band", "tops"),
    [("range", [0.04]), ("confidence", [0.0455]), ("both", [0.04, 0.0455]), ("none", [])],
)
def test_the_bands(band, tops):
    figure = plot_sweep(table([1, 2]), panels=["mean_unemployment"], band=band, size=(3.4, 2.5))
    (axes,) = figure.axes
    found = [each.get_paths()[0].vertices[:, 1].max() for each in axes.collections]
    assert found == pytest.approx(tops, abs=1e-4) and figure.get_figwidth() == 3.4


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"panels": ["crises"]}, "Did you mean crisis"),
        ({"panels": ["phase"]}, "Unknown panel"),
        ({"band": "wide"}, "Unknown band"),
        ({"size": (3, 0)}, "inches"),
        ({"level": 95}, "level must be"),
    ],
)
def test_what_a_plot_refuses(options, problem):
    with pytest.raises(InputError, match=problem):
        plot_sweep(table([1, 2]), **options)
