"""A visitor's changes: their twin, taking them back, and scenarios that set the same parameter."""

import time
from typing import ClassVar

import pytest

from mark0_mesa import Mark0Model, Preset
from mark0_mesa.app import addresses, phase_map
from mark0_mesa.app.catalogue import catalogue_of
from mark0_mesa.app.session import Session
from tests.helpers import assert_same, said

PLAN = [
    {"step": 2, "until": 5, "debt_limit": 9},
    {"step": 4, "price_step": 0.02},
]


class Planned(Mark0Model):
    n_firms = 20
    presets: ClassVar = {"planned": Preset("Planned", "", {}, PLAN)}


def at(step):
    session = Session(catalogue_of(Planned))
    session.reset(engine="agents")
    return taken(session, step)


def taken(session, steps, stages=0):
    for is_stage in [False] * steps + [True] * stages:
        session.step(one_stage=is_stage)
    return session


def plain_run(session, steps, *rows):
    return Planned(timeline=[*PLAN, *rows], **session.start).run(steps)


@pytest.mark.parametrize("stages", [0, 2])
def test_edits_at_one_step_are_one_change_and_the_twin_has_none_of_them(stages):
    session = taken(at(6), 0, stages)
    step = session.now
    session.set(natural_rate=0.009)
    taken(session, 0, stages)
    session.set(wage_step=0.2)
    session.set(natural_rate="1%")
    assert session.changes == [{"step": step, "natural_rate": 0.01, "wage_step": 0.2}]
    session.show(compares=True)
    taken(session, 10).frame(1)
    assert_same(session.model.series, plain_run(session, 16, *session.changes))
    assert_same(session.twin[0].series, plain_run(session, 16))


def test_a_change_that_is_taken_back_leaves_no_trace():
    session = at(1)
    session.set(natural_rate="1%")
    taken(session, 2)
    for limit in (4, 9):  # the scenario's own value, which must still end at step 5
        session.set(debt_limit=limit)
    assert session.changes == [{"step": 1, "natural_rate": 0.01}] and session.twin[1] == 1
    assert taken(session, 5).model.debt_limit == 3
    assert_same(session.model.series, plain_run(session, 8, *session.changes))


@pytest.mark.parametrize(
    ("name", "edited", "now", "words", "at_the_end"),
    [
        ("debt_limit", None, 0, "The scenario sets this from step 3 until step 5.", 3),
        ("debt_limit", None, 3, "The scenario sets this until step 5.", 3),
        ("debt_limit", None, 5, "", 3),
        ("debt_limit", 1, 1, "Your value holds only before that, and after.", 1),
        ("debt_limit", 1, 3, "until step 5. Your value returns after that.", 1),
        ("debt_limit", 2, 6, "the scenario does not put it back after step 5.", 1),
        ("price_step", 1, 1, "from step 5. Your value holds only before that.", 0.02),
        ("price_step", 1, 6, "The scenario replaced your value in step 5.", 0.02),
        ("price_step", 5, 6, "", 1),
    ],
)
def test_the_page_says_who_controls_a_parameter(name, edited, now, words, at_the_end):
    session = at(edited or 0)
    if edited:
        session.set(**{name: 1})
    told = taken(session, now - session.now).controllers[name]
    assert told.endswith(words) and bool(told) == bool(words)
    assert taken(session, 7 - now).parameters()[name] == at_the_end


def test_a_mark_says_when_the_scenario_takes_its_parameter_back():
    session = at(1)
    session.set(debt_limit=1, price_step=0.2, wage_step=0.2)
    assert session.marks == [
        {"step": 1, "until": 2, "returns after": 5, "debt_limit": 1},
        {"step": 1, "until": 4, "price_step": 0.2},
        {"step": 1, "wage_step": 0.2},
    ]


def test_taking_back_a_links_last_change_brings_back_the_twin_of_the_one_before():
    session = at(0)
    changes = "at=0:dividend_share=0.02&at=1:smoothing=0.5&at=3:wage_step=0.2"
    addresses.open_link(session, f"engine=agents&{changes}")  # the first changes nothing
    while session.skipping:
        session.frame(1)
    session.set(wage_step=session.twin[0].wage_step)
    assert session.changes == [{"step": 1, "smoothing": 0.5}] and session.twin[1] == 1


def test_two_responses_that_have_differed_keep_a_slider_each():
    session = at(0)
    session.set(inflation_response=0.5, employment_response=0.5)
    assert session.has_one_policy
    for response in (0.1, 0.5):
        session.set(inflation_response=response)
        assert not session.has_one_policy
    addresses.restore(reloaded := at(0), addresses.saved_state(session), 0)
    assert not reloaded.has_one_policy


def test_a_note_stays_until_its_own_control_is_used():
    session = at(0)
    session.set(natural_rate="0.05")
    session.set(debt_limit="x")
    session.play(True)
    session.open_view("firms")
    session.set(wage_step=0.2)
    assert "read as 0.05% a step. For 5%" in said(session) and "not 'x'" in said(session)
    session.set(debt_limit=2, natural_rate=0.01)
    assert said(session) == ""


def test_a_copied_link_leaves_out_what_a_paused_replay_has_not_reached():
    session = at(0)
    addresses.open_link(session, "engine=agents&at=1:wage_step=0.2&at=1:policy=1&at=9:policy=0")
    taken(session, 3)
    assert [row["step"] for row in session.changes] == [1] and session.twin[1] == 1
    assert "at=9" in addresses.saved_state(session) and "at=9" not in addresses.link_query(session)


@pytest.mark.slow
@pytest.mark.xdist_group("variants")
@pytest.mark.parametrize("model", ["pandemic", "post-covid"])
def test_the_map_does_not_hold_a_lockdown_for_ever(model, monkeypatch):
    monkeypatch.setattr(phase_map, "CELLS", 3)
    addresses.open_link(session := Session(), f"model={model}&n_firms=500")
    while session.skipping:
        session.frame(1)
    assert session.parameters()["productivity"] < 1 and session.model.market.unemployment < 0.02
    session.compute_map("policy", "debt_limit")
    while session.map.working:
        time.sleep(0.01)
    assert session.map.phases[0, 1] == "FE" and session.map.omits_shocks
    taken(session, 3)
    assert not session.map.is_stale(session.lasting_parameters())
