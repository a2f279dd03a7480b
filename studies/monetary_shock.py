"""The response to a surprise of one point in the policy rate: `business-cycle` beside a VAR.

python -m studies.monetary_shock FOLDER
"""

import argparse

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mark0_mesa import impulse_response
from mark0_mesa.plots import new_figure, save_figure, style
from mark0_mesa.variants import BusinessCycle
from studies.us_data import in_percent, read_us
from studies.var import VAR

PRESETS = {"us-1970-2019": style.BLUE, "us-1970-1999": style.RED}
MONTHS, LAGS, LEVEL = 60, 12, 0.9
SETTLE = 3060  # five years after the presets' random shocks begin
TITLES = {
    "policy_rate": "Policy rate, points a year",
    "unemployment": "Unemployment, points",
    "prices": "Price level, per cent",
}


def model_response(preset: str, seeds: int = 400, n_firms: int = 1000) -> pd.DataFrame:
    """In points, with the interval for the mean over seeds. Month 0 is that of the surprise."""
    response = impulse_response(
        {"rate_surprise": "1%/year"},
        model_class=BusinessCycle,
        preset=preset,
        settle=SETTLE,
        horizon=MONTHS + 1,
        seeds=seeds,
        level=LEVEL,
        n_firms=n_firms,
    )
    scales = [1200 if name.startswith("policy_rate") else 100 for name in response.columns]
    return (response * scales).iloc[1:].reset_index(drop=True)


def response_of(var: VAR) -> pd.DataFrame:
    """The rate is ordered last: it answers the month's news, and acts only from the next month."""
    unemployment, inflation, rate = var.responses(MONTHS + 1)[:, :, -1].T
    series = {"policy_rate": rate, "unemployment": unemployment, "prices": inflation.cumsum() / 12}
    return pd.DataFrame(series) / float(rate[0])


def var_response(data: pd.DataFrame, lags: int = LAGS, draws: int = 1000) -> pd.DataFrame:
    """That of a VAR on a table from `in_percent`, with percentiles of the residual bootstrap."""
    var, rng = VAR.fit(data, lags), np.random.default_rng(1)
    table = response_of(var)
    resampled = np.array([response_of(var.resampled(data, rng)) for _ in range(draws)])
    for end, share in {"low": (1 - LEVEL) / 2, "high": (1 + LEVEL) / 2}.items():
        table[[f"{name}_{end}" for name in TITLES]] = np.quantile(resampled, share, axis=0)
    return table


def draw(responses: dict[str, pd.DataFrame]) -> Figure:
    """A panel for each series, with the VAR first."""
    note = f"Bands are {LEVEL:.0%} intervals: the VAR's by bootstrap, and the model's for its mean."
    figure, panels = new_figure(1, 3, note, height=4.8)
    colors = [style.GREY, *PRESETS.values()]
    for axes, (name, title) in zip(panels, TITLES.items(), strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        for (label, table), color in zip(responses.items(), colors, strict=True):
            style.series(axes, table, name, color=color, label=label)
        axes.set_title(title, loc="left", fontsize=14)
        axes.set_xlabel("months after the surprise", fontsize=13)
        axes.set_xticks(range(0, MONTHS + 1, 12))
    panels[0].legend(frameon=False, fontsize=12)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="holds UNRATE.csv, CPIAUCSL.csv and FEDFUNDS.csv")
    parser.add_argument("--to", default="2019", help="the last year of the VAR's data")
    parser.add_argument("--out", default="monetary-shock.png", help="the figure's file")
    arguments = parser.parse_args()
    try:
        data = in_percent(read_us(arguments.folder, end=arguments.to)).iloc[1:]
        responses = {f"VAR, US {data.index[0].year} to {data.index[-1].year}": var_response(data)}
    except ValueError as error:
        parser.error(str(error))
    responses |= {f"model, {preset}": model_response(preset) for preset in PRESETS}
    columns = [name + end for name in TITLES for end in ("", "_low", "_high")]
    for label, table in responses.items():
        print(f"\n{label}\n{table.loc[::6, columns].round(2).to_string()}")
        peak = table["unemployment"].idxmax()
        print(f"Unemployment peaks at {table['unemployment'].max():.2f}, in month {peak}.")
    save_figure(draw(responses), arguments.out, dpi=100)


if __name__ == "__main__":
    main()
