"""The picture of a challenge: its headline, figures and charts, as HTML."""

from html import escape

from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.app.history import DEBT, Frame, tile
from mark0_mesa.app.svg import fixed, number
from mark0_mesa.challenges.figures import figures_of
from mark0_mesa.challenges.headlines import headline
from mark0_mesa.challenges.play import Play
from mark0_mesa.challenges.scoring import PER_CENT_A_YEAR, targets
from mark0_mesa.plots.style import GREEN, ORANGE, SKY


def challenge_html(play: Play) -> str:
    """The twin's path is shown only at the end, when caution and debt are drawn too."""
    frame = Frame(play.model, play.challenge.start, play.end, play.clock)
    if play.is_over:
        frame.add_twin(play.twin, 0, "the rule")
    jobs, prices = frame.mandate(label="you")
    rates = frame.chart([("policy_rate", "black", "you")], [0], 0.05, STEPS_PER_YEAR)
    charts = {"Unemployment": jobs, "Inflation a year": prices, "Policy rate a year": rates}
    if "trust" in frame.past:
        charts["Trust in the target"] = frame.chart([("trust", SKY, "you")], [0, 1], 0)
    if play.is_over:
        charts["Firms' caution"] = frame.chart([("caution", ORANGE, "you")], [0], 0.1, form=number)
        charts[DEBT.capitalize()] = frame.chart([("debt", GREEN, "you")], [0], 0.1)

    news = "" if play.is_over else f'<p class="headline">{escape(headline(play.model))}</p>'
    grid = "grid four" if len(charts) == 4 else "grid three"
    drawn = "".join(chart.html(title) for title, chart in charts.items())
    tiles = f'<div class="tiles">{_tiles(play)}</div>'
    if play.rates and not play.is_over:  # the briefing has folded away
        tiles += f'<p class="note">{escape(play.guide)}</p>'
    return f'{news}{tiles}<div class="{grid}">{drawn}</div>'


def _tiles(play: Play) -> str:
    """All that the briefing's guide needs, and the score."""
    model, score = play.model, play.score
    now, (for_jobs, for_prices) = figures_of(model), targets(model)
    rise = now.unemployment - figures_of(model, 1).unemployment
    rate = round(PER_CENT_A_YEAR * model.central_bank.policy_rate, 1)
    real = fixed((rate - now.quarters_inflation) / 100, ".1%")
    figures = (
        ("Unemployment", now.unemployment, f"{rise:+z.1f} this quarter, target {for_jobs:g}%"),
        ("Inflation", now.inflation, f"12 months, target {for_prices:g}%"),
        ("Quarter's inflation", now.quarters_inflation, "at a yearly rate"),
        ("Policy rate", rate, f"real rate {real}"),
    )
    tiles = "".join(tile(name, fixed(value / 100, ".1%"), note) for name, value, note in figures)
    if (trust := getattr(model.central_bank, "trust", None)) is not None:
        tiles += tile("Trust", f"{trust:.0%}", "in the target")
    if score is None:
        return tiles + tile("Score", "–", "to come, higher is better")
    return tiles + tile("Score", str(score), "higher is better, rule 100")
