"""A declared parameter behaves as a built-in one does."""

import json
import pickle

import mesa
import pytest

from mark0_mesa import (
    CentralBank,
    Firm,
    InputError,
    InputWarning,
    Mark0Model,
    Preset,
    ensemble,
    impulse_response,
    nearest_boundaries,
    parameter,
    power_spectrum,
    sensitivity_indices,
    sweep,
)
from mark0_mesa.plots import plot_series, plot_sweep, save_figure
from tests.helpers import assert_agree, assert_same
from tests.simulation.extending.economies import Gradual, GradualBank

SMALL = {"n_firms": 20, "seed": 1}
RUNS = {"n_firms": 20, "workers": 1, "model_class": Gradual}


def test_it_acts_from_the_constructor_a_call_and_a_timeline(engine, tmp_path):
    timeline = {0: {"natural_rate": 0.01}, 2: {"inertia": 0.25}}
    model = Gradual(engine=engine, inertia=0.5, timeline=timeline, **SMALL)
    assert model.inertia == model.central_bank.inertia == model.parameters.inertia == 0.5
    model.run(3)
    model.save(tmp_path / "saved.npz")
    for each in (pickle.loads(pickle.dumps(model)), Gradual.load(tmp_path / "saved.npz"), model):
        assert (each.inertia, each.debt_limit, each.initial_parameters.inertia) == (0.25, 2, 0.5)
        each.set_parameters(inertia=0)
        rates = each.run(1).policy_rate.tolist()
        assert rates == pytest.approx([0.02, 0.015, 0.0125, 0.010625, 0.01])
    assert engine != "numba" or model.compilation.steps


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Gradual(inertia=2), r"inertia must be a number in \[0, 1\]"),
        (lambda: Gradual(inertai=0), "Did you mean inertia"),
        (lambda: Mark0Model(inertia=0), "not a part of this model"),
        (lambda: Mark0Model(timeline={5: {"inertia": 0}}), "not a part of this model"),
        (lambda: Mark0Model(**SMALL).change_at(5, inertia=0), "not a part of this model"),
        (lambda: sweep({"inertia": [0]}), "not a part of this model"),
        (lambda: setattr(Gradual(**SMALL).central_bank, "inertia", 0), "set_parameters"),
        (lambda: setattr(Gradual(**SMALL), "debt_limit", 0), "set_parameters"),
        (lambda: Mark0Model(centralbank_class=GradualBank), "Did you mean central_bank_class"),
        (lambda: sweep({}, model_class=GradualBank), "subclass of Mark0Model"),
        (lambda: parameter(2, 0, 1), "The default must be"),
        (lambda: parameter(0.5, "Share"), "a lowest and a highest"),
        (
            lambda: type("M", (Mark0Model,), {"steps": parameter(1)})(),
            "already an attribute of the model",
        ),
        (lambda: type("M", (Mark0Model,), {"smoothing": parameter(1)})(), "smoothing = 1"),
        (lambda: type("M", (Mark0Model,), {"smoothing": 7})(), r"M\.smoothing: smoothing must"),
        (lambda: Gradual(preset="cot"), "Choose from: .* cut"),
        (lambda: Gradual(policy=1, inflation_response=0), "only one"),
    ],
)
def test_refusals(act, message):
    with pytest.raises(InputError, match=message):
        act()


def test_a_subclass_changes_a_default():
    class Slow(Firm):
        price_step = 0.01

    class Quick(GradualBank):
        inertia = 0.1

    model = Mark0Model(firm_class=Slow, central_bank_class=Quick, **SMALL)
    plain = Mark0Model(central_bank_class=GradualBank, inertia=0.1, price_step=0.01, **SMALL)
    for each in (model, plain):
        each.change_at(5, price_step=0.2, policy=0.5)
    assert_same(model.run(20), plain.run(20))
    assert (Slow.price_step, Quick.inertia, GradualBank.inertia) == (0.01, 0.1, 0.9)

    Quick.inertia = 0.3
    with pytest.warns(InputWarning, match="only the default for new models"):
        assert_same(model.run(5), plain.run(5))
    assert Mark0Model(central_bank_class=Quick, **SMALL).inertia == 0.3


