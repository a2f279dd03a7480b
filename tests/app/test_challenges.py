"""Free play has its twin and its models, and a challenge's downloads repeat it."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from mark0_mesa import InputError, Mark0Model
from mark0_mesa.app import history, stages
from mark0_mesa.app.catalogue import catalogue_of
from mark0_mesa.app.challenge_view import challenge_html
from mark0_mesa.app.session import Session
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.play import Play
from tests.helpers import assert_same, said

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


@pytest.mark.parametrize("name", CHALLENGES)
def test_the_picture_hides_the_twin_until_the_end_and_shows_trust_where_there_is_any(name):
    def words():
        return " ".join(ElementTree.fromstring(f"<p>{challenge_html(game)}</p>").itertext())

    game = Play(name, 1, [5] * 4)
    assert "━ the rule" not in words().replace("  ", " ") and "caution" not in words()
    assert ("Trust" in words()) == (name in ("pandemic", "inflation"))
    game.advance(99)
    assert "━ the rule" in words().replace("  ", " ") and "Debt, over" in words()


def test_the_rate_is_the_one_chosen_and_a_download_repeats_the_play(cli):
    session = Session()
    session.choose_seed("5")
    session.challenge("inflation")
    for typed, rate in (("6%", 0.005), ("-1,2", -0.001), ("12%/year", 0.01)):
        session.game.choose(typed)
        session.game.advance(2)
        assert session.game.model.series.policy_rate.iloc[-6:].tolist() == [rate] * 6
    with pytest.raises(InputError, match="from -2% to 60% a year"):
        session.game.choose("lots")
    Path("run.json").write_bytes(session.run_json(True))
    assert cli("run", "run.json", "--out", "again")[0] == 0
    assert Path("again/series.csv").read_bytes() == session.series_csv(True)


def catch_up(session):
    while session.frame(1):
        pass


def test_the_twin_lacks_only_the_last_change():
    session = Session()
    session.reset(n_firms=30)
    catch_up(session)
    assert "fixed at 2%" in session.caption
    session.set(inflation_response=1, employment_response=1)
    assert "twice as strong" in session.caption
    session.model.run(20)
    session.set(debt_limit=4)
    assert "You have changed" in session.caption
    session.model.run(30)
    session.show(compares=True)
    catch_up(session)
    without = Mark0Model(preset="no-policy", timeline={2000: {"policy": 1}}, **session.start)
    assert_same(session.twin[0].series, without.run(2050))
    assert "without the change" in history.economy_html(session.model, 500, twin=session.twin)


def test_a_visitor_chooses_only_among_the_models_on_offer():
    session = Session()
    for name in ("os:system", "tests/helpers.py"):
        session.choose_model(name)
        assert "not on offer" in said(session) and session.economy.name == ""
    session.choose_model("post-covid")
    catch_up(session)
    assert session.clock.words(session.model.steps) == "Jan 2020"
    for _ in session.model.schedule.stages:
        session.step(one_stage=True)
        held, backing = stages.balance_sheet(session.model)
        assert held["Energy"] > 0 and sum(held.values()) == pytest.approx(sum(backing.values()))
    html = history.economy_html(session.model, 500, clock=session.clock, extra="trust")
    assert ">2022<" in html and "Inflation a year" in html and "<h3>Trust</h3>" in html


def test_a_notebooks_model_is_played_as_a_fork():
    model = Mark0Model(n_firms=20, seed=3, debt_limit=1.5)
    model.run(40)
    session = Session(catalogue_of(model))
    session.step()
    assert (model.steps, session.model.steps, session.model.debt_limit) == (40, 41, 1.5)
    session.reset()
    assert session.model.steps == 40
    session.reset(seed=4)
    assert (session.model.steps, session.model.seed, session.model.debt_limit) == (0, 4, 1.5)
    with pytest.raises(InputError, match="every series"):
        catalogue_of(Mark0Model(n_firms=5, record_every=2))
