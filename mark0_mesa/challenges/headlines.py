"""The quarter's news. It tells what has just happened in the economy, and never what will."""

import math

from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.challenges import scoring
from mark0_mesa.challenges.catalogue import QUARTER
from mark0_mesa.challenges.scoring import PER_CENT_A_YEAR
from mark0_mesa.model import Mark0Model

# `headline` gives each kind of news a size, where 1 is just worth telling. The largest one leads.
NEWS = {
    "costs up": "Oil and food get dearer, and firms pass the cost on",
    "costs down": "Cheaper oil and imports pull prices down",
    "firing": "Layoffs spread: unemployment climbs to {u:.1f}%",
    "hiring": "Firms are hiring: unemployment falls to {u:.1f}%",
    "lockdown": "A lockdown shuts shops and factories: unemployment is {u:.1f}%",
    "recovery": "The worst is over: unemployment is {u:.1f}%, after a peak of {peak:.0f}%",
    "prices speed up": "Prices rise ever faster: inflation reaches {pi:z.1f}%",
    "prices slow down": "Inflation falls to {pi:z.1f}%",
    "failures": "A wave of bankruptcies closes {closed:.0f}% of firms",
    "jobless": "No relief for the jobless, at {u:.1f}% of all workers",
    "shortage": "Employers cannot find workers, with unemployment at {u:.1f}%",
    "inflation": "Shoppers feel the squeeze, with inflation at {pi:.1f}%",
    "low inflation": "Inflation of {pi:z.1f}% raises fears of deflation",
    "distrust": "The public is losing faith in the inflation target",
    "calm": "A quiet quarter: unemployment is {u:.1f}%, and inflation {pi:z.1f}%",
}
LASTING_NEWS = 1.5  # the largest size of a level, so that a clear change comes before it


def headline(model: Mark0Model) -> str:
    """For the quarter that has just ended."""
    history = model.datacollector.built_in_history()

    def change(name: str) -> float:
        return history[name][-1] - history[name][-1 - QUARTER] if name in history else 0.0

    (u, pi), (for_jobs, for_prices) = scoring.latest(model), scoring.targets(model)
    costs = PER_CENT_A_YEAR * change("cost_shock") / 0.9 + change("energy_price") / 0.1
    jobs = 100 * change("unemployment") / 0.3
    peak = 100 * history["unemployment"][-STEPS_PER_YEAR:].max()
    before = PER_CENT_A_YEAR * history["inflation"][-STEPS_PER_YEAR - QUARTER : -QUARTER].mean()
    sizes = {
        "lockdown": math.inf if getattr(model.parameters, "spending_factor", 1) < 1 else 0,
        "recovery": peak - u if 1 < u < peak - 5 else 0,
        "prices speed up": (pi - before) * (pi > for_prices),
        "prices slow down": before - pi,
        "costs up": costs,
        "costs down": -costs,
        "firing": jobs,
        "hiring": -jobs,
        "failures": change("inactive_share") / 0.01,
        "jobless": (u - for_jobs) / 2 * (jobs > -1),
        "shortage": (for_jobs - u) / 2 * (jobs < 1),
        "inflation": (pi - for_prices) / 2,
        "low inflation": (for_prices - pi) / 2 * (pi < 1.5),
        "distrust": -change("trust") / 0.05,
        "calm": 1.0,
    }
    for level in ("jobless", "shortage", "inflation", "low inflation"):
        sizes[level] = min(sizes[level], LASTING_NEWS)
    lead = max(sizes, key=lambda name: sizes[name])
    return NEWS[lead].format(u=u, pi=pi, peak=peak, closed=100 * change("inactive_share"))
