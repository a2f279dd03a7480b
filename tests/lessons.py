"""What the course's prose says of its examples. Each check gets the names that its lesson left."""

import pytest

from mark0_mesa import Mark0Model


def one_step(page):
    assert page.balanced == ["accounting", "revival"]
    assert page.firm.output == pytest.approx(page.predicted, abs=1e-12)


def phases(page):
    last_row = page.results.query("debt_limit == 3").set_index("natural_rate").mean_unemployment
    assert last_row[0.01] < 0.05 and last_row[0.015] > 0.25
    swings = page.cause.groupby("default_cost_on_loans").unemployment_amplitude
    assert swings.min()[0] > 0.05 and swings.median()[0] < 0.2
    assert swings.min()[0.5] > max(0.7, 2 * swings.max()[0])
    assert page.months.policy_rate.iloc[-1] == 0 and page.months.loan_rate.iloc[-12:].max() > 10


def change_the_economy(page):
    swings = page.smoothing.groupby("inertia").unemployment_amplitude
    assert swings.median()[0.9] < 0.2 and all(swings.median()[[0, 0.98]] > 0.7)
    assert page.crises["max"][0] == 0 and page.crises["min"][0.05] > 0.5
    assert page.inflation["max"][0.25] < page.inflation["min"][1] / 2


def agents_to_arrays(page):
    assert page.gap < 1e-9 and page.reference.inactive_share.max() > 0
    assert (page.wrong - page.reference).abs().max().max() > 1e-7
    assert abs(page.wrong.unemployment.mean() - page.reference.unemployment.mean()) < 0.01


def policy_and_data(page):
    start, best = page.found.table.to_dict("records")
    assert best["high"] < start["low"] / 10 and page.found.corners["found"].all()
    assert 0.3 < page.found.policy["employment_response"] < 0.8
    rate, revival = page.fit.table.to_dict("records")
    assert page.fit.fits and rate["low"] < 0.018 < rate["high"] and rate["pinned_down"]
    assert revival["width"] > 0.8


LESSONS = {
    "1-one-step.md": one_step,
    "2-phases.md": phases,
    "3-change-the-economy.md": change_the_economy,
    "4-agents-to-arrays.md": agents_to_arrays,
    "5-policy-and-data.md": policy_and_data,
}


def check_worksheet(seed):
    """Lesson 0, from the slump that the page opens on."""
    slump = Mark0Model(preset="no-policy", seed=seed)
    start = slump.run(2000).iloc[-1]

    def after(steps, **changes):
        model = slump.fork()
        model.set_parameters(**changes)
        return model.run(steps).loc[2001:]

    assert 0.3 < start.unemployment < 0.4
    assert 0.3 < after(2000, natural_rate=0.015).unemployment.iloc[-1] < 0.4
    assert after(2000, natural_rate=0.01).unemployment.iloc[-1] < 0.01
    mild = after(2000, policy=0.5)
    late = mild.iloc[-500:].mean()
    assert mild.policy_rate.iloc[:50].min() < 0.002 and 0.01 < late.policy_rate < 0.015
    assert 0.07 < late.unemployment < 0.08 and 3.5 < late.firm_debt / start.firm_debt < 4.8
    aggressive = after(6000, policy=1)
    assert aggressive.unemployment.max() > 0.8 and aggressive.policy_rate.max() > 0.04
    assert aggressive.policy_rate[aggressive.unemployment.idxmax()] == 0
    roomy = after(6000, policy=1, debt_limit=5).unemployment.iloc[500:]
    assert roomy.min() + 0.04 < roomy.max() < 0.15
