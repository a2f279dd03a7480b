"""Mesa's own visualization components, rendered without a browser."""

import pytest

from mark0_mesa import Mark0Model

solara = pytest.importorskip("solara")
visualization = pytest.importorskip("mesa.visualization")


def test_the_altair_plot_has_the_recorded_steps_and_programs_keep_their_index():
    pytest.importorskip("altair", minversion="5.2")
    model = Mark0Model(n_firms=10, seed=1, record_every=2)
    series = model.run(6)
    plot, _ = visualization.make_plot_component("inflation", backend="altair")
    _, page = solara.render(plot(model), handle_error=False)
    [chart] = [widget.spec for widget in page.find().widgets if hasattr(widget, "spec")]
    page.close()
    [points] = chart["datasets"].values()
    assert {point["Step"]: point["Value"] for point in points} == series.inflation.to_dict()
    assert series.index.name == model.datacollector.get_model_vars_dataframe().index.name == "step"
