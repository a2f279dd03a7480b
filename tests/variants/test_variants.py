"""The family: its rules by hand, its engines, its books, and the authors' program."""

import json
import math
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mark0_mesa import DivergenceWarning, InputError, InputWarning, Mark0Model, sweep
from mark0_mesa.paper import papers, reproduce, study, validate
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.variants import BusinessCycle, Pandemic, PostCovid, ProfitDividends
from mark0_mesa.variants.pandemic import recovery_shape
from tests.helpers import ROOT, assert_agree, assert_same, values_of

# The group runs in one process, so that each variant is compiled once.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]

LOCKDOWN = [
    {"step": 20, "until": 26, "spending_factor": 0.6, "productivity": 0.7, "output_factor": 0.8},
    {"step": 21, "until": 26, "helicopter_drop": 0.2},
    {"step": 60, "credit_margin": 1.3},
]
ENERGY = [
    {"step": 22, "until": 30, "energy_price_change": 0.07},
    {"step": 40, "energy_price_reset": 1},
]
TRUST = {
    "inflation_response": 0.1,
    "inflation_target": 0.002,
    "target_weight": 0.5,
    "trust_speed": 0.2,
}
STORIES = {
    ProfitDividends: {"debt_limit": 0.5},
    BusinessCycle: {"debt_limit": 0.5},
    Pandemic: {"debt_limit": 0.6, "timeline": LOCKDOWN},
    PostCovid: {"timeline": [*LOCKDOWN, *ENERGY, {"step": 50, "close_firms": 0.2}], **TRUST},
}


def all_money(model):
    sectors = sum(getattr(model, name).balance for name in model._definition.sectors)
    return model.household.savings + model.firms.to_dataframe().cash.sum() + sectors


@pytest.mark.parametrize("kind", STORIES)
def test_the_engines_agree_and_only_drops_add_money(kind):
    slow, fast = (kind(n_firms=50, seed=1, engine=e, **STORIES[kind]) for e in ("agents", "numba"))
    assert fast.compilation.steps
    start, dropped = all_money(slow), 0
    for _ in range(200):
        saved, share = slow.household.savings, getattr(slow.parameters, "helicopter_drop", 0)
        slow.step()
        dropped += share * max((1 + slow.bank.deposit_rate) * saved, 0)
    assert_agree(slow.series, fast.run(200))
    assert slow.series.inactive_share.max() > 0 and (dropped > 0) == ("timeline" in STORIES[kind])
    assert start == pytest.approx(0 if kind is PostCovid else 50, abs=1e-12)
    for model in (slow, fast):
        assert all_money(model) == pytest.approx(start + dropped, abs=1e-9)


@pytest.mark.parametrize("kind", STORIES)
@settings(max_examples=60)
@given(data=st.data())
def test_any_valid_variant_keeps_its_books_or_says_that_it_diverged(kind, data):
    table = ModelDefinition(kind).table
    choices = {n: values_of(p) for n, p in table.items() if not p.whole}
    parameters = data.draw(st.fixed_dictionaries({"n_firms": st.integers(2, 9)}, optional=choices))
    for engine in ("agents", "numba"):
        model = kind(engine=engine, seed=1, **parameters)
        with warnings.catch_warnings(record=True) as said:  # a finding of the audit would raise
            warnings.simplefilter("always", DivergenceWarning)
            series = model.run(40)
        assert len(said) == (model.status == "diverged")
        assert np.isfinite(series.drop(columns="limit_in_force", errors="ignore")).all(axis=None)
        assert series.unemployment.between(0, 1).all()


def until(model, stage):
    while model.schedule.next_stage != stage:
        model.schedule.advance()
    return model.firms.to_dataframe()


def test_dividends_come_out_of_profit():
    model = ProfitDividends(n_firms=20, seed=1, dividend_share=0.3)
    until(model, "revival")
    firms = [firm for firm in model.firms.agents if firm.profit > 0]
    assert firms and all(firm.dividend == 0.3 * firm.profit for firm in firms)


