"""Tables in, Matplotlib figures out."""

from mark0_mesa.plots.responses import plot_response
from mark0_mesa.plots.series import plot_policies, plot_series
from mark0_mesa.plots.style import save_figure

__all__ = ["plot_policies", "plot_response", "plot_series", "save_figure"]
