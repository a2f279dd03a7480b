"""The quarter's news. It tells what has just happened in the economy, and never what will."""

import math

from mark0_mesa.challenges import scoring
from mark0_mesa.challenges.catalogue import QUARTER
from mark0_mesa.challenges.figures import figures_of
from mark0_mesa.challenges.scoring import PER_CENT_A_YEAR
from mark0_mesa.model import Mark0Model

# `headline` gives each kind of news a size, where 1 is just worth telling. The largest one leads.
NEWS = {
    "costs up": "Dearer oil and food: inflation climbs to {inflation:z.1f}%",
    "costs down": "Cheaper oil and imports: inflation falls to {inflation:z.1f}%",
    "firing": "Layoffs spread: unemployment climbs to {unemployment:.1f}%",
    "hiring": "Firms are hiring: unemployment falls to {unemployment:.1f}%",
    "lockdown": "A lockdown shuts shops and factories: unemployment is {unemployment:.1f}%",
    "recovery": "Unemployment falls to {unemployment:.1f}%, after reaching {peak:.1f}%",
    "inflation up": "Over 12 months, inflation climbs to {inflation:z.1f}%",
    "inflation down": "Over 12 months, inflation falls to {inflation:z.1f}%",
    "quarter up": "The quarter's inflation climbs to {quarters_inflation:z.1f}%",
    "quarter down": "The quarter's inflation falls to {quarters_inflation:z.1f}%",
    "failures": "A wave of bankruptcies closes {closed:.0f}% of firms",
    "jobless": "Jobs are scarce: unemployment is {unemployment:.1f}%",
    "shortage": "Employers cannot find workers: unemployment is {unemployment:.1f}%",
    "inflation": "Far over its target: inflation is {inflation:z.1f}%",
    "low inflation": "Far under its target: inflation is {inflation:z.1f}%",
    "distrust": "The public is losing faith in the inflation target",
    "calm": "A quiet quarter: unemployment is {unemployment:.1f}%, and inflation is "
    "{inflation:z.1f}%",
}
LASTING_NEWS = 1.5  # the largest size of a level, so that a clear change comes before it


def headline(model: Mark0Model) -> str:
    """For the quarter that has just ended. A cause is news only if the figures have followed it."""
    history = model.datacollector.built_in_history()

    def change(name: str) -> float:
        return history[name][-1] - history[name][-1 - QUARTER] if name in history else 0.0

    now, *earlier = (figures_of(model, quarters_ago) for quarters_ago in range(4))
    jobs, prices, quarters_prices = (new - old for new, old in zip(now, earlier[0], strict=True))
    for_jobs, for_prices = scoring.targets(model)
    jobs_gap, prices_gap = now.unemployment - for_jobs, now.inflation - for_prices
    costs = PER_CENT_A_YEAR * change("cost_shock") / 0.9 + change("energy_price") / 0.1
    peak = max(figures.unemployment for figures in earlier)
    recovered = peak - now.unemployment
    sizes = {
        "lockdown": math.inf if _was_locked_down(model) else 0,
        "recovery": recovered / 0.3 * (recovered > 5 and jobs < 0 < jobs_gap),
        "costs up": costs * (prices > 0 and quarters_prices > 0),
        "costs down": -costs * (prices < 0 and quarters_prices < 0),
        "inflation up": prices,
        "inflation down": -prices,
        "quarter up": quarters_prices / 2,
        "quarter down": -quarters_prices / 2,
        "firing": jobs / 0.3,
        "hiring": -jobs / 0.3,
        "failures": change("inactive_share") / 0.01,
        "jobless": min(jobs_gap / 2, LASTING_NEWS),
        "shortage": min(-jobs_gap / 2, LASTING_NEWS),
        "inflation": min(prices_gap / 2, LASTING_NEWS),
        "low inflation": min(-prices_gap / 2, LASTING_NEWS),
        "distrust": -change("trust") / 0.05,
        "calm": 1.0,
    }
    lead = max(sizes, key=lambda name: sizes[name])
    return NEWS[lead].format(**now._asdict(), peak=peak, closed=100 * change("inactive_share"))


def _was_locked_down(model: Mark0Model) -> bool:
    """In the month that has just ended. The model's parameters are already those of the next."""
    then = model.timeline.parameters_at(model.steps - 1, model.initial_parameters)
    return getattr(then, "spending_factor", 1) < 1
