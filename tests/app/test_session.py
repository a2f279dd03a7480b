"""The laboratory's logic, without a browser."""

import math
import threading
import time
from xml.etree import ElementTree

import pytest

from mark0_mesa import PRESETS, Bank, Mark0Model, recorded
from mark0_mesa.app import free_play, history, stages, views
from mark0_mesa.app.catalogue import catalogue_of
from mark0_mesa.app.session import Session
from mark0_mesa.simulation.accounting.audit import RUN_IS_WRONG
from tests.helpers import assert_same, said


def started(preset="mild-policy", **start):
    session = Session()
    session.reset(preset, **{"n_firms": 30} | start)
    return session


def test_playing_keeps_to_the_speed_and_equals_a_plain_run(monkeypatch):
    monkeypatch.setattr(free_play, "BUSY_SHARE", 1e6)  # however slow the machine
    session = started()
    session.set_speed(10)
    session.play(True)
    for _ in range(16):
        session.frame(0.125)
    assert session.model.steps == 20
    setting = PRESETS["mild-policy"].parameters | session.start
    assert_same(session.model.series, Mark0Model(**setting).run(20))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda s: s.set(debt_limit="<b>x"), "debt_limit must be"),
        (lambda s: s.set(natural_rate="200"), "between -100% and 100% a step"),
        (lambda s: s.set(debt_limit="1,500"), "ambiguous"),
        (lambda s: s.reset(n_firms="1e6"), "from 1 to 20,000"),
        (lambda s: s.reset(seed="x"), "seed must be"),
        (lambda s: s.compute_map("policy", "inflation_response"), "varied twice"),
    ],
)
def test_a_bad_value_is_a_message_and_changes_nothing(act, message):
    session = started()
    model, before = session.model, session.parameters()
    act(session)
    assert message in said(session)
    assert session.model is model and session.parameters() == before


def test_caps(monkeypatch):
    session = started(n_firms=2000)
    session.reset(engine="agents")
    assert session.model.n_firms == 500 and "at most 500" in said(session)
    monkeypatch.setattr(free_play, "MOST_STEPS", 3)
    session.skip()
    for _ in range(5):
        session.frame(1)
    assert session.model.steps == 3 and "Press Reset" in said(session) and not session.skipping


def test_the_balance_sheet_adds_up_after_every_stage(engine):
    session = started("residual-unemployment", engine=engine)
    session.set(natural_rate="1%")
    session.model.run(100)
    losses = 0
    for _ in range(7 * 30):
        session.step(one_stage=True)
        held, backing = stages.balance_sheet(session.model)
        assert sum(held.values()) == pytest.approx(sum(backing.values()), rel=1e-10)
        losses += backing.get("Losses not yet passed on", 0)
    assert losses > 0 and tuple(stages.STAGES) == session.model.schedule.stages


def test_a_change_in_mid_step_shows_at_once_and_can_be_undone():
    session = started()
    session.step(one_stage=True)
    for limit in (5, 2):
        session.set(debt_limit=limit)
        assert session.parameters()["debt_limit"] == limit
    session.step()
    assert session.model.debt_limit == 2


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"debt_limit": math.inf, "hire_fire_ratio": 0, "firing_speed": 1},
        {"debt_limit": 0, "revival_probability": 0},
        {"price_indexation": 2, "wage_indexation": 2},
        {"price_step": 0, "wage_step": 0, "choice_intensity": 1e6, "rate_floor": -math.inf},
    ],
)
@pytest.mark.parametrize("n_firms", [1, 30])
def test_every_view_draws_in_the_corners(changes, n_firms):
    session = started(n_firms=n_firms)
    session.set(**changes)
    for steps in (0, 1, 1500):
        session.model.run(steps)
        for html in (history.economy_html(session.model, 500), views.firms_html(session.model)):
            assert "nan" not in html
            ElementTree.fromstring(f"<div>{html}</div>")


def test_a_diverged_run_is_a_message_and_reset_mends_it():
    session = started()
    session.set(price_indexation=2, wage_indexation=2)
    session.skip()
    while session.skipping:
        session.frame(1)
    assert "diverged" in said(session)
    session.reset()
    session.step()
    assert (said(session), session.model.steps) == ("", 1)


def test_an_unexpected_error_stops_play_but_not_the_session():
    session = started()
    session.model.bank.set_rates = lambda: 1 / 0
    session.play(True)
    session.frame(1)
    assert "ZeroDivisionError" in said(session) and not session.playing


def test_work_stops_when_nobody_watches_and_ends_on_close():
    session = started()
    session.watched = lambda: False
    session.play(True)
    session.compute_map("policy", "debt_limit")
    thread = threading.Thread(target=session.serve)
    thread.start()
    while session.map.working:
        time.sleep(0.01)
    session.close()
    thread.join()
    assert session.model.steps == 0 and len(session.map.phases) < 121


def test_findings_show_by_stage_and_stay_until_reset():
    session = started(engine="agents")
    session.model.household.savings += 5
    for _ in session.model.schedule.stages:
        session.step(one_stage=True)
    (leak,) = session.findings
    assert "Money appeared from nowhere in step 1" in leak

    session.model.books.audit.add_finding(wrong := f"The run is {RUN_IS_WRONG}.")
    session.step()
    session.set(debt_limit="x")
    session.reset(seed="x")
    session.play(True)
    session.frame(1)
    assert session.findings == [wrong, leak]
    session.reset()
    assert session.findings == []


class CountingBank(Bank):
    calls = 0

    @recorded
    def limit_in_force(self):
        self.calls += 1
        return self.calls


def test_the_page_runs_no_recorded_method():
    options = {"bank_class": CountingBank, "n_firms": 10, "seed": 1, "engine": "agents"}
    session = Session(catalogue_of(Mark0Model(**options)))
    for _ in range(2 * len(session.model.schedule.stages)):
        session.step(one_stage=True)
        stages.timeline_html(session.model, session.stage_log)
        history.economy_html(session.model, 500, extra="limit_in_force")
        firms = views.firms_html(session.model)
    assert session.model.series["limit_in_force"].tolist() == [1, 2, 3]
    assert ("Limit in force", "2.0000", "3.0000") in session.stage_log.changes()
    assert "bankrupt at Θ = 3" in firms
