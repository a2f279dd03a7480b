"""Comparisons of policies: their runs against runs made by hand, and their intervals' coverage."""

import math

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    Firm,
    InputError,
    InputWarning,
    Mark0Error,
    Mark0Model,
    compare_policies,
    optimize,
    parameter,
    plots,
)
from mark0_mesa.experiments import compare
from mark0_mesa.experiments.economy_table import EconomyTable, read_economies
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.variants import BusinessCycle, HelicopterMoney

pytestmark = pytest.mark.filterwarnings("ignore:The intervals rest on")

SMALL = {"n_firms": 10, "steps": 60, "engine": "agents", "workers": 1, "natural_rate": 0.005}
TWO = {"now": {}, "hawk": {"inflation_response": 1, "inflation_target": 0}}


def test_a_run_is_the_one_made_by_hand_and_is_judged_by_the_starting_targets():
    economies = pd.DataFrame({"debt_limit": [2, 4], "policy": [0.1, 0.2]})
    found = compare_policies(TWO, economies=economies, seeds=[7, 8], at=20, **SMALL)
    model = Mark0Model(
        n_firms=10, engine="agents", natural_rate=0.005, debt_limit=4, policy=0.2, seed=1_000_008
    )
    model.change_at(20, **TWO["hawk"])
    u, inflation = model.run(60).loc[21:, ["unemployment", "inflation"]].to_numpy().T
    yearly = np.convolve(inflation, np.ones(12), "valid")
    run = found.runs.iloc[-1]
    assert (run["economy"], run["seed"], run["policy"]) == (1, 1_000_008, "hawk")
    assert run["loss"] == pytest.approx(np.mean((yearly - 0.024) ** 2 + (u[11:] - 0.05) ** 2))
    assert run["unemployment"] == pytest.approx(u.mean())
    assert run["yearly_inflation"] == pytest.approx(12 * inflation.mean())
    assert run["crisis"] == (u.max() > 0.2)
    now, hawk = found.runs["loss"].to_numpy().reshape(4, 2).mean(axis=0)
    row = found.table.loc["loss", "hawk"]
    assert (row["mean"], row["difference"]) == pytest.approx((hawk, hawk - now))


def test_equal_policies_do_not_differ_but_a_difference_in_crises_is_not_ruled_out():
    with pytest.warns(InputWarning, match="rest on 10 seeds.*at least 30"):
        found = compare_policies({"a": {}, "b": {"natural_rate": 0.005}}, seeds=10, **SMALL)
    assert found.at == 30
    assert (found.table["difference"] == 0).all()
    ends = found.table.loc[("crisis", "b"), ["difference_low", "difference_high"]]
    assert [*ends] == pytest.approx([0.025**0.1 - 1, 1 - 0.025**0.1], rel=0.08)
    assert "Chance of a crisis" in repr(found)
    dots = plots.plot_comparison(found).axes[2].collections[1].get_offsets()
    assert dots[:, 0].tolist() == found.table.loc["unemployment", "mean"].tolist()


def test_policies_begin_with_a_dated_story():
    setting = {"model_class": BusinessCycle, "preset": "us-1970-2019", "n_firms": 2}
    job = compare._ComparisonJob.of(TWO, None, "crisis", None, None, setting | {"engine": "agents"})
    assert (job.at, job.burn_in, job.steps) == (3000, 3000, 3600)


class Reckless(CentralBank):
    def choose_rate(self):
        return math.inf if self.model.seed == 2 else super().choose_rate()


def test_a_run_that_diverges_is_a_crisis_with_the_highest_loss():
    with pytest.warns(InputWarning, match="1 under 'reckless'"):
        found = compare_policies({"now": {}, "reckless": Reckless}, seeds=3, **SMALL)
    assert found.runs["diverged"].tolist() == [False] * 3 + [True] + [False] * 2
    assert found.runs.loc[3, "crisis"] == 1
    assert found.table.loc[("loss", "reckless"), "difference"] > 1 / 3
    assert found.table.loc[("unemployment", "reckless"), "difference"] == 0
    assert found.table.loc["crisis", "diverged"].tolist() == [0, 1]
    assert "1 of 6 runs diverged" in found.caveat


