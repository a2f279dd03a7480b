"""Follow US history: the tracked series, the chance of a crisis, and two counterfactuals.

The preset `us-1970-1999` responds to inflation a quarter as strongly as `us-1970-2019`, so
doubling its response is a far smaller change.

python -m studies.us_history FOLDER
"""

import argparse
import math
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

from mark0_mesa import follow
from mark0_mesa.plots import plot_crisis_chance, plot_followed, plot_followed_runs, save_figure
from mark0_mesa.variants import business_cycle_posterior
from studies.us_data import read_us

DRAWS = 24
QUESTIONS: dict[str, tuple[Any, str]] = {
    "no floor": ({"rate_floor": -math.inf}, "2009-01"),
    "twice the response to inflation": ({"inflation_response": lambda x: 2 * x}, "1979-10"),
}
SMALL_ERRORS = {"unemployment": "0.05%", "inflation": "0.7%/year", "policy_rate": "0.1%/year"}
LARGE_ERRORS = {"unemployment": "0.45%", "inflation": "6%/year", "policy_rate": "0.9%/year"}


def pooled(chances: list[pd.DataFrame]) -> pd.DataFrame:
    """The mean over economies, with Student's 95% interval for it."""
    each = pd.concat([table["crisis_chance"] for table in chances], axis=1)
    mean, margin = each.mean(axis=1), stats.t.ppf(0.975, len(chances) - 1) * each.sem(axis=1)
    return pd.DataFrame(
        {"crisis_chance": mean, "low": (mean - margin).clip(0), "high": mean + margin}
    )


def effect(table: pd.DataFrame) -> "pd.Series[float]":
    """The mean changes of unemployment and of yearly inflation, in points."""
    return table[["unemployment_difference", "inflation_difference"]].mean() * [100, 1200]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="holds UNRATE.csv, CPIAUCSL.csv and FEDFUNDS.csv")
    parser.add_argument("--out", type=Path, default="results/us-history", help="resumes from here")
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    arguments = parser.parse_args()
    data, out = read_us(arguments.folder, end="2025-09"), arguments.out
    warnings.filterwarnings("ignore", "This rests on months")  # on May 1980, as the manual says

    def followed(name: str, **options: Any) -> Any:
        where = {"out": out / name, "workers": arguments.workers}
        return follow(data, model_class="business-cycle", **where, **options)

    fitted = followed("fitted")
    save_figure(plot_followed(fitted), out / "follow-us.png", dpi=100)
    draws = business_cycle_posterior().iloc[:DRAWS]
    others = [followed(f"draw-{k}", seeds=[k], members=20, **x) for k, x in draws.iterrows()]
    chances = {
        "best fit": fitted.crisis_chance(paths=240),
        f"{DRAWS} draws of the posterior": pooled(
            [each.crisis_chance(paths=10) for each in others]
        ),
    }
    print(pd.concat(chances, axis=1).round(3).to_string())
    title = "The chance of a crisis within ten years"
    save_figure(plot_crisis_chance(fitted, chances, title), out / "follow-risk.png", dpi=100)

    methods = {
        "the defaults": (fitted, ()),
        "no corrections of the rate": (fitted, ("policy_rate", "rule_shock")),
        "a third of the model errors": (followed("small", seeds=1, model_error=SMALL_ERRORS), ()),
        "three times the model errors": (followed("large", seeds=1, model_error=LARGE_ERRORS), ()),
        "the preset us-1970-1999": (followed("1999", seeds=1, preset="us-1970-1999"), ()),
    }
    for question, (policy, start) in QUESTIONS.items():
        tables = {
            method: each.counterfactual(policy, start, 96, without=without, paths=30)
            for method, (each, without) in methods.items()
        }
        effects = pd.DataFrame({method: effect(table) for method, table in tables.items()}).T
        across = pd.DataFrame(effect(x.counterfactual(policy, start, 96, paths=3)) for x in others)
        effects = pd.concat(
            [effects, across.quantile([0.1, 0.5, 0.9]).add_prefix("draws: ", axis=0)]
        )
        print(f"\n{question}, in the eight years from {start}\n{effects.round(1)}")
        shown = {name: tables[name] for name in [*tables][:2] + [*tables][-1:]}
        figure = plot_followed_runs(fitted, shown, f"{question.capitalize()}, from {start}")
        save_figure(figure, out / f"follow-{start[:4]}.png", dpi=100)


if __name__ == "__main__":
    main()
