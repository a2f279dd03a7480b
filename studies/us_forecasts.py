"""Forecast the US from 2000 to 2019 with a model that was fitted to the years before.

It prints the errors beside those of a random walk, an AR and a VAR, and draws us-forecasts.png.
Inflation is forecast as its mean over the months ahead. The preset `us-1970-2019` is there for
comparison only, since its fit has seen these years.

A forecast is an array of [origin, mean or either end of the 90% band, month ahead, series].
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mark0_mesa import follow
from mark0_mesa.plots import new_figure, save_figure, style
from studies.us_data import in_percent, read_us
from studies.us_fit import LAST_FITTED, SERIES, YEAR, outcomes
from studies.var import VAR, Array

ORIGINS = pd.period_range("2000-06", "2018-12", freq="M")[::6]
HORIZONS, BAND = (1, 3, 6, 12), (5, 95)
AR_LAGS, VAR_LAGS = 12, 6
PATHS = 120
BLOCK, RESAMPLES = 4, 2000  # the bootstrap keeps two years of origins together
# With shocks of its own, a model needs little error from the filter, and none in its futures.
# Of three settings, this one forecast best within 1970 to 1999.
SMALL_ERRORS = {"unemployment": "0.05%", "inflation": "0.5%/year", "policy_rate": "0.1%/year"}
# Tried after seeing the results: the rule's shock hardly fades, and its steps keep their size.
LASTING = {"rule_shock_memory": 2400, "rule_shock_size": 0.0122}
TITLES = "Unemployment, %", "Inflation over 12 months, %", "Policy rate, % a year"


def what_happened(data: pd.DataFrame, origins: pd.PeriodIndex) -> Array:
    """The outcomes of the year after each origin."""
    return outcomes(np.array([data.loc[origin + 1 : origin + YEAR] for origin in origins]))


def summarized(paths: Array) -> Array:
    """The forecast that these paths give, from [origin, path, month ahead, series]."""
    found = outcomes(paths)
    return np.stack([found.mean(axis=1), *np.percentile(found, BAND, axis=1)], axis=1)


def model_forecast(
    data: pd.DataFrame, origins: pd.PeriodIndex, has_shocks: bool, **economy: Any
) -> Array:
    """The filter's members run on from each origin. `data` is as `read_data` gives it."""
    error = SMALL_ERRORS if has_shocks else None
    followed = follow(data, model_class="business-cycle", model_error=error, **economy)
    futures = followed.futures(origins, months=YEAR, paths=PATHS, with_errors=not has_shocks)
    paths = in_percent(futures).to_numpy()
    return summarized(paths.reshape(len(origins), PATHS, YEAR, len(SERIES)))


def random_walk(data: pd.DataFrame, origins: pd.PeriodIndex, sample: pd.DataFrame) -> Array:
    """No change, and the last year's inflation. Its band holds 90% of its errors in the sample."""
    latest = data.assign(inflation=data["inflation"].rolling(YEAR).mean())
    earlier = pd.PeriodIndex(sample.index[YEAR - 1 : -YEAR])
    errors = what_happened(sample, earlier) - latest.loc[earlier].to_numpy()[:, None]
    offsets = np.stack([np.zeros(errors.shape[1:]), *np.percentile(errors, BAND, axis=0)])
    return np.array(latest.loc[origins].to_numpy()[:, None, None] + offsets)


def var_forecast(
    data: pd.DataFrame, origins: pd.PeriodIndex, sample: pd.DataFrame, lags: int
) -> Array:
    """A VAR of these columns, fitted once to the sample, with normal bands."""
    var, forecasts = VAR.fit(sample, lags), []
    is_averaged, months = data.columns == "inflation", np.arange(1, YEAR + 1)[:, None]
    for origin in origins:
        past = data.loc[:origin]
        sums = np.array(var.forecast_band(past, YEAR, cumulative=True))
        low, high = np.where(is_averaged, sums / months, var.forecast_band(past, YEAR))
        forecasts.append([(low + high) / 2, low, high])
    return np.array(forecasts)