def test_a_preset_holds_a_timeline_and_a_length():
    spelt = Gradual(inertia=0.5, timeline={10: {"natural_rate": 0.01}}, **SMALL).run(30)
    assert_same(Gradual(preset="cut", **SMALL).run(), spelt)
    assert Gradual(preset="cut", inertia=0.2, **SMALL).inertia == 0.2
    assert Mark0Model(preset="mild-policy", **SMALL).employment_response == 0.5
    assert len(ensemble(preset="cut", seeds=2, n_firms=20, model_class=Gradual)) == 31
    with pytest.warns(InputWarning, match="ends at step 5, before its first change"):
        assert len(ensemble(5, preset="cut", seeds=2, n_firms=20, model_class=Gradual)) == 6
    with pytest.raises(InputError, match=r"The preset 'bad': Unknown parameter 'x'"):
        type("M", (Mark0Model,), {"presets": {"bad": Preset("", "", {"x": 1})}})(preset="bad")


@pytest.mark.parametrize("engine", ["agents", "numba"])
def test_each_firm_may_have_its_own_value(engine):
    model = Mark0Model(engine=engine, **SMALL)
    frozen = model.firms.agents.select(at_most=5).set("price_step", 0)
    before = model.firms.to_dataframe().price
    model.run(10)
    moved = model.firms.to_dataframe().price != before
    assert not moved.iloc[:5].any() and moved.iloc[5:].any() and frozen.get("wage_step")[0] == 0.05
    with pytest.warns(InputWarning, match="Firms have their own price_step"):
        model.set_parameters(price_step=0.1)


@pytest.mark.parametrize(
    "name", [name for name in vars(Firm) if name in Gradual(**SMALL).parameters.table]
)
def test_a_value_for_every_firm_is_the_parameter(name):
    setting = {"debt_limit": 0.01, "natural_rate": 0.005, **SMALL}
    model = Mark0Model(**setting)
    model.firms.agents.set(name, 0.3)
    assert_agree(
        model.run(40).drop(columns="caution"),
        Mark0Model(**setting | {name: 0.3}).run(40).drop(columns="caution"),
    )
    assert not model.series.equals(Mark0Model(**setting).run(40))


def test_an_attribute_that_would_be_ignored_is_pointed_out():
    class Hawk(CentralBank):
        def __init__(self, model):
            super().__init__(model)
            self.inflation_target = 0.0

    class Wild(Firm):
        def __init__(self, model):
            super().__init__(model)
            self.wage_step = -1

    with pytest.warns(InputWarning, match=r"Hawk\.inflation_target is named like a parameter"):
        Mark0Model(central_bank_class=Hawk, **SMALL).run(2)
    with pytest.raises(InputError, match="A firm's own wage_step"):
        Mark0Model(firm_class=Wild, **SMALL)
    with pytest.raises(InputError, match="numpy engine would ignore"):
        Mark0Model(engine="numpy", **SMALL).firms.agents.set("price_step", 0)
    (model := Gradual(**SMALL)).inertia = 0.2
    with pytest.raises(InputError, match=r"set_parameters\(inertia=0.2\)"):
        model.step()


def test_every_experiment_takes_it(tmp_path):
    table = sweep({"inertia": [0, 0.5]}, preset="cut", burn_in=10, **RUNS)
    assert table.mean_policy_rate.tolist() == pytest.approx([0.01, 0.01 + 0.01 / 20], rel=1e-6)
    save_figure(plot_sweep(table), tmp_path / "curves.png")
    model = Gradual(preset="cut", **SMALL)
    figure = plot_series(model.run(), model.initial_parameters, timeline={5: {"inertia": 0.1}})
    save_figure(figure, tmp_path / "series.png")
    assert r"\$ι = 0.5" in figure.get_supxlabel()

    options = {"preset": "cut", "burn_in": 10, "seeds": 1, **RUNS}
    criterion = f"mean_policy_rate > {0.01 + 0.01 * 0.7 / 0.3 * (1 - 0.7**20) / 20}"
    found = nearest_boundaries(["inertia"], criterion=criterion, halvings=9, **options)
    assert found.found.tolist() == [False, True]
    assert found.estimate[1] == pytest.approx(0.7, abs=1e-3)
    indices = sensitivity_indices(["inertia", "smoothing"], statistic="swing", samples=2, **options)
    assert indices.mu_star[0] > 1e-4 > 1e-12 > indices.mu_star[1]

    own = {"model_class": Gradual, "n_firms": 20}
    response = impulse_response({"inertia": 0}, settle=9, horizon=9, seeds=2, policy=1, **own)
    assert response.output.iloc[-1] != 0
    assert len(power_spectrum(128, inertia=0.3, **own))


@pytest.mark.skipif(not hasattr(mesa, "batch_run"), reason="Mesa 4 has no batch_run")
def test_batch_run_takes_it():
    rows = mesa.batch_run(
        Gradual, {"inertia": [0, 1], "policy": 1, **SMALL}, max_steps=5, display_progress=False
    )
    assert [row["policy_rate"] == 0.02 for row in rows] == [False, True]


