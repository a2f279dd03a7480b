"""The picture of a challenge: its headline, figures and charts, as HTML."""

from html import escape

from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.app.history import Frame, tile
from mark0_mesa.app.svg import number
from mark0_mesa.challenges.headlines import headline
from mark0_mesa.challenges.play import Play
from mark0_mesa.plots.style import GREEN, ORANGE, SKY


def challenge_html(play: Play) -> str:
    """The twin's path is shown only at the end, when caution and debt are drawn too."""
    frame = Frame(play.model, play.challenge.start, play.end, play.clock)
    label, score = "you" * play.is_over, play.score
    if play.is_over:
        frame.add_twin(play.twin, 0, "the rule")
    jobs, prices = frame.mandate(label=label)
    rates = frame.chart([("policy_rate", "black", label)], [0], 0.05, STEPS_PER_YEAR)
    charts = {"Unemployment": jobs, "Inflation a year": prices, "Policy rate a year": rates}
    tiles = ""
    if "trust" in frame.past:
        charts["Trust in the target"] = frame.chart([("trust", SKY, label)], [0, 1], 0)
        tiles = tile("Trust", f"{frame.past['trust'][-1]:.0%}", "in the target")
    if play.is_over:
        charts["Firms' caution"] = frame.chart([("caution", ORANGE, label)], [0], 0.1, form=number)
        charts["Debt per firm"] = frame.chart([("debt", GREEN, label)], [0], 0.1, form=number)

    note = "not yet counting" if score is None else "the rule gets 100"
    tiles += tile("Score", "–" if score is None else str(score), note)
    news = "" if play.is_over else f'<p class="headline">{escape(headline(play.model))}</p>'
    grid = "grid four" if len(charts) == 4 else "grid three"
    drawn = "".join(chart.html(title) for title, chart in charts.items())
    return f'{news}{frame.tiles(tiles)}<div class="{grid}">{drawn}</div>'
