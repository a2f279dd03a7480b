"""Mesa's own visualization components, rendered without a browser."""

import pytest

from mark0_mesa import Mark0Model

solara = pytest.importorskip("solara")
ipyvuetify = pytest.importorskip("ipyvuetify")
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


def reset(model, parameters, moves):
    """The model of Mesa's page, after moving these sliders and pressing Reset."""
    shown = solara.reactive(model)
    viz = visualization.SolaraViz(shown, model_params=parameters)
    _, page = solara.render(solara.AppLayout(children=[viz]), handle_error=False)
    for label, value in moves.items():
        page.find(ipyvuetify.Slider, label=label).widget.v_model = value
    page.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    page.close()
    return shown.value


@pytest.mark.parametrize("seed", ["seed", "rng"])
@pytest.mark.parametrize("way", ["keywords", "scenario", "scenario and subclass"])
def test_reset_takes_the_sliders_and_the_seed(way, seed):
    class Subclass(Mark0Model):
        def __init__(self, **kwargs):  # Mesa then puts the slider's value into the Scenario
            super().__init__(**kwargs)

    if way == "keywords":
        model = Mark0Model(n_firms=4)
    else:

        class Small(pytest.importorskip("mesa.experimental.scenarios").Scenario):
            n_firms: int = 4
            debt_limit: float = 1.0

        model = (Subclass if "subclass" in way else Mark0Model)(scenario=Small())
    parameters = {seed: 9, "debt_limit": visualization.Slider("Limit", 1.0, 0.0, 9.0, 0.5)}
    parameters |= {"n_firms": 4} if way == "keywords" else {}
    new = reset(model, parameters, {"Limit": 6.5})
    assert (new.n_firms, new.debt_limit, new.seed, type(new)) == (4, 6.5, 9, type(model))