MODEL_FILE = """from mark0_mesa import CentralBank, Mark0Model, Preset, parameter, recorded

class Pegger(CentralBank):
    peg = parameter(0.01, 0, 0.05, "The rate", rate=True)

    def choose_rate(self):
        return self.peg + 0 / (self.peg - 0.05)

    @recorded
    def double(self):
        return 2 * self.peg

class Pegged(Mark0Model):
    central_bank_class = Pegger
    n_firms = 20
    presets = {"story": Preset("Story", "Up.", {"peg": 0.02}, {5: {"peg": 0.03}}, 12)}
"""


def test_every_command_takes_a_model(cli, tmp_path):
    (tmp_path / "mine.py").write_text(MODEL_FILE, encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        'steps = 20\nengine = "numpy"\nstatistics = ["policy_loss"]\n[axes]\npeg = ["1%", "2%"]',
        encoding="utf-8",
    )

    def run(words, status=0):
        found, printed = cli(*words.split())
        assert found == status, printed
        return printed

    assert all(word in run("params --model mine.py") for word in ("Pegger", "The rate", "story"))
    run("run --model mine.py:Pegged --set preset=story --at 8:policy=1 --out a --save a.npz")
    series = (tmp_path / "a/series.csv").read_text(encoding="utf-8")
    assert series.splitlines()[0].endswith(",double") and series.splitlines()[13].endswith(",0.06")
    record = json.loads((tmp_path / "a/run.json").read_text(encoding="utf-8"))
    assert (record["model"], record["parameters"]["peg"]) == ("mine.py:Pegged", 0.02)
    assert "for the model 'mine.py:Pegged'" in run("run a/run.json", 2)
    assert "saved by a Pegged" in run("run --resume a.npz", 2)
    run("run a/run.json --model mine:Pegged --out b")
    assert (tmp_path / "b/series.csv").read_text(encoding="utf-8") == series
    run("run --model mine.py --preset story --steps 3")
    run("ensemble --model mine.py --resume a.npz --steps 5 --seeds 2")
    run("shock --model mine.py --shock peg=2% --settle 5 --horizon 5 --seeds 2")
    run("sweep s.toml --model mine.py --workers 2 --out s")
    run("plot s --model mine.py")
    quick = "--model mine.py --steps 20 --workers 1 --engine numpy"
    assert "at 2.5" in run(f"tipping peg=0:4% --criterion mean_policy_rate>2.51% --seeds 1 {quick}")
    run(f"sensitivity peg=0:4% smoothing --statistic policy_loss --samples 2 {quick}")

    failing = "run --model mine.py --set peg=5%"
    assert "line 7: ZeroDivisionError" in run(f"{failing} --engine agents", 1)
    assert "line 7 of mine.py" in " ".join(run(failing, 1).split())
    assert "Did you mean Pegged" in run("run --model mine.py:Peged", 2)
    assert "subclass of Mark0Model" in run("run --model mine.py:Pegger", 2)
    assert "no file absent.py" in run("run --model absent.py", 2)
    (tmp_path / "bad.py").write_text("x = 1\ny = (", encoding="utf-8")
    assert "line 2: SyntaxError" in run("params --model bad.py", 2)


def test_creating_a_model_leaves_the_classes_as_they_are():
    class Quick(Firm):
        price_step = 0.1
        haste = parameter(0.5, 0, 1)

    class Economy(Mark0Model):
        firm_class, debt_limit, haste = Quick, 2, 0.25

    before = [dict(vars(kind)) for kind in (Quick, Economy)]
    model = Economy(n_firms=3, timeline={1: {"price_step": 0.2}})
    model.run(2)
    assert [dict(vars(kind)) for kind in (Quick, Economy)] == before
    assert model.firms.agents.get("price_step") == [0.2] * 3 and model.haste == 0.25


@pytest.mark.parametrize(
    ("name", "clash"),
    [
        ("horizon", "an argument of the experiments"),
        ("seed", "an argument of the model"),
        ("cash", "an attribute of each firm"),
        ("firms_to_state", "a shock"),
        ("table", "an attribute of model.parameters"),
        ("Alpha", "lower case"),
    ],
)
def test_a_refused_name_says_what_it_clashes_with(name, clash):
    bank = type("Named", (CentralBank,), {name: parameter(0.5, 0, 1)})
    with pytest.raises(InputError, match=f"Named.{name}.*{clash}"):
        Mark0Model(central_bank_class=bank, n_firms=2)