def test_a_new_productivity_takes_hold_in_its_stage():
    calm, hit = (Pandemic(n_firms=20, seed=1) for _ in range(2))
    hit.set_parameters(productivity=0.8, output_factor=0.4, spending_factor=0.5)
    assert until(hit, "shocks").output.equals(until(calm, "shocks").output)
    assert until(hit, "accounting").output.equals(0.4 * until(calm, "accounting").output)
    assert hit.market.employment == pytest.approx(calm.market.employment / 2)
    assert hit.market.payroll == pytest.approx(calm.market.payroll / 2)
    assert hit.household.propensity == 0.25


def test_the_limit_follows_last_steps_fragility():
    model = Pandemic(n_firms=3, seed=1, credit_margin=4, debt_limit=2.5, audit="off")
    for firm, output, cash in zip(model.firms.agents, (0.5, 0.25, 0.25), (-1, 9, -9), strict=True):
        firm.output, firm.cash = output, cash  # Φ is 2, counts as 0, and is fatal
    limits = model.run(2).limit_in_force
    assert limits.tolist() == pytest.approx([2.5, 2.5, 4 * (0.5 * 2) / 0.75])


def test_trust_the_rate_and_energy():
    model = PostCovid(n_firms=20, seed=1, **TRUST)
    model.run(30)
    bank, market, fund = model.central_bank, model.market, model.energy.balance
    trust, trend, inflation, price = (
        bank.trust,
        bank.smoothed_inflation,
        market.inflation,
        market.average_price,
    )
    model.set_parameters(energy_price_change=0.5, output_factor=0.5)
    planned, savings = until(model, "shocks"), model.household.savings
    trust += 0.2 * (math.exp(-0.4 * abs(inflation - 0.002) / 0.002) - trust)
    assert bank.trust == pytest.approx(trust)
    assert bank.policy_rate == pytest.approx(0.001 + trend - 0.002)
    new_trend = 0.8 * trend + 0.2 * inflation
    assert bank.expected_inflation == pytest.approx(trust * 0.002 + (1 - trust) * new_trend)
    shocked = until(model, "accounting")
    assert list(shocked.price) == pytest.approx(list(planned.price * (1 + 0.0325 * 0.5)))
    means = savings * (1 + model.bank.deposit_rate) + (planned.wage * planned.output).sum()
    assert model.household.budget == pytest.approx(model.household.propensity * means)
    model.step()
    bill = 0.0325 * 1.5 * price * shocked.output.sum()
    assert model.energy.balance == pytest.approx(0.96 * (fund + bill))


def test_prices_move_again_after_every_firm_has_failed():
    model = Pandemic(n_firms=300, seed=1, timeline={50: {"close_firms": 1}})
    assert model.run(150).inflation.iloc[-20:].abs().min() > 1e-6


@pytest.mark.parametrize(
    ("path", "shape"),
    [([0.3] * 20, "V"), ([0.3] * 22, "U"), ([0.3, 0.02, 0.08], "W"), ([0.11] * 120, "L")],
)
def test_the_shapes(path, shape):
    assert recovery_shape((path + [0.01] * 120)[:120], months=9) == shape


def test_the_three_presets_match_the_authors_program():
    table = validate(paper="post-covid", quick=True, workers=1)
    assert list(table.query("source != 'paper'").verdict) == ["holds"] * 3
    assert list(table.query("source == 'paper'").verdict) == ["not reproduced", "holds", "holds"]


