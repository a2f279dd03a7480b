"""The parameters that exist are those of the model at hand."""

import json

import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    Household,
    InputError,
    InputWarning,
    Mark0Model,
    Timeline,
    ensemble,
    impulse_response,
    parameter,
    read_timeline,
    sweep,
)
from mark0_mesa.experiments.files.results_csv import read_results
from mark0_mesa.plots import plot_response, plot_series, plot_sweep
from mark0_mesa.plots.sweeps import sweep_axes

SMALL = {"n_firms": 5, "engine": "agents"}


class ChargingBank(CentralBank):
    fee = parameter(0.001, -1, 1, "A rate", symbol="ζ", rate=True)
    event = parameter(0, 0, 10, "Named like a column of remarks")
    kappa = parameter(0, 0, 10, "Ends like a yearly unit")


class Unused(Household):
    fee = parameter(1, 0, 100, "A sum", symbol="x")


class Charging(Mark0Model):
    central_bank_class = ChargingBank


@pytest.fixture(params=["csv", "frame"])
def read(request, tmp_path):
    def timeline_of(text):
        (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_timeline(path) if request.param == "csv" else Timeline(pd.read_csv(path))

    return timeline_of


def test_a_timeline_keeps_what_was_typed_until_it_meets_a_model():
    typed = Timeline({1: {"fee": "6%/year", "natural_rate": "6%/year"}})
    model = Charging(timeline=typed, **SMALL)
    assert model.timeline.rows() == [{"step": 1, "fee": 0.005, "natural_rate": 0.005}]
    assert typed.rows() == [{"step": 1, "fee": "6%/year", "natural_rate": 0.005}]
    assert typed.parameters_at(1, model.parameters).fee == 0.005
    assert [(step, values.fee) for step, values in typed.path(model.parameters)] == [(1, 0.005)]
    with pytest.raises(InputError, match=r"fee must be a number in \[0, 100\]"):
        Mark0Model(household_class=Unused, timeline=typed, **SMALL)
    with pytest.raises(InputError, match="Unknown parameter 'fee'"):
        Mark0Model(timeline=typed, **SMALL)
    with pytest.raises(InputError, match="smoothing must be"):
        Timeline({1: {"smoothing": 7}})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("step,fee\n1,6%/year", {"fee": 0.005}),
        ("step,Fee (% a year)\n1,6", {"fee": 0.005}),
        ("step,fee percent per year\n1,6", {"fee": 0.005}),
        ("step,fee in percent\n1,6%", {"fee": 0.06}),
        ("step,kappa,note\n1,2,a rise", {"kappa": 2}),
        ("step,debt_limit,event\n1,2,3", {"debt_limit": 2, "event": 3}),
        ("event,step\n3,1", {"event": 3}),
    ],
)
def test_a_table_that_is_read_with_no_model_serves_own_parameters(read, text, expected):
    assert Charging(timeline=read(text), **SMALL).timeline.rows() == [{"step": 1, **expected}]


def test_numbers_are_never_taken_for_remarks_in_silence(read):
    timeline = read("event,step,natural_rate,smoothing\n1,5,1%,\n2,5,,0.5")
    with pytest.warns(InputWarning, match="numbers under 'event' are taken for remarks"):
        model = Mark0Model(timeline=timeline, **SMALL)
    assert model.timeline.rows() == [{"step": 5, "natural_rate": 0.01, "smoothing": 0.5}]
    with pytest.raises(InputError, match=r"event must be a number .* '1 and 2'"):
        Charging(timeline=timeline, **SMALL)


def test_a_file_gives_its_line_whenever_it_is_checked(tmp_path):
    path, table = tmp_path / "t.csv", Charging(**SMALL).parameters.table
    path.write_text("Plan,step\nstep,fee\n1,1%\n2,7\n", encoding="utf-8")
    timeline = read_timeline(path)
    for check in (lambda: read_timeline(path, table), lambda: Charging(timeline=timeline)):
        with pytest.raises(InputError, match=r"t\.csv, line 4: fee must be"):
            check()
    path.write_text("step,fee\n1,0.5\n2,0.6\n", encoding="utf-8")
    with pytest.warns(InputWarning, match="line 2: fee=0.5 is 50% a step") as said:
        Charging(timeline=read_timeline(path), **SMALL)
    assert len(said) == 1


def texts(figure):
    return {text.get_text() for text in figure.findobj(lambda each: hasattr(each, "get_text"))}


def test_results_carry_their_symbols_to_the_plots(tmp_path):
    options = {"model_class": Charging, **SMALL}
    timeline = {2: {"fee": "6%/year"}}
    for series in (Charging(**SMALL).run(5), ensemble(5, seeds=2, **options)):
        assert json.loads(json.dumps(series.attrs)) == series.attrs
        assert "ζ = 0.5% a step" in texts(plot_series(series, timeline=timeline))
    assert Mark0Model(**SMALL).run(1).attrs == {}

    response = impulse_response({"fee": "6%/year"}, settle=2, horizon=3, seeds=2, **options)
    assert "Response to a shock: ζ to 0.5%" in texts(plot_response(response, {"fee": 0.005}))

    results = sweep({"fee": [0, "6%/year"]}, steps=5, workers=1, out=tmp_path, **options)
    stored = read_results(tmp_path / "results.csv", Charging(**SMALL).parameters.table)
    for table in (results, stored):
        assert {"ζ  (fee, per step)", "0.5%"} <= texts(plot_sweep(table))
    assert sweep_axes(pd.read_csv(tmp_path / "results.csv").drop(columns="seed")) == [["fee"]]


def test_a_sweep_finds_the_classes_that_a_models_init_brings():
    class Bringing(Mark0Model):
        def __init__(self, **options):
            super().__init__(central_bank_class=ChargingBank, **options)

    options = {"model_class": Bringing, "steps": 5, "workers": 1, **SMALL}
    results = sweep({"fee": ["6%/year"]}, timeline={2: {"event": 1}}, **options)
    assert results[["fee", "status"]].to_numpy().tolist() == [[0.005, "ok"]]


def test_a_plain_mixin_keeps_its_numbers():
    class Choices:
        natural_rate = 0.01

    class Economy(Choices, Mark0Model):
        pass

    assert Choices().natural_rate == Economy(n_firms=10).natural_rate == 0.01
