import numpy as np
import pytest

from studies.var import VAR

# Residuals whose covariance, with 8 - 1 - 2 = 5 degrees of freedom, is [[4, 2], [2, 2]].
RESIDUALS = np.sqrt(5) * np.array([[2, 1], [0, 1]] + [[0, 0]] * 6)
KNOWN = VAR(np.array([1.0, 0.0]), np.array([[[0.5, 0.0], [0.25, 0.5]]]), RESIDUALS)


def test_a_fit_recovers_the_process_that_made_the_data():
    first, second = np.array([[0.5, 0.2], [-0.1, 0.3]]), np.array([[0.2, 0.0], [0.3, -0.2]])
    y = np.random.default_rng(1).normal(size=(20_000, 2))
    for t in range(2, len(y)):
        y[t] += [1, -1] + first @ y[t - 1] + second @ y[t - 2]
    fit = VAR.fit(y, lags=2)
    assert fit.coefficients == pytest.approx(np.array([first, second]), abs=0.03)
    assert fit.constant == pytest.approx([1, -1], abs=0.1)
    assert fit.covariance == pytest.approx(np.eye(2), abs=0.04)


def test_one_series_is_an_autoregression():
    fibonacci = [1, 1, 2, 3, 5, 8, 13, 21]
    assert VAR.fit(fibonacci, lags=2).forecast(fibonacci, 3)[:, 0] == pytest.approx([34, 55, 89])


def test_responses_are_recursive():
    assert KNOWN.responses(2) == pytest.approx(np.array([[[2, 0], [1, 1]], [[1, 0], [1, 0.5]]]))


@pytest.mark.parametrize(
    ("cumulative", "middle", "variance"),
    [
        (False, [[3, 1], [2.5, 1.25]], [[4, 2], [5, 3.25]]),
        (True, [[3, 1], [5.5, 2.25]], [[4, 2], [13, 8.25]]),
    ],
)
def test_forecast_bands(cumulative, middle, variance):
    low, high = KNOWN.forecast_band([[4, 0]], 2, cumulative=cumulative)
    assert (low + high) / 2 == pytest.approx(np.array(middle))
    assert (high - low) / 2 == pytest.approx(1.644854 * np.sqrt(variance))


def test_the_bootstrap_spreads_as_the_textbook_standard_error():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=100)
    fit = VAR.fit(noise, lags=1)
    slopes = [fit.resampled(noise, rng).coefficients.item() for _ in range(200)]
    assert np.std(slopes) == pytest.approx(1 / np.sqrt(100), rel=0.2)


@pytest.mark.parametrize(("data", "cause"), [([1, np.nan, 3], "missing"), ([1, 2, 4], "3 periods")])
def test_data_that_cannot_be_fitted_are_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        VAR.fit(data, lags=1)
