import numpy as np
import pandas as pd
import pytest

from studies.monetary_shock import PRESETS, draw, model_response, var_response


def test_the_var_finds_a_known_response():
    """The rate halves each month. A point adds 0.2 to unemployment, and takes 0.1% off prices."""
    y = np.random.default_rng(1).normal(size=(3000, 3)) * [0.1, 0.1, 2]
    for t in range(1, len(y)):
        y[t] += y[t - 1, 2] * np.array([0.2, -1.2, 0.5])
    table = var_response(pd.DataFrame(y), lags=1, draws=20)
    known = np.array([[1, 0, 0], [0.5, 0.2, -0.1], [0.25, 0.1, -0.15]])
    assert table.loc[:2, ["policy_rate", "unemployment", "prices"]].to_numpy() == pytest.approx(
        known, abs=0.03
    )
    assert table.prices_low[2] < table.prices[2] < table.prices_high[2]
    assert len(draw(dict.fromkeys(["VAR", *PRESETS], table)).axes) == 3


def test_in_the_model_a_surprise_raises_unemployment_and_lowers_prices():
    table = model_response("us-1970-2019", seeds=20, n_firms=500)
    assert table.loc[0, ["policy_rate", "unemployment"]].tolist() == pytest.approx([1, 0])
    assert 0.1 < table.unemployment[11] < 0.35 and table.prices_high[8] < 0
