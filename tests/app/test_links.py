"""Links, the state that a reload restores, and the units of what is typed."""

import numpy as np
import pytest

from mark0_mesa import Mark0Model
from mark0_mesa.app import addresses, history, stages, svg
from mark0_mesa.app.notes import Control
from mark0_mesa.app.session import Session
from tests.helpers import assert_same, said

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


def caught_up(session):
    while session.skipping:
        session.frame(1)
    return session


def opened(query):
    session = Session()
    addresses.open_link(session, query)
    assert said(session) == ""
    return caught_up(session)


def test_a_link_opens_a_scenario_with_its_changes():
    session = opened(
        "?scenario=mild-policy&seed=7&firms=30&Natural_rate=0.01&at=50:policy=1&utm_x=1"
    )
    expected = {"preset": "mild-policy", "timeline": {50: {"policy": 1}}, "natural_rate": 0.01}
    assert_same(session.model.series, Mark0Model(**expected, **session.start).run(50))
    assert (session.start["seed"], session.start["n_firms"]) == (7, 30)
    assert session.parameters()["employment_response"] == 1
    session.reset()
    assert session.model.natural_rate == 0.01
    dated = opened("model=post-covid&seed=7&natural_rate=3%25&n_firms=5")
    assert dated.clock.words(4000) == "Jan 2020" and dated.model.natural_rate == 0.0025


def test_a_copied_link_and_a_reload_give_the_very_same_economy():
    first = opened("model=business-cycle&n_firms=40&seed=3&inflation_target=2")
    first.set(natural_rate="7%", rate_floor="-inf")
    first.model.run(25)
    first.step(one_stage=True)
    first.set(inertia="0.5")
    first.step()
    first.model.run(10)
    first.set(debt_limit=4)
    first.set(price_step=0.03, wage_step=0.01)
    first.show(compares=True, extra="caution")
    first.open_view("firms")

    linked, reloaded = opened(f"{addresses.link_query(first)}&step=3036"), Session()
    addresses.restore(reloaded, addresses.saved_state(first), 3036)
    assert addresses.saved_state(reloaded) == addresses.saved_state(first)  # before it catches up
    for other in (linked, caught_up(reloaded)):
        assert_same(other.model.series, first.model.series)
        assert (other.changes, other.view, other.extra) == (first.changes, "firms", "caution")
        assert other.compares and other.twin[0].parameters == first.twin[0].parameters


def test_a_reload_keeps_a_challenge_but_its_link_starts_afresh():
    first = opened("challenge=inflation&seed=5")
    for rate in ("7,5", -1):
        first.game.choose(rate)
        first.game.advance(2)
    first.game.choose(first.game.nudged(1))
    reloaded = Session()
    addresses.restore(reloaded, addresses.saved_state(first), 0)
    assert (reloaded.game.rates, reloaded.game.rate) == ([7.5, 7.5, -1, -1], -0.5)
    assert_same(reloaded.game.model.series, first.game.model.series)
    assert addresses.link_query(first) == "challenge=inflation&seed=5"


@pytest.mark.parametrize(
    ("query", "problem"),
    [
        ("model=os:system", "not on offer"),
        ("model=tests/helpers.py", "not on offer"),
        ("firm_class=os:system", "Unknown setting"),
        ("sead=7", "Unknown setting"),
        ("scenario=nothing", "Unknown scenario"),
        ("n_firms=1e6", "from 1 to 20,000"),
        ("engine=agents&n_firms=600", "from 1 to 500"),
        ("at=1:n_firms=1e6", "Unknown setting"),
        ("step=1e9", "to 250,000"),
        ("at=999999:debt_limit=1", "to 250,000"),
        ("&".join(f"at={k}:debt_limit=1" for k in range(2001)), "more than 2,000"),
        ("at=5", "Expected at="),
        ("seed=1&seed=2", "given twice"),
        ("debt_limit=-1", "debt_limit must be"),
        ("chart=__class__", "Unknown series"),
        ("challenge=cycle&debt_limit=9", "same for all"),
        ("challenge=cycle&rates=5,99", "The rate must be"),
        ("rates=5", "needs a challenge"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_link_is_a_message_and_changes_nothing(query, problem):
    session = Session()
    before = session.model, addresses.saved_state(session)
    addresses.open_link(session, query)
    assert said(session).startswith("This link cannot be opened") and problem in said(session)
    assert (session.model, addresses.saved_state(session)) == before


@pytest.mark.parametrize(
    ("model", "typed", "rate"),
    [
        ("business-cycle", "6%", 0.005),
        ("business-cycle", "0.6", 0.0005),
        ("business-cycle", "1,2", 0.001),
        ("business-cycle", "6%/year", 0.005),
        ("business-cycle", "1%/step", 0.01),
        ("business-cycle", 0.003, 0.003),  # from the slider
        ("mark-0", "1%", 0.01),
        ("mark-0", "1.5", 0.015),
        ("mark-0", "0,5", 0.005),
        ("mark-0", "0,005", 0.00005),
        ("mark-0", "50%", 0.5),
    ],
)
def test_a_box_takes_the_unit_that_the_page_shows(model, typed, rate):
    session = opened(f"model={model}&n_firms=5")
    session.set(natural_rate=typed)
    assert session.parameters()["natural_rate"] == pytest.approx(rate)


def test_a_doubtful_rate_in_a_link_gets_a_warning():
    addresses.open_link(session := Session(), "natural_rate=0.5")
    assert "natural_rate: That is" in said(session)


def test_a_paused_replay_makes_its_changes_on_time():
    addresses.open_link(session := Session(), "scenario=mild-policy&n_firms=5&at=1:debt_limit=9")
    for _ in range(21):
        session.step(one_stage=True)
    assert session.changes == [{"step": 1, "debt_limit": 9}]


def test_a_challenge_is_restored_even_if_free_play_is_not():
    addresses.restore(session := Session(), "model=gone#challenge=slump&rates=4,6", 0)
    assert "not on offer" in said(session) and session.game.rates == [4, 6]


def test_a_refused_rate_plays_no_quarter():
    session = opened("challenge=slump")
    session.choose_rate("6..5")
    for _ in range(2):
        session.play_quarters(1)
    assert said(session).count("No quarter was played") == 1 and session.game.rates == []
    session.dismiss(Control.RATE)
    session.play_quarters(1)
    assert session.game.rates == [24]


def test_inflation_is_drawn_as_its_mean_over_12_months():
    model = Mark0Model(n_firms=20, seed=1)
    expected = model.run(60).inflation.rolling(12, min_periods=1).mean()
    for first in (0, 5, 30):
        drawn = history.Frame(model, first, 60, None).past["inflation"]
        assert drawn == pytest.approx(expected.loc[first:].to_numpy())


@pytest.mark.parametrize("level", [3, 9.999, -3, 1234.5, 5e7, 1e-4])
def test_no_two_ticks_read_the_same(level):
    labels = [*map(svg.number, svg._ticks(*svg.span([level, np.nextafter(level, 1e9)], 1e-9)))]
    assert len(set(labels)) == len(labels) > 1


def test_the_page_names_agents_and_not_classes_and_explains_every_stage():
    model = opened("model=post-covid&n_firms=5").model
    titles = {stages.agent_title(model, row.owner) for row in model.parameters.table.values()}
    assert titles <= {
        "Firms",
        "Household",
        "Bank",
        "Central bank",
        "Expectations",
        "Energy",
        "The economy",
    }
    assert stages.KEYS.keys() == stages.STAGES.keys()
