"""No headline, and no date in a briefing, contradicts the screen."""

import re

import pytest

from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.play import Play
from tests.challenges.student import screen, screens

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]

FIGURE = r"(?i)(unemployment|quarter's inflation|inflation) (is|climbs to|falls to) (-?[\d.]+)%"


def check(go, now, earlier):
    """Every number, every direction and every other claim in this quarter's headline."""
    news, before = now["news"], earlier[-1] if earlier else now
    change = {name: now[name] - before[name] for name in now.keys() & before.keys() - {"news"}}
    assert not earlier or now["rise"] == pytest.approx(change["Unemployment"])
    change["Unemployment"] = now["rise"]
    named = re.findall(FIGURE, news)
    for figure, verb, number in named:
        assert float(number) == now[figure.capitalize()], news
        if verb != "is" and (earlier or figure == "unemployment"):
            assert change[figure.capitalize()] * (1 if verb == "climbs to" else -1) > 0, news

    def number_after(words):
        return float(re.search(rf"{words} ([\d.]+)%", news)[1])

    series, prices = go.model.series, 4 if go.name == "cycle" else 2.4
    jobs = 6 if go.name == "cycle" else 5
    claims = {
        "Dearer": lambda: change["Quarter's inflation"] > 0 or not earlier,
        "Cheaper": lambda: change["Quarter's inflation"] < 0 or not earlier,
        "Layoffs": lambda: now["rise"] > 0,
        "hiring": lambda: now["rise"] < 0,
        "scarce": lambda: now["Unemployment"] > jobs + 1,
        "cannot find": lambda: now["Unemployment"] < jobs - 1,
        "Far over": lambda: now["Inflation"] > prices + 1,
        "Far under": lambda: now["Inflation"] < prices - 1,
        "losing faith": lambda: change["Trust"] < 0,
        "quiet": lambda: abs(now["rise"]) < 0.5 and abs(change["Inflation"]) < 1.5,
        "reaching": lambda: number_after("reaching") in [s["Unemployment"] for s in earlier],
        "bankruptcies": lambda: (
            number_after("closes") == round(100 * series.inactive_share.diff(3).iloc[-1])
        ),
    }
    made = [holds for words, holds in claims.items() if words in news]
    assert (named or made) and all(holds() for holds in made), news
    assert ("lockdown" in news) == (go.clock.words(go.model.steps) == "Apr 2020")


@pytest.mark.parametrize("name", CHALLENGES)
def test_every_headline_agrees_with_the_figures_of_its_quarter_and_the_one_before(name):
    kinds = set()
    for seed, how in enumerate([{}, {"strength": 0}, {"strength": 3}, {"offset": 12}], 1):
        go, earlier = Play(name, seed), []
        for now in screens(go, **how):
            check(go, now, earlier)
            earlier.append(now)
            kinds.add(now["news"][:12])
    assert len(kinds) >= 6


def test_the_briefings_dates_are_the_clocks():
    pandemic, inflation = Play("pandemic", 1), Play("inflation", 1)
    for go, month, year in ((pandemic, "January", 2020), (inflation, "March", 2021)):
        assert f"It is {month} {year}." in go.briefing()[0]
        assert go.clock.words(go.model.steps) == f"{month[:3]} {year}"
    for name, challenge in CHALLENGES.items():
        years = {32: "eight", 60: "fifteen"}[challenge.quarters]
        assert f"You have {years} years" in Play(name, 1).briefing()[0]

    assert screen(inflation)["Inflation"] > 5  # "Prices are racing"
    inflation.advance(32)
    model = inflation.model
    assert inflation.clock.words(model.series.energy_price.loc[4000:].idxmax()) == "Aug 2022"
    (cheques,) = (row for row in model.timeline.rows() if "helicopter_drop" in row)
    assert inflation.clock.words(cheques["until"]) == "Dec 2024"  # the last step that has them
