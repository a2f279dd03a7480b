"""Show the Mark-0 model in a browser. Start it with: solara run server.py

Solara serves the component that is named `Page`, inside the one that is named `Layout`.
"""

from typing import Any

from mark0_mesa import Mark0Model
from mark0_mesa.app import Layout, laboratory_page

__all__ = ["Layout", "Page"]


def mesa_page(model_class: type[Mark0Model]) -> Any:
    """Mesa's SolaraViz, with two sliders and a plot of unemployment."""
    from mesa.visualization import Slider, SolaraViz, make_plot_component

    parameters = {
        "seed": 1,
        "debt_limit": Slider("Debt limit", 3.0, 0.0, 10.0, 0.1),
        "natural_rate": Slider("Natural rate", 0.02, 0.0, 0.04, 0.001),
    }
    plots = [make_plot_component("unemployment")]
    return SolaraViz(model_class(seed=1), components=plots, model_params=parameters, name="Mark-0")


# The laboratory, which `mark0 serve` opens too. For your own model, pass your subclass of
# Mark0Model. For Mesa's page, write `Page = mesa_page(Mark0Model)`, and then `del Layout`, since
# Mesa puts its controls in the sidebar of Solara's default layout.
Page = laboratory_page(Mark0Model)
