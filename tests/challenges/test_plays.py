"""Thought beats laziness in every challenge, and the debrief tells of the play at hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mark0_mesa.challenges import play_file, scoring
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.debrief import debrief, split_loss
from mark0_mesa.challenges.headlines import headline
from mark0_mesa.challenges.play import Play
from tests.helpers import DATA

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]

# Plays that follow each challenge's lesson, from what the page shows: unemployment, its rise over
# the last quarter, and inflation over the last 12 months.
THOUGHTFUL = {
    "cycle": lambda u, rise, pi: 2 + pi - 2 * (u - 6),
    "slump": lambda u, rise, pi: 18 - 4 * (u - 5),
    "pandemic": lambda u, rise, pi: 4 + 0.5 * (pi - 2.4) - 0.5 * rise,
    "inflation": lambda u, rise, pi: 4 + 0.5 * (pi - 2.4) - 1.5 * (u - 5) - 0.5 * rise,
}


def played(name, seed, way):
    """In the page's own notches."""
    go = Play(name, seed)
    notch, before = go.challenge.notch, scoring.latest(go.model)[0]
    while not go.is_over:
        u, pi = scoring.latest(go.model)
        go.choose(np.clip(notch * round(way(u, u - before, pi) / notch), go.setup.lowest, 60))
        go.advance(1)
        before = u
    return go


@pytest.mark.parametrize("name", CHALLENGES)
def test_the_best_constant_rate_falls_well_short_of_a_thoughtful_play(name):
    ratios, wins = [], 0
    for seed in range(1, 11):
        good = played(name, seed, THOUGHTFUL[name])
        score, rate = good.setup.best_constant  # with hindsight, for this very seed
        lazy = Play(name, seed, [rate] * good.challenge.quarters)
        assert lazy.score == score and debrief(lazy)[0].startswith("The rule beat you")
        ratios.append(good.score / score)
        wins += debrief(good)[0].startswith("You beat the rule")
    assert min(ratios) > 1.15 and np.median(ratios) > 1.5 and wins >= 5


def test_reacting_too_hard_starts_swings_as_the_cycles_lesson_says():
    def swings(way):
        plays = (played("cycle", seed, way) for seed in range(1, 11))
        return np.array([go.months.unemployment.diff().std() for go in plays])

    mild = swings(lambda u, rise, pi: 6 + 0.75 * (pi - 4) - (u - 6))
    hard = swings(lambda u, rise, pi: 6 + 1.5 * (pi - 4) - 3 * (u - 6))
    assert all(hard > mild) and np.median(hard / mild) > 2


def test_a_constant_rate_never_wins_even_if_the_rule_is_poor(monkeypatch):
    go = Play("cycle", 1, [6.25] * 60)
    monkeypatch.setattr(go.setup, "twin_months", go.setup.twin_months.assign(loss=1000))
    assert go.score > 1000 and debrief(go)[0].startswith("No win")


def test_the_score_is_the_ratio_of_the_losses_that_the_briefing_describes():
    go = Play("inflation", 2, [4] * 16 + [2] * 16)

    def loss(series):
        inflation = 12 * series.inflation.rolling(12).mean()
        return ((series.unemployment - 0.05) ** 2 + (inflation - 0.024) ** 2).loc[4036:].mean()

    assert go.score == round(100 * loss(go.twin.series) / loss(go.model.series))
    words = " ".join(go.briefing())
    assert "5% unemployment and 2.4% inflation" in words and "counts from Jan 2023" in words
    assert "under the target" in words and "is about 4%" in words


def test_the_loss_splits_by_hand():
    months = pd.DataFrame({"unemployment_gap": [2, -1], "inflation_gap": [-3, 0.5]})
    assert split_loss(months).to_numpy().tolist() == [[4, 0, 0, 9], [0, 1, 0.25, 0]]


def test_the_debrief_depends_on_the_play():
    loose, tight = (" ".join(debrief(Play("pandemic", 1, [rate] * 32))) for rate in (1, 9))
    assert "came from unemployment under its target" in loose and "raise it sooner" in loose
    assert "came from unemployment over its target" in tight and "raise it" not in tight
    assert "Your rate averaged 1.0%" in loose and "Your rate averaged 9.0%" in tight
    late = Play("slump", 1, [0] * 36 + [48] * 24)
    assert "You caused a crash" in " ".join(debrief(late))
    worst = late.months["loss"].idxmax()
    assert late.clock.quarter(worst) in debrief(late)[2]


def test_the_news_follows_the_economy():
    lockdown, jobless = Play("pandemic", 1, [1]), Play("slump", 1)
    assert headline(lockdown.model).startswith("A lockdown")
    lockdown.advance(3)
    assert "after a peak of 1" in headline(lockdown.model)
    assert "No relief for the jobless, at 3" in headline(jobless.model)
    go, news = Play("cycle", 1), set()
    for rate in played("cycle", 1, THOUGHTFUL["cycle"]).rates:
        go.choose(rate)
        go.advance(1)
        news.add(words := headline(go.model)[:12])
        costs = go.model.series.cost_shock.diff(3).iloc[-1]
        assert not words.startswith("Oil") or costs > 0
    assert len(news) >= 4


def test_a_file_is_scored_from_its_rates_and_not_its_score(cli):
    go = played("cycle", 3, THOUGHTFUL["cycle"])
    Path("play.json").write_text(json.dumps(play_file.record(go) | {"score": 999}), "utf-8")
    assert f"your score is {go.score}," in cli("score", "absent.json", "play.json")[1]
    status, printed = cli("score", "play.json")
    assert status == 0 and f"your score is {go.score}," in printed and "score of 999" in printed


def test_a_stored_play_opens():
    play, stated, _ = play_file.read_play(DATA / "play-v1.json")
    assert play.is_over and play.score == pytest.approx(stated, abs=5)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"format": "mark0-run"}, "is not a play"),
        ({"version": 2}, "reads up to 1"),
        ({"challenge": "os:system"}, "Unknown challenge"),
        ({"challenge": ["cycle"]}, "challenge"),
        ({"seed": -1}, "seed must be"),
        ({"rates": [5] * 61}, "has 60 quarters"),
        ({"rates": [5, None]}, "The rate must be"),
        ({"rates": "5"}, "must be a list"),
    ],
)
def test_a_bad_file_is_refused(cli, change, problem):
    good = json.loads((DATA / "play-v1.json").read_bytes())
    Path("play.json").write_text(json.dumps(good | change), "utf-8")
    status, printed = cli("score", "play.json")
    assert status == 2 and problem in " ".join(printed.split())