def test_a_class_that_takes_the_shocks_random_numbers_is_pointed_out():
    class Erratic(CentralBank):
        def choose_rate(self):
            return super().choose_rate() + 1e-4 * self.rng.normal()

    class Considerate(CentralBank):
        def choose_rate(self):
            return super().choose_rate() + 1e-4 * self.model.rng_for("errors").normal()

    setting = SMALL | {"model_class": BusinessCycle, "seeds": 2}
    compare_policies({"now": {}, "other": Considerate}, **setting)
    with pytest.warns(InputWarning, match="different amounts from model.rng"):
        compare_policies({"now": {}, "other": Erratic}, **setting)


def test_a_timeline_that_undoes_a_policy_is_pointed_out():
    with pytest.warns(InputWarning, match="inflation_target at step 50"):
        compare_policies(TWO, seeds=2, timeline={50: {"inflation_target": 0.01}}, **SMALL)


def test_a_folder_resumes_and_refuses_other_policies(tmp_path):
    def bank(markup):
        class Marked(CentralBank):
            def choose_rate(self):
                return super().choose_rate() + markup

        return Marked

    def run(policy, seeds, **more):
        done = []
        more |= {"out": tmp_path, "progress": lambda count, _: done.append(count)}
        return compare_policies({"a": {}, "b": policy}, seeds=seeds, **SMALL | more), done

    run(bank(0.01), 2)
    found, done = run(bank(0.01), 3)
    assert done == [1]
    whole = compare_policies({"a": {}, "b": bank(0.01)}, seeds=3, **SMALL)
    pd.testing.assert_frame_equal(found.table, whole.table)
    stored = pd.read_csv(tmp_path / "comparison.csv", index_col=["measure", "policy"])
    pd.testing.assert_frame_equal(stored, found.table)
    for policy, more in (
        (bank(0.02), {}),
        ({"natural_rate": 0.015}, {}),
        (bank(0.01), {"loss": "policy_loss"}),
        (bank(0.01), {"at": 10}),
    ):
        with pytest.raises(InputError, match="holds a different"):
            run(policy, 3, **more)


def test_a_models_own_arguments_reach_its_adopted_copies():
    class Tagged(Mark0Model):
        def __init__(self, tag, **more):
            super().__init__(**more)
            self.tag = tag

    policies = {"now": {}, "gifts": {"gift_class": HelicopterMoney, "helicopter_size": 0}}
    found = compare_policies(policies, seeds=2, model_class=Tagged, tag="mine", **SMALL)
    assert (found.table["difference"] == 0).all()


@pytest.mark.slow
def test_workers_give_the_same_table():
    policies = {"now": {}, "gifts": HelicopterMoney, "twice": {"natural_rate": lambda x: 2 * x}}
    tables = (compare_policies(policies, seeds=4, **SMALL | {"workers": n}).table for n in (1, 2))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mark0_mesa.CompileWarning")
