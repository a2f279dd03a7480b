"""A timeline with parameters of one's own, before it meets their model."""

import pandas as pd
import pytest

from mark0_mesa import Bank, InputWarning, Mark0Model, Parameters, Timeline, parameter
from mark0_mesa.plots import plot_series


class Charging(Bank):
    fee = parameter(0.0, 0, 0.5, rate=True)


def charging(timeline):
    return Mark0Model(n_firms=10, seed=1, bank_class=Charging, timeline=timeline)


@pytest.mark.parametrize(
    ("header", "cell", "fee"), [("fee per year", 0.012, 0.001), ("fee percent", "1%", 0.01)]
)
def test_rows_keep_the_unit_of_a_header_and_a_column_of_remarks(header, cell, fee):
    rows = Timeline(pd.DataFrame({"step": [3], header: [cell], "note": [7]})).rows()
    with pytest.warns(InputWarning, match="taken for remarks"):
        model = charging(rows)
    assert model.timeline.rows() == [{"step": 3, "fee": pytest.approx(fee)}]


def test_an_edited_row_counts_in_the_unit_of_its_header():
    [row] = Timeline(pd.DataFrame({"step": [3], "fee per year": [0.012]})).rows()
    row["fee_per_year"] = 0.024
    assert charging([row]).timeline.rows() == [{"step": 3, "fee": pytest.approx(0.002)}]


def test_a_plot_names_the_parameter_and_not_the_header():
    timeline = Timeline(pd.DataFrame({"step": [3], "fee per year": [0.012]}))
    figure = plot_series(charging(timeline).run(9), timeline=timeline)
    texts = [text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_text"))]
    assert any("fee = 0.1% a step" in text for text in texts)


def test_the_built_in_parameters_can_be_followed_alone():
    timeline = Timeline({1: {"fee": 0.1, "debt_limit": 7}})
    with pytest.warns(InputWarning, match="fee is not among these parameters"):
        assert timeline.parameters_at(2, Parameters()).debt_limit == 7
