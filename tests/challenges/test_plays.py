"""Thought beats laziness in every challenge, and the debrief tells of the play at hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mark0_mesa.app.challenge_view import challenge_html
from mark0_mesa.challenges import play_file
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.debrief import debrief, split_loss
from mark0_mesa.challenges.play import Play
from tests.challenges.student import played, screen
from tests.helpers import DATA

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


@pytest.mark.parametrize("name", CHALLENGES)
def test_the_best_constant_rate_falls_well_short_of_the_guide(name):
    ratios, wins = [], 0
    for seed in range(1, 11):
        good = played(name, seed)
        score, rate = good.setup.best_constant  # with hindsight, for this very seed
        lazy = Play(name, seed, [rate] * good.challenge.quarters)
        assert lazy.score == score and debrief(lazy)[0].startswith("The rule beat you")
        ratios.append(good.score / score)
        wins += debrief(good)[0].startswith("You beat the rule")
    assert min(ratios) > 1.15 and np.median(ratios) > 1.5 and wins >= 7


@pytest.mark.parametrize("name", CHALLENGES)
def test_the_guide_forgives_slips_but_next_year_wins_less_often(name):
    seeds = range(11, 27 if name == "cycle" else 15)
    plays = [
        [played(name, seed, **how) for how in ({"slips": 0.2}, {"every": 4})] for seed in seeds
    ]
    sloppy, yearly = np.array([[go.score for go in both] for both in plays]).T
    assert np.mean(sloppy > 102) >= 0.75 and np.mean(yearly > 102) < np.mean(sloppy > 102)


def test_reacting_too_hard_starts_swings_as_the_cycles_lesson_says():
    def swings(strength):
        plays = (played("cycle", seed, strength) for seed in range(1, 6))
        return np.array([go.months.unemployment.diff().std() for go in plays])

    assert np.median(swings(1.5) / swings(1)) > 2


@pytest.mark.parametrize(
    ("name", "seed"), [("cycle", 1), ("cycle", 2), ("cycle", 3), ("pandemic", 1), ("inflation", 2)]
)
def test_only_a_play_that_lost_by_overreacting_is_told_so(name, seed):
    for strength in (1.5, 2, 4):
        advice = debrief(go := played(name, seed, strength))[4]
        assert ("You overreacted" in advice) == (go.score < 98) and "sooner" not in advice
        assert go.score < 98 or strength == 1.5
    others = [{}, {"strength": 0}, {"strength": 0.5, "slips": 0.2}, {"every": 4}]
    for how in (*others, {"offset": 2}, {"offset": -2}):
        assert "overreacted" not in " ".join(debrief(played(name, seed, **how)))


@pytest.mark.parametrize("seed", [1, 3])
def test_a_small_drift_that_ignores_the_figures_is_no_overreaction(seed):
    walk = np.clip(3.5 + np.random.default_rng(seed).choice([-0.5, 0.5], 32).cumsum(), 2, 5.5)
    for rates in (walk, np.minimum(1 + 0.5 * np.arange(32), 8)):
        assert "overreacted" not in " ".join(debrief(Play("inflation", seed, rates)))


def test_the_debrief_names_the_figure_that_a_play_overreacted_to():
    def advice(way):
        go = Play("cycle", 2)
        while not go.is_over:
            seen = screen(go)
            go.choose(max(7 + way(seen["Inflation"] - 4, seen["Unemployment"] - 6), 0))
            go.advance(1)
        assert go.score < 98
        return debrief(go)[4]

    assert "to inflation, you moved the rate 2.0 times" in advice(lambda pi, u: 2 * pi)
    assert "to unemployment, you moved the rate 2.0 times" in advice(lambda pi, u: pi - 3 * u)
    assert "You overreacted" in advice(lambda pi, u: pi + (-4 if u > 0 else 4))
    assert "overreacted" not in advice(lambda pi, u: 0.75 * pi - u - 1)


def test_the_worksheets_sum_is_the_guide_and_one_rate_fails():
    go = played("cycle", 1)
    for quarter in (0, 20, 40):
        seen = screen(Play("cycle", 1, go.rates[:quarter]))
        wanted = seen["Quarter's inflation"] + 3 - 1.5 * (seen["Unemployment"] - 6)
        assert go.rates[quarter] == pytest.approx(wanted, abs=0.2501)
    assert all(Play("cycle", seed, [7] * 60).score < 25 for seed in range(1, 6))


def test_the_tiles_hold_the_models_figures():
    go = Play("inflation", 1, [9] * 10)
    seen, series = screen(go), go.model.series
    assert seen["Unemployment"] == round(100 * series.unemployment.iloc[-1], 1)
    assert seen["Inflation"] == round(100 * series.inflation.iloc[-12:].sum(), 1)
    assert seen["Quarter's inflation"] == round(400 * series.inflation.iloc[-3:].sum(), 1)
    assert (seen["Policy rate"], seen["Score"]) == (9, go.score)
    real = 9 - seen["Quarter's inflation"]
    assert f"real rate {real:.1f}%" in challenge_html(go) and "higher is" in challenge_html(go)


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
    assert "under the target" in words and "A higher score is better" in words
    assert "more than 2 points over both 100 and the score of the best constant rate" in words


def test_the_loss_splits_by_hand():
    months = pd.DataFrame({"unemployment_gap": [2, -1], "inflation_gap": [-3, 0.5]})
    assert split_loss(months).to_numpy().tolist() == [[4, 0, 0, 9], [0, 1, 0.25, 0]]


def test_the_debrief_depends_on_the_play():
    loose, tight = (" ".join(debrief(Play("pandemic", 1, [rate] * 32))) for rate in (1, 9))
    assert "came from unemployment under its target" in loose and "raise it sooner" in loose
    assert "came from unemployment over its target" in tight and "raise it" not in tight
    assert "Your rate averaged 1.0%" in loose and "Your rate averaged 9.0%" in tight
    assert "cut it sooner" in debrief(Play("cycle", 3, [7] * 60))[4]
    drift = debrief(Play("inflation", 3, [15] * 32))
    assert "You caused a slump" in drift[4] and "from Jan 2023 on" in drift[1]
    late = Play("slump", 1, [0] * 36 + [48] * 24)
    assert "You caused a crash" in " ".join(debrief(late))
    worst = late.months["loss"].idxmax()
    assert late.clock.quarter(worst) in debrief(late)[2]


def test_a_file_is_scored_from_its_rates_and_not_its_score(cli):
    go = played("cycle", 3)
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
