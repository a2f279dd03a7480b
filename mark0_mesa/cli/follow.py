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

Errors = list[str] | None


@with_options
def follow(
    files: Annotated[list[str], data.DATA],
    first: data.First = None,
    last: data.Last = None,
    policy: Annotated[str | None, option("POLICY", f"Another policy. {POLICY_HELP}")] = None,
    since: Annotated[str | None, option("MONTH", "Run history under it from this month.")] = None,
    fan: Annotated[str | None, option("MONTH", "Draw futures from this month.")] = None,
    risk: Annotated[bool, typer.Option("--risk", help="Each year's chance of a crisis.")] = False,
    every: Annotated[str | None, option("N", "Months between those dates. Default: 12.")] = None,
    months: Annotated[str | None, option("N", "Length of those runs. Default: 120.")] = None,
    paths: Annotated[str | None, option("N", "Their number. Default: 120.")] = None,
    members: Annotated[str, option("N", "Economies in an ensemble. Default: 30.")] = "30",
    seeds: Annotated[str, option("N", "Number of ensembles. Default: 4.")] = "4",
    model_error: Annotated[Errors, option("SERIES=SIZE", "What the model misses a month.")] = None,
    measurement_error: Annotated[Errors, option("SERIES=SIZE", "The data's error.")] = None,
    settle: data.Settle = None,
    *,
    options: SearchOptions,
) -> None:
    """Make a model track real data, and ask what if."""
    if since and not policy:
        raise InputError("--since needs a --policy.")
    if every and not risk:
        raise InputError("--every needs --risk.")
    if not (since or fan or risk) and (policy or months or paths):
        raise InputError("--policy, --months and --paths need any of --since, --fan and --risk.")
    real = data.read(files, first, last)
    if real is None:
        raise InputError("Give some --data.")

    from mark0_mesa import plots
    from mark0_mesa.experiments import follow as following

    since, fan = _month_within("--since", since, real), _month_within("--fan", fan, real)
    usual_firms = min(options.settings.economy.defaults.n_firms, following.FIRMS)
    options.settings.parameters.setdefault("n_firms", usual_firms)
    asked: dict[str, Any] = {"policy": policy and parse_policy(policy, options)}
    asked |= {"months": as_number(months or 120), "paths": as_number(paths or 120)}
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

    def answer(name: str, question: Any, plot: Any, title: str, **dates: Any) -> pd.DataFrame:
        with options.running() as where:
            table: pd.DataFrame = question(**dates, **asked, **where)
        if any(choices := (policy, months, paths, every if name == "risk" else None)):
            name += "-" + hashlib.sha256(repr(choices).encode()).hexdigest()[:6]
        title += f", under {policy}" if policy else ""
        _write(folder, name, table, plot(followed, table, title))
        return table

    if since:
        name, title = f"since-{since}", f"History from {since}"
        table = answer(name, followed.counterfactual, plots.plot_followed_runs, title, start=since)
        _print_counterfactual(table)
    if fan:
        answer(
            f"fan-{fan}", followed.fan, plots.plot_followed_runs, f"Futures from {fan}", date=fan
        )
    if risk:
        title = f"The chance of a crisis within {asked['months']} months"
        chances = partial(followed.crisis_chance, as_number(every or 12))
        table = answer("risk", chances, plots.plot_crisis_chance, title)
        worst = table.iloc[int(table["crisis_chance"].argmax())]
        span = f"{percent(worst['low'])} to {percent(worst['high'])}"
        highest = f"is highest in {worst.name}, at {percent(worst['crisis_chance'])} ({span})"
        none = f"is under {percent(worst['high'])} at each date: no path had one"
        say(f"{title} {highest if worst['crisis_chance'] else none}.")


def _month_within(name: str, typed: str | None, real: pd.DataFrame) -> str | None:
    from mark0_mesa._support.calendar import check_month

    if typed is None:
        return None
    if (month := check_month(name, typed)) not in real.index:
        raise InputError(f"{name} must lie from {real.index[0]} to {real.index[-1]}.")
    return str(month)


def _write(folder: Path, name: str, table: pd.DataFrame, figure: Any) -> None:
    from mark0_mesa.plots import save_figure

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


def _print_counterfactual(table: pd.DataFrame) -> None:
    from mark0_mesa.experiments.follow.assessment import in_points
    from mark0_mesa.experiments.follow.state import OBSERVED

    means = table.mean()
    rows = [
        (name, *(f"{in_points(name, means[name + end]):z.1f}%" for end in ("_followed", "")))
        for name in OBSERVED
    ]
    print_table((f"mean, {table.index[0]} to {table.index[-1]}", "history", "policy"), rows, " nn")
