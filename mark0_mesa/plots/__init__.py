"""Tables in, Matplotlib figures out."""

from mark0_mesa.plots import style
from mark0_mesa.plots.calibration import plot_fit, plot_marginals, plot_pairs, plot_rounds
from mark0_mesa.plots.comparison import plot_comparison
from mark0_mesa.plots.dated import plot_by_date
from mark0_mesa.plots.following import plot_crisis_chance, plot_followed, plot_followed_runs
from mark0_mesa.plots.responses import plot_response
from mark0_mesa.plots.results import plot_optimum, plot_stiff_directions
from mark0_mesa.plots.series import plot_policies, plot_series
from mark0_mesa.plots.style import new_figure, save_figure
from mark0_mesa.plots.sweeps import (
    draw_map,
    draw_phases,
    phase_legend,
    plot_sensitivity,
    plot_sweep,
)

__all__ = [
    "draw_map",
    "draw_phases",
    "new_figure",
    "phase_legend",
    "plot_by_date",
    "plot_comparison",
    "plot_crisis_chance",
    "plot_fit",
    "plot_followed",
    "plot_followed_runs",
    "plot_marginals",
    "plot_optimum",
    "plot_pairs",
    "plot_policies",
    "plot_response",
    "plot_rounds",
    "plot_sensitivity",
    "plot_series",
    "plot_stiff_directions",
    "plot_sweep",
    "save_figure",
    "style",
]