def test_a_variant_by_name_in_commands_and_files(cli):
    story = ("--model", "post-covid", "--preset", "floating-trust", "--set", "n_firms=300")
    status, printed = cli("run", *story, "--seed", 1, "--out", "a", "--save", "a.npz")
    assert status == 0 and re.search(
        r"Inflation peaks at 1\d\.\d% a year, over one month, in 2022", printed
    )
    months = pd.read_csv("a/series.csv", index_col="step").month.dropna()
    assert (months[4001], months[4120], len(months)) == ("2020-02", "2030-01", 120)
    assert json.loads(Path("a/run.json").read_bytes())["model"] == "post-covid"
    assert cli("run", "a/run.json", "--out", "b")[0] == 0
    assert Path("a/series.csv").read_bytes() == Path("b/series.csv").read_bytes()
    assert cli("run", "a/run.json", "--model", "pandemic")[0] == 2
    assert "Did you mean post-covid" in cli("params", "--model", "postcovid")[1]
    loaded = Mark0Model.load("a.npz")
    again = PostCovid(preset="floating-trust", n_firms=300, seed=1)
    assert type(loaded) is PostCovid
    assert_same(loaded.run(10), again.run(4130))
    options = {"steps": 20, "n_firms": 20, "workers": 1}
    assert sweep({}, model_class="pandemic", **options).equals(
        sweep({}, model_class=Pandemic, **options)
    )
    with pytest.raises(InputError, match="Unknown model"):
        sweep({}, model_class="os:system")


@pytest.mark.parametrize("name", [name for name in papers.PAPERS if name != papers.MAIN])
def test_each_papers_figures(name, tmp_path, monkeypatch):
    tiny = study.SCALES["quick"]._replace(n_firms=210, grid=2, steps=200, shock_seeds=1)
    monkeypatch.setattr(papers.Paper, "scale", lambda *_: tiny)
    paths = reproduce(tmp_path, paper=name, workers=1)
    assert len(paths) == len(papers.PAPERS[name].figures) and all(map(Path.exists, paths))


def test_a_paper_by_name_on_the_command_line(cli):
    status, printed = cli("validate", "tipping-points", 2, 3, "--seeds", 1, "--workers", 1)
    assert status == 0 and "1 hold, 1 not reproduced" in printed
    assert "from 1 to 3" in cli("validate", "tipping-points", 4)[1]
    assert "Did you mean pandemic" in cli("reproduce", "pandemik")[1]


def test_the_variants_touch_nothing_private():
    for file in (ROOT / "mark0_mesa/variants").glob("*.py"):
        inner = r"\._[a-z]|\.(books|definition|pending_changes|schedule|launcher)\b"
        assert not re.search(inner, file.read_text("utf-8")), file


def test_a_sweep_of_a_story_counts_from_its_first_month():
    story = {"preset": "large-shock", "n_firms": 50, "engine": "numba"}
    row = sweep({}, model_class=Pandemic, workers=1, **story).iloc[0]
    months = Pandemic(seed=1, **story).run(2120).unemployment.loc[2001:]
    assert row.mean_unemployment == pytest.approx(months.mean())


def test_a_preset_that_undoes_a_parameter_says_so(cli):
    with pytest.warns(InputWarning, match="credit_margin to 1.3 at step 4,000"):
        PostCovid(preset="floating-trust", n_firms=2, credit_margin=0)
    story = ("run", "--model", "post-covid", "--preset", "floating-trust", "--engine", "numba")
    status, printed = cli(*story, "--set", "n_firms=20", "--set", "credit_margin=0")
    assert status == 0 and "holds only until then" in " ".join(printed.split())


def test_a_history_of_rates_starts_with_the_story(cli):
    months = pd.period_range("2019-01", "2020-12", freq="M")
    rates = pd.Series([9.0] * 13 + [1.2] * 11, months.rename("DATE"), name="FEDFUNDS")
    rates.to_csv("r.csv")
    story = ("run", "--model", "post-covid", "--engine", "numba", "--set", "n_firms=20")
    assert cli(*story, "--rates", "r.csv", "--out", "o")[0] == 0
    assert pd.read_csv("o/series.csv").policy_rate[1:].tolist() == pytest.approx([0.001] * 4011)
    status, printed = cli(*story, "--rates", "r.csv", "--settle", 5)
    assert status == 2 and "dates of its own" in printed