def benchmarks(
    data: pd.DataFrame, origins: pd.PeriodIndex, sample: pd.DataFrame
) -> dict[str, Array]:
    """The forecasts to beat."""
    each = [var_forecast(data[[name]], origins, sample[[name]], AR_LAGS) for name in SERIES]
    return {
        "random walk": random_walk(data, origins, sample),
        "AR": np.concatenate(each, axis=-1),
        "VAR": var_forecast(data, origins, sample, VAR_LAGS),
    }


def scores(forecast: Array, truth: Array) -> pd.DataFrame:
    """The root mean squared error, and the share of outcomes in the band, by month ahead."""
    mean, low, high = forecast.swapaxes(0, 1)
    found = {
        "error": np.sqrt(((mean - truth) ** 2).mean(axis=0)),
        "coverage": ((low <= truth) & (truth <= high)).mean(axis=0),
        "width": (high - low).mean(axis=0),
        "bias": (mean - truth).mean(axis=0),
    }
    months = pd.RangeIndex(1, YEAR + 1, name="months")
    return pd.concat({name: pd.DataFrame(x, months, SERIES) for name, x in found.items()})


def ratio_interval(errors: Array, others: Array) -> Array:
    """A 90% interval for the ratio of two root mean squared errors, by circular block bootstrap."""
    count = len(errors)
    starts = np.random.default_rng(1).integers(count, size=(RESAMPLES, -(-count // BLOCK), 1))
    picks = (starts + np.arange(BLOCK)).reshape(RESAMPLES, -1)[:, :count] % count
    ratios = (errors[picks] ** 2).mean(axis=1) / (others[picks] ** 2).mean(axis=1)
    return np.percentile(np.sqrt(ratios), BAND, axis=0)


def draw(forecast: Array, walk: Array, truth: Array, origins: pd.PeriodIndex) -> Figure:
    """Each forecast for a year ahead, at the date that it is about."""
    note = "Each forecast was made 12 months before its date, by a model fitted to 1970 to 1999."
    figure, panels = new_figure(1, len(SERIES), note)
    dates = origins.year + 1 + (origins.month - 0.5) / YEAR
    for k, (axes, title) in enumerate(zip(panels, TITLES, strict=True)):
        mean, low, high = forecast[:, :, -1, k].T
        axes.plot(dates, truth[:, -1, k], color="black", label="US")
        axes.plot(dates, mean, color=style.BLUE, label="model")
        axes.fill_between(dates, low, high, color=style.BLUE, alpha=0.2, lw=0, label="90% band")
        axes.plot(dates, walk[:, 0, -1, k], label="random walk", **style.DASHED)
        axes.set_title(title, loc="left")
        axes.set_xticks([2005, 2010, 2015])
    panels[-1].legend(frameon=False)
    return figure


def main(folder: str) -> None:
    raw = read_us(folder)
    data = in_percent(raw).dropna()
    truth = what_happened(data, ORIGINS)
    forecasts = {
        "us-1970-1999": model_forecast(raw, ORIGINS, True, preset="us-1970-1999"),
        "lasting shock": model_forecast(raw, ORIGINS, True, preset="us-1970-1999", **LASTING),
        "us-1970-2019": model_forecast(raw, ORIGINS, False, preset="us-1970-2019"),
        **benchmarks(data, ORIGINS, data.loc[:LAST_FITTED]),
    }
    table = pd.concat({name: scores(each, truth) for name, each in forecasts.items()})
    print(table.query("months in @HORIZONS").unstack().swaplevel().round(2).to_string())

    print("\nThe error at 12 months over the random walk's, as a 90% interval for each series:")
    errors = {name: each[:, 0, -1] - truth[:, -1] for name, each in forecasts.items()}
    for name, each in errors.items():
        print(name, *ratio_interval(each, errors["random walk"]).T.round(2))
    figure = draw(forecasts["us-1970-1999"], forecasts["random walk"], truth, ORIGINS)
    save_figure(figure, "us-forecasts.png")


if __name__ == "__main__":
    main(sys.argv[1])
