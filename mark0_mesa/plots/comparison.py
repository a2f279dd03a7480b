"""The figure of a comparison of policies."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mark0_mesa.experiments.compare import MEASURES, Comparison
from mark0_mesa.plots import style
from mark0_mesa.plots.results import check_result
from mark0_mesa.plots.style import BLUE, GREY, styled


@styled
def plot_comparison(found: Comparison) -> Figure:
    """Each policy's means, and under them its paired differences from the first policy's."""
    check_result(found, Comparison, "compare_policies")
    names = [*map(style.as_text, found.table.loc["loss"].index)]
    note = style.as_text(textwrap.fill(found.caveat, 140))
    figure, panels = style.new_figure(2, 4, note, height=3.5 + 0.7 * len(names), sharey=True)
    figure.set_layout_engine("constrained", wspace=0.06, hspace=0.06)
    for k, (measure, (title, form)) in enumerate(MEASURES.items()):
        part, upper, lower = found.table.loc[measure], panels[k], panels[k + len(MEASURES)]
        for axes, columns in ((upper, slice(0, 3)), (lower, slice(3, 6))):
            value, low, high = np.asarray(part).T[columns]
            axes.hlines(range(len(names)), low, high, color=BLUE, linewidth=2)
            axes.scatter(value, range(len(names)), c=[GREY] + [BLUE] * len(names[1:]), zorder=3)
            axes.margins(x=0.08)
            axes.xaxis.set_major_locator(MaxNLocator(3))
            if form.endswith("%"):
                style.in_percent(axes.xaxis)
        upper.set_title(title)
        lower.axvline(0, **style.DASHED)
    panels[len(MEASURES)].set_title(f"Difference from {names[0]}", in_layout=False)
    panels[0].set_yticks(range(len(names)), [textwrap.fill(name, 28) for name in names])
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    figure.suptitle(
        f"Policies from step {found.at:,}, with the same shocks: means and 95% intervals"
    )
    return figure
