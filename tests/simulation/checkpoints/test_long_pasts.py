"""A long past adds no work in Python to a fork, and the fork is still independent."""

import copy
import cProfile
import pstats

import mesa
import numpy as np
import pytest

from mark0_mesa import Change, Mark0Model, Timeline
from tests.helpers import assert_same


def economy(**options):
    return Mark0Model(engine="numpy", n_firms=3, seed=1, **options)


def calls(function):
    function()
    (profile := cProfile.Profile()).runcall(function)
    return pstats.Stats(profile).total_calls


def rate(step):
    return {"natural_rate": 0.01 + step * 1e-6}


def stepped(model, steps, before_each=lambda step: None):
    for step in range(steps):
        before_each(step)
        model.step()
    return model


def steered(steps):
    model = economy()
    return stepped(model, steps, lambda step: model.set_parameters(**rate(step)))


def planned(steps):
    rows = [{"step": k, "until": k + 3, **rate(k)} for k in range(2 * steps)]
    rows += [{"step": k, "create_money": 1e-6} for k in range(2 * steps)]
    return stepped(economy(timeline=rows), steps)


def reseeded(steps):
    model = economy()
    return stepped(model, steps, model.reset_rng)


def reported(steps):
    model = economy(model_reporters={"price": "market.average_price"}, tables={"log": ["step"]})
    assert model.datacollector.model_vars  # which turns all series into lists
    return stepped(model, steps, lambda k: model.datacollector.add_table_row("log", {"step": k}))


def with_mesas_collector(steps):
    model = economy()
    model.datacollector = mesa.DataCollector({"price": lambda model: model.market.average_price})
    return stepped(model, steps)


def with_a_list(steps):
    model = economy()
    model.bank.rates = []
    return stepped(model, steps, lambda _: model.bank.rates.append(model.bank.loan_rate))


def with_a_panel(steps):
    return stepped(economy(agent_reporters={"price": "price"}), steps)


PASTS = [steered, planned, reseeded, reported, with_a_panel, with_mesas_collector, with_a_list]


@pytest.mark.parametrize("past", PASTS)
def test_a_longer_past_takes_no_more_calls(past):
    short, long = past(10), past(300)
    assert calls(long.fork) < calls(short.fork) + 50
    long_set, short_set = (calls(lambda m=m: m.set_parameters(**rate(0))) for m in (long, short))
    assert long_set <= short_set


@pytest.mark.parametrize("past", PASTS)
@pytest.mark.parametrize("changed", [0, 1])
def test_either_can_change_and_leave_the_other_alone(past, changed):
    untouched, original = past(10), past(10)
    models = [original, original.fork()]
    other = models.pop(changed)
    other.change_at(10, until=20, natural_rate=0.03)  # beside any change that begins there
    other.set_parameters(natural_rate=0.04)
    other.change_at(12, close_firms=0.5)
    other.reset_rng(99)
    other.bank.loan_rate = 0.5
    other.firms.set("price", [1.0, 2.0, 3.0])
    other.datacollector.collect(other)  # which replaces the last row
    getattr(other.bank, "rates", []).clear()
    other.run(15)
    (model,) = models
    assert_same(model.run(15), untouched.run(15))
    assert (model.timeline, model.new_seeds) == (untouched.timeline, untouched.new_seeds)
    assert getattr(model.bank, "rates", None) == getattr(untouched.bank, "rates", None)
    if past is with_a_panel:
        assert_same(*(m.datacollector.get_agent_vars_dataframe() for m in (model, untouched)))
    assert model.datacollector.tables == untouched.datacollector.tables


def test_the_history_is_not_copied_until_the_fork_runs():
    model = steered(10)
    twin = model.fork()

    def is_shared():
        histories = (each.datacollector.built_in_history() for each in (model, twin))
        return np.shares_memory(*(history["unemployment"] for history in histories))

    model.step()
    assert is_shared()
    twin.step()
    assert not is_shared()


def test_a_list_is_shared_in_a_fork_as_in_the_original():
    model = reported(3)
    model.bank.prices = model.household.prices = model.datacollector.model_vars["price"]
    model.bank.nested = [(1, [2])]
    twin = model.fork()
    assert twin.bank.prices is twin.household.prices is twin.datacollector.model_vars["price"]
    assert twin.bank.prices is not model.bank.prices
    assert twin.bank.nested[0][1] is not model.bank.nested[0][1]


@pytest.mark.parametrize("make_copy", [Timeline, copy.deepcopy])
def test_a_copy_of_a_timeline_is_independent(make_copy):
    first, second, third = (Change(5, "natural_rate", 0.01, until) for until in (None, 9, 7))
    timeline = Timeline([first])
    twin = make_copy(timeline)
    timeline.add([second])
    twin.replace(third)
    assert (timeline.changes, twin.changes) == ([first, second], [first, third])
    assert twin.changes[0] is first
