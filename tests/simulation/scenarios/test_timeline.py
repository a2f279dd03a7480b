"""Parameter changes over time."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mark0_mesa import Change, InputError, Mark0Model, Parameters, Timeline
from mark0_mesa.simulation.scenarios import timeline
from tests.helpers import assert_same


def test_a_timeline_equals_stopping_and_setting_parameters(engine):
    def create(**options):
        return Mark0Model(n_firms=20, engine=engine, seed=1, **options)

    by_hand = create()
    by_hand.set_parameters(price_step=0.1)
    by_hand.run(30)
    by_hand.set_parameters(employment_response=0.5, debt_limit=0.2)
    by_hand.run(12)
    by_hand.set_parameters(debt_limit=3)
    planned = create(timeline={0: {"price_step": 0.1}, 30: {"employment_response": 0.5}})
    planned.change_at(30, until=42, debt_limit=0.2)
    assert_same(planned.run(60), by_hand.run(18))
    assert_same(create(timeline=by_hand.timeline).run(60), by_hand.series)
    assert by_hand.initial_parameters == Parameters(n_firms=20)


def rates(changes, steps):
    """The rate in force in each of the steps from 1, in per cent."""
    return [
        round(r * 100) for r in Mark0Model(n_firms=1, timeline=changes).run(steps).policy_rate[1:]
    ]


def rate(step, percent, until=None):
    return Change(step, "natural_rate", percent / 100, until)


def test_overlapping_changes():
    assert rates([rate(1, 5, until=3)], 5) == [2, 5, 5, 2, 2]
    assert rates([rate(1, 5, until=5), rate(2, 7, until=3)], 6) == [2, 5, 7, 5, 5, 2]
    assert rates([rate(1, 5, until=4), rate(2, 7)], 6) == [2, 5, 7, 7, 7, 7]
    assert rates([rate(1, 5, until=3), rate(2, 7, until=4)], 5) == [2, 5, 7, 7, 2]
    assert rates([rate(1, 5, until=2), rate(1, 7)], 3) == [2, 5, 7]


@settings(max_examples=100)
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 8), st.none() | st.integers(1, 6)), st.integers(3, 9), max_size=6
    )
)
def test_the_latest_and_then_the_shortest_change_rules(spells):
    changes = [
        rate(step, value, length and step + length) for (step, length), value in spells.items()
    ]
    expected = []
    for now in range(15):
        current = [(c.step, -c.end, round(c.value * 100)) for c in changes if c.step <= now < c.end]
        expected.append(max(current)[2] if current else 2)
    assert rates(changes, 15) == expected
    assert Timeline(Timeline(changes).rows()) == Timeline(changes)


def test_set_parameters_overrules_what_was_planned_for_the_same_step():
    model = Mark0Model(n_firms=3, seed=1, timeline=[rate(2, 5, until=4), rate(2, 6), rate(5, 7)])
    model.run(2)
    model.set_parameters(natural_rate=0.09)
    model.set_parameters(natural_rate=0.01)
    assert list(model.run(4).policy_rate[3:]) == [0.01, 0.01, 0.01, 0.07]
    assert_same(Mark0Model(n_firms=3, seed=1, timeline=model.timeline).run(6), model.series)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({20: {"n_firms": 5}}, "n_firms cannot change"),
        ({20: {"theta": 5}}, "debt_limit"),
        ({20: {"smoothing": 5}}, "smoothing must be"),
        ({2.5: {"smoothing": 1}}, "step must be"),
        ({3: {"smoothing": 1}}, "Step 3 is past"),
        ({"smoothing": 1}, "A timeline is"),
        ("rates.csv", "read_timeline"),
        ([{"step": 20}], "and a parameter"),
        ([{"step": 20, "until": 20, "smoothing": 1}], "until must be"),
        ([rate(30, 1), rate(20, 1), rate(20, 3)], "two values at step 20"),
        ([rate(30, 1), rate(50, 3)], "two values at step 50"),
    ],
)
def test_a_refused_timeline_plans_nothing(changes, message):
    model = Mark0Model(n_firms=3, timeline=[rate(50, 1)])
    model.run(10)
    with pytest.raises(InputError, match=message):
        model.add_timeline(changes)
    assert model.timeline == Timeline([rate(50, 1)])


def test_the_size_limit(monkeypatch):
    monkeypatch.setattr(timeline, "MAX_CHANGES", 5)
    with pytest.raises(InputError, match="at most 5 changes"):
        Timeline(rate(step, 1) for step in range(6))
