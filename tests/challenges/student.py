"""A player who knows only the page: the briefing's words, and the figures in the picture's HTML.

`python -m tests.challenges.student` prints the manual's table of scores.
"""

import re
from html import unescape

import numpy as np

from mark0_mesa.app.challenge_view import challenge_html
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.debrief import has_won
from mark0_mesa.challenges.play import Play


def screen(go):
    """Each tile's number by its name, the quarter's rise in unemployment, and the headline."""
    html = unescape(challenge_html(go)).replace("−", "-")
    seen = {name: float(x) for name, x in re.findall(r"<div>([^<]+)<b>(-?[\d.]+)%?</b>", html)}
    seen["rise"] = float(re.search(r"([+-][\d.]+) this quarter", html)[1])
    return seen | {"news": "".join(re.findall(r'class="headline">(.*?)</p>', html))}


def read_guide(go):
    """The rate to start from, and each term's factor, figure and target."""
    words = " ".join(go.briefing())
    figures = {
        "the quarter's inflation": "Quarter's inflation",
        "inflation over 12 months": "Inflation",
        "unemployment": "Unemployment",
        "unemployment rose in the quarter": "rise",
    }
    term = r"(Add|Take off) ([\d.]+) for each point by which (.*?)(?: is over ([\d.]+)%)?\. "
    terms = [
        (float(points) * (1 if verb == "Add" else -1), figures[figure], float(target or 0))
        for verb, points, figure, target in re.findall(term, words)
    ]
    return float(re.search(r"start again from ([\d.]+)%", words)[1]), terms


def screens(go, strength=1, offset=0, slips=0, every=1):
    """Follow the guide to the end, in the page's notches, and yield each screen on the way.

    `slips` is both the share of moves that are a notch off, and the largest error in a factor.
    """
    (start, terms), notch = read_guide(go), go.challenge.notch
    rng = np.random.default_rng(go.seed)
    terms = [(factor * rng.uniform(1 - slips, 1 + slips), *rest) for factor, *rest in terms]
    while not go.is_over:
        yield (seen := screen(go))
        move = sum(factor * (seen[figure] - target) for factor, figure, target in terms)
        slip = rng.choice([-1, 1]) * (rng.random() < slips)
        notches = round((start + offset + strength * move) / notch) + slip
        go.choose(np.clip(notch * notches, go.setup.lowest, 60))
        go.advance(every)


def played(name, seed, *how, **more):
    go = Play(name, seed)
    list(screens(go, *how, **more))
    return go


def table_row(name, seeds=range(1, 41)):
    """The scores of the guide and of the best constant rate, and the wins of three ways to play."""
    ways, scores, wins = ({}, {"slips": 0.2}, {"every": 4}), [], []
    for seed in seeds:
        plays = [played(name, seed, **how) for how in ways]
        scores.append((plays[0].score, plays[0].setup.best_constant[0]))
        wins.append([*map(has_won, plays)])
    spans = [f"{np.median(x):g} ({min(x)} to {max(x)})" for x in zip(*scores, strict=True)]
    return " | ".join(["", f"`{name}`", *spans, *map(str, np.sum(wins, axis=0)), ""]).strip()


if __name__ == "__main__":
    for challenge in CHALLENGES:
        print(table_row(challenge), flush=True)
