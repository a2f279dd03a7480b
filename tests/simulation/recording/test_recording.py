"""Chosen series, thinning and chunks give the same numbers as recording everything."""

import pandas as pd
import pytest

from mark0_mesa import InputError, Mark0Model
from tests.helpers import assert_same


@pytest.fixture
def create(engine):
    return lambda **options: Mark0Model(n_firms=7, debt_limit=1, engine=engine, seed=1, **options)


def test_chosen_series_and_thinning(create):
    names = ["savings", "unemployment"]
    model = create(record=names, record_every=7)
    model.run(3)
    model.step()
    assert_same(model.run(96), create().run(100).loc[::7, names])
    assert model.steps == 100


def test_reporters_are_called_only_for_recorded_steps(create):
    model = create(
        record_every=10, model_reporters={"clock": "steps"}, agent_reporters={"cash": "cash"}
    )
    series = model.run(35)
    assert list(series.clock) == list(series.index) == [0, 10, 20, 30]
    assert_same(series.drop(columns="clock"), create().run(35).loc[::10])
    assert len(model.datacollector.get_agent_vars_dataframe()) == 4 * 7


@pytest.mark.parametrize("every", [1, 3, 50])
def test_chunks_add_up_to_the_whole_and_are_forgotten(create, every):
    model = create(record_every=every)
    model.run(5)
    pieces = list(model.run_in_chunks(95, chunk_steps=20))
    assert len(pieces) == 5 and model.series.empty
    assert_same(pd.concat(pieces), create().run(100).loc[::every])


def test_a_table_handed_out_earlier_never_changes(create):
    model = create()
    tables = [model.run(1) for _ in range(60)]
    tables[30].loc[5, "savings"] = -1.0
    expected = create().run(60)
    assert_same(model.series, expected)
    assert_same(tables[29], expected.loc[:30])


def test_progress_counts_up_to_the_steps(create):
    seen = []
    create().run(50, progress=seen.append)
    assert seen == sorted(set(seen)) and seen[-1] == 50


def test_bad_input():
    for options, message in [
        ({"record": ["unemploymnt"]}, "Did you mean unemployment"),
        ({"record": []}, "at least one"),
        ({"record_every": 0}, "record_every must be"),
    ]:
        with pytest.raises(InputError, match=message):
            Mark0Model(**options)
    with pytest.raises(InputError, match="chunk_steps must be"):
        Mark0Model(n_firms=1).run_in_chunks(10, 0)
    with pytest.raises(InputError, match="agent_reporters"):
        Mark0Model(n_firms=1, agent_reporters={"cash": "cash"}).run_in_chunks(10)
