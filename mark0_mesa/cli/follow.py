"""`mark0 follow`."""

from __future__ import annotations

import hashlib
import math
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files import writing
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli import data
from mark0_mesa.cli.console import percent, print_table, say
from mark0_mesa.cli.many_runs import SearchOptions
from mark0_mesa.cli.options import named_values, option, seed_range, with_options
from mark0_mesa.cli.policies import POLICY_HELP, parse_policy

if TYPE_CHECKING:
    import pandas as pd

    from mark0_mesa.experiments.follow import Followed

Texts = list[str] | None


@with_options
def follow(
    files: Annotated[list[str], data.DATA],
    first: data.First = None,
    last: data.Last = None,
    policies: Annotated[
        Texts, option("POLICY", f"Another policy. {POLICY_HELP}", "--policy")
    ] = None,
    since: Annotated[Texts, option("MONTH", "Run history under it from this month.")] = None,
    fan: Annotated[Texts, option("MONTH", "Draw futures from this month.")] = None,
    risk: Annotated[bool, typer.Option("--risk", help="Each year's chance of a crisis.")] = False,
    every: Annotated[str | None, option("N", "Months between those dates. Default: 12.")] = None,
    months: Annotated[str | None, option("N", "Length of those runs. Default: 120.")] = None,
    paths: Annotated[str | None, option("N", "Their number. Default: 120.")] = None,
    members: Annotated[str, option("N", "Economies in an ensemble. Default: 30.")] = "30",
    seeds: Annotated[str, option("N", "Number of ensembles. Default: 4.")] = "4",
    model_error: Annotated[Texts, option("SERIES=SIZE", "What the model misses a month.")] = None,
    measurement_error: Annotated[Texts, option("SERIES=SIZE", "The data's error.")] = None,
    settle: data.Settle = None,
    *,
    options: SearchOptions,
) -> None:
    """Make a model track real data, and ask what if."""
    if since and not policies:
        raise InputError("--since needs a --policy.")
    if every and not risk:
        raise InputError("--every needs --risk.")
    if not (since or fan or risk) and (policies or months or paths):
        raise InputError("--policy, --months and --paths need any of --since, --fan and --risk.")
    real = data.read(files, first, last)
    if real is None:
        raise InputError("Give some --data.")

    from mark0_mesa import plots
    from mark0_mesa.experiments import follow as following

    starts = [_month_within("--since", month, real) for month in since or ()]
    dates = [_month_within("--fan", month, real) for month in fan or ()]
    usual_firms = min(options.settings.economy.defaults.n_firms, following.FIRMS)
    options.settings.parameters.setdefault("n_firms", usual_firms)
    parsed: dict[str, Any] = {
        f", under {text}": parse_policy(text, options) for text in policies or ()
    }
    sizes = {"months": as_number(months or 120), "paths": as_number(paths or 120)}
    design: dict[str, Any] = {"members": as_number(members), "settle": as_number(settle)}
    design["model_error"] = named_values(model_error, "SERIES=SIZE")
    design["measurement_error"] = named_values(measurement_error, "SERIES=SIZE")
    folder = options.folder("follow", real.to_csv(), design)
    design["seeds"] = seed_range(options.settings, seeds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The model does not follow")  # the verdict is printed
        followed = options.run(following.follow, real, out=folder, **design)
    _print_result(followed)
    plots.save_figure(plots.plot_followed(followed), folder / "followed.png")
    say(f"Wrote followed.csv, followed.png in {folder}")

    def answer(name: str, question: Any, plot: Any, title: str) -> pd.DataFrame:
        with options.running() as where:
            table: pd.DataFrame = question(**sizes, **where)
        say(f"\n{title}", style="bold")
        _write(folder, name, table, plot(followed, table, title))
        return table

    for under, policy in (parsed or {"": None}).items():
        for start in starts:
            question, title = (
                partial(followed.counterfactual, policy, start),
                f"History from {start}",
            )
            table = answer(f"since-{start}", question, plots.plot_followed_runs, title + under)
            _print_counterfactual(table)
        for date in dates:
            question, title = partial(followed.fan, date, policy=policy), f"Futures from {date}"
            answer(f"fan-{date}", question, plots.plot_followed_runs, title + under)
        if risk:
            question = partial(followed.crisis_chance, as_number(every or 12), policy=policy)
            title = f"The chance of a crisis within {sizes['months']} months"
            _print_risk(answer("risk", question, plots.plot_crisis_chance, title + under))


def _month_within(name: str, typed: str, real: pd.DataFrame) -> str:
    from mark0_mesa._support.calendar import check_month

    if (month := check_month(name, typed)) not in real.index:
        raise InputError(f"{name} must lie from {real.index[0]} to {real.index[-1]}.")
    return str(month)


def _write(folder: Path, name: str, table: pd.DataFrame, figure: Any) -> None:
    """The name ends in a digest of the table, so that no answer replaces another."""
    from mark0_mesa.plots import save_figure

    name += "-" + hashlib.sha256(table.to_csv().encode()).hexdigest()[:6]
    with writing.together(folder) as new:
        writing.write_csv(new / f"{name}.csv", table)
        save_figure(figure, new / f"{name}.png")
    say(f"Wrote {name}.csv, {name}.png in {folder}")


def _print_result(followed: Followed) -> None:
    from mark0_mesa.experiments.follow.assessment import in_points

    is_clean = followed.fits and followed.beyond.empty
    say(f"\n{followed.verdict}", style="bold" if is_clean else "bold red")
    rows = [
        (
            str(name),
            *(f"{in_points(str(name), x):.2f}" for x in row.iloc[:3]),
            "" if math.isnan(row.iloc[3]) else f"{row.iloc[3]:z.0%}",
        )
        for name, row in followed.errors.iterrows()
    ]
    header = ("error, in points", "tracked", "forecast", "no change", "explained")
    print_table(header, rows, " nnnn")
    say("The forecasts are for the data's next value. Rates are yearly.")


def _print_risk(table: pd.DataFrame) -> None:
    worst = table.iloc[int(table["crisis_chance"].argmax())]
    chance, low, high = (percent(worst[name]) for name in ("crisis_chance", "low", "high"))
    if worst["crisis_chance"]:
        say(f"It is highest in {worst.name}, at {chance} ({low} to {high}).")
    else:
        say(f"No path had one, so it is under {high} at each date.")


def _print_counterfactual(table: pd.DataFrame) -> None:
    from mark0_mesa.experiments.follow.assessment import in_points
    from mark0_mesa.experiments.follow.state import OBSERVED

    means = table.mean()
    rows = [
        (name, *(f"{in_points(name, means[name + end]):z.1f}%" for end in ("_followed", "")))
        for name in OBSERVED
    ]
    print_table((f"mean, {table.index[0]} to {table.index[-1]}", "history", "policy"), rows, " nn")