def test_a_firms_class_that_does_not_compile_still_runs():
    class Wordy(Firm):
        def adjust_price(self):
            self.note = eval("1")
            super().adjust_price()

    found = compare_policies({"now": {}, "wordy": Wordy}, seeds=2, **SMALL | {"engine": "auto"})
    assert found.table["difference"].abs().max() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"policies": {"one": {}}}, "two or more"),
        ({"policies": [{}, {}]}, "two or more"),
        ({"policies": {1: {}, 2: {}}}, "needs a name"),
        ({"policies": {"a": {}, "b": {"debt_limit": -1}}}, "The policy 'b'.*debt_limit"),
        ({"seeds": 1}, "seeds"),
        ({"seed": 1}, "seeds"),
        ({"at": 60}, "at must"),
        ({"at": 30, "burn_in": 20}, "burn_in"),
        ({"at": 55}, "over 5 steps"),
        ({"loss": "polcy_loss"}, "policy_loss"),
        ({"economies": [{"debt_limit": 2}]}, "Expected a DataFrame"),
        ({"economies": pd.DataFrame({"debt_limit": []})}, "empty"),
        ({"economies": pd.DataFrame({"debt_limt": [1, 2]})}, "debt_limit"),
        ({"economies": pd.DataFrame({"debt_limit": [1, np.nan]})}, "Row 1.*debt_limit"),
        ({"economies": pd.DataFrame({"policy": [1], "inflation_response": [1]})}, "twice"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(Mark0Error, match=words):
        compare_policies(**{"policies": TWO, "seeds": 2} | SMALL | arguments)


@pytest.mark.parametrize(
    "text",
    [
        "debt_limit,natural_rate,inflation_response+employment_response\n2.5,0.005,1\n1.125,0.01,0",
        "My draws\n\n;Debt limit;Natural rate (% a year);policy;Note\n0;2,5;6;1;low\n1;1,125;12;0;",
        'debt_limit\tnatural_rate\tpolicy\r\n"2.5"\t0.5%\t1\r\n\r\n1.125\t12%/year\t0\r\n',
    ],
)
def test_a_file_of_economies(text, tmp_path):
    (path := tmp_path / "economies.csv").write_bytes(text.encode())
    responses = ("inflation_response", "employment_response")
    assert EconomyTable(read_economies(path, PARAMETERS), PARAMETERS).rows == [
        {"debt_limit": 2.5, "natural_rate": 0.005} | dict.fromkeys(responses, 1),
        {"debt_limit": 1.125, "natural_rate": 0.01} | dict.fromkeys(responses, 0),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n3,4", "no names"),
        ("debt_limit\n2,5\n3,5", "line 2.*no name"),
        ("debt_limit,smoothing\n2,0.1\n3,", "line 3: smoothing has no value"),
        ("debt_limit,smoothing\nlow,high\n2,0.1", "line 2"),
        ("debt_limt\n2", "line 1.*debt_limit"),
        ("step,debt_limit\n1,2", "step"),
    ],
)
def test_a_bad_file_of_economies(text, words, tmp_path):
    (path := tmp_path / "economies.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match=words):
        read_economies(path, PARAMETERS)


@pytest.mark.slow
def test_optimize_draws_whole_rows_of_a_table():
    rows = [(2.0, 0.1), (3.0, 0.2), (4.0, 0.3)]
    economies = pd.DataFrame(rows, columns=["debt_limit", "smoothing"])
    design = {"scenarios": 3, "generations": 1, "fresh": 6, "loss": "yearly_policy_loss"}
    found = optimize({"inflation_target": (0, 0.01)}, uncertain=economies, **design, **SMALL)
    fresh = found.runs[found.runs["part"] == "best"]
    assert sorted(zip(fresh["debt_limit"], fresh["smoothing"], strict=True)) == sorted(rows * 2)
    run = fresh.iloc[0]
    values = run[["debt_limit", "smoothing", "inflation_target"]].to_dict()
    model = Mark0Model(n_firms=10, natural_rate=0.005, seed=run["seed"], **values)
    u, inflation = model.run(60).loc[31:, ["unemployment", "inflation"]].to_numpy().T
    yearly = np.convolve(inflation, np.ones(12), "valid")
    assert run["loss"] == pytest.approx(np.mean((yearly - 0.024) ** 2 + (u[11:] - 0.05) ** 2))


def test_a_keyword_that_the_table_would_override_is_refused():
    economies = pd.DataFrame({"inflation_response": [0.1, 0.2]})
    with pytest.raises(InputError, match="inflation_response is both in the table and a keyword"):
        compare_policies({"a": {}, "b": {"debt_limit": 2}}, economies=economies, policy=0.5)


class Smoothing(CentralBank):
    inertia = parameter(0.9, 0, 1, "Share of the last rate that is kept")

    def choose_rate(self):
        return self.inertia * self.policy_rate + (1 - self.inertia) * super().choose_rate()


def test_a_class_that_the_model_has_already_gets_a_warning_unless_a_value_comes_with_it():
    setting = {"central_bank_class": Smoothing, "seeds": 2, **SMALL}
    with pytest.warns(InputWarning, match="has Smoothing already"):
        compare_policies({"now": {}, "same": Smoothing}, **setting)
    quick = {"central_bank_class": Smoothing, "inertia": 0.5}
    compare_policies({"now": {}, "quick": quick}, **setting)


def test_a_class_that_would_smooth_the_rate_a_second_time_gets_a_warning():
    with pytest.warns(
        InputWarning, match="Smoothing and the model's own class both declare inertia"
    ):
        compare_policies(
            {"now": {}, "twice": Smoothing}, model_class=BusinessCycle, seeds=2, **SMALL
        )
