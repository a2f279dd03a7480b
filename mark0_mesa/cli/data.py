"""Real data on the command line: reading it, driving a run with it, and lining the two up."""

from __future__ import annotations

import math
from dataclasses import replace
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated

import typer

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.cli.console import percent, print_table, say, tell
from mark0_mesa.cli.options import named_values, option
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.simulation.scenarios.specification import Specification, steps_before
from mark0_mesa.simulation.scenarios.timeline import Timeline
from mark0_mesa.simulation.scenarios.typed_input import parse_count

if TYPE_CHECKING:
    import pandas as pd

SHOWN = 6  # rows from each end of a series
# For a year's mean: its ordinary range, and how far it may lie from any data
ORDINARY = {"unemployment": (0.01, 0.2, 0.03), "inflation": (-0.1, 0.25, 0.05)}
DATA = option("NAME=FILE", "Real unemployment, price_level or policy_rate.", "--data")
First = Annotated[str | None, option("MONTH", "The data's first month, as in 1970-01.", "--from")]
Last = Annotated[str | None, option("MONTH", "Their last month.", "--to")]
Settle = Annotated[str | None, option("N", "Steps before the first month. Default: 3000.")]


def list_data(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A download, perhaps with #words.")],
    most: Annotated[str, option("N", "List at most so many series. Default: 30.")] = "30",
) -> None:
    """List the series in a data file, or preview one.

    Each comes with its span, and with the words that choose it, as in FILE#France.
    """
    limit = parse_count("most", most, 1)
    from mark0_mesa.data import split_source, take_options
    from mark0_mesa.data.choosing import Catalogue
    from mark0_mesa.data.months import as_months

    source, label, words = split_source(file)
    options = take_options(label, words)
    catalogue = Catalogue(source, label, words)
    places = catalogue.narrowed(words)
    for place in places[:limit]:
        found = catalogue.series[place]
        choice = "".join(f"#{word}" for word in catalogue.words_for(place, words))
        names = "; ".join(dict.fromkeys(filter(None, (*found.names, found.sheet))))
        say(choice or "The only series", style="cyan")
        say(f"    {names if len(places) == 1 else shorten(names, 150)}")
        try:
            months = as_months(found, options.order, bool(options.changes), None)
        except InputError as error:
            say(f"    It cannot be read: {error}")
            continue
        say(f"    {months.by_month.index[0]} to {months.by_month.index[-1]}; {months.how}")
        for problem in months.faults.unique()[:SHOWN]:
            say(f"    Some months cannot be read: {problem}")
        if len(places) == 1:
            _preview(months.by_month.iloc[:: months.length])
    if len(places) > limit:
        say(f"\n{len(places) - limit:,} more. Narrow them down with a #word, or raise --most.")


def _preview(values: pd.Series[float]) -> None:
    rows = [(str(m), "missing" if math.isnan(x) else f"{x:.10g}") for m, x in values.items()]
    ends = rows if len(rows) <= 2 * SHOWN else [*rows[:SHOWN], ("…", "…"), *rows[-SHOWN:]]
    print_table(("month", "in the file's unit"), ends, " n")


def read(texts: list[str] | None, first: str | None, last: str | None) -> pd.DataFrame | None:
    """The data, if there are any. Say how each file was read."""
    files = named_values(texts, "NAME=FILE, as in unemployment=UNRATE.csv")
    if not files:
        if first or last:
            raise InputError("--from and --to need some data.")
        return None
    from mark0_mesa.data import read_data

    data = read_data(files, first, last)
    for reading in data.attrs["readings"].values():
        say(reading)
    if first or last:
        say(f"Using {data.index[0]} to {data.index[-1]}.")
    return data


def line_up(
    settings: RunSettings,
    data: pd.DataFrame,
    settle: str | None,
    sets_rates: bool,
    first: str | None,
) -> Specification:
    """The run, with a calendar and a length that cover the data, and perhaps their rates."""
    from mark0_mesa._support.calendar import check_month
    from mark0_mesa.data import SETTLE, rate_timeline

    calendar = settings.calendar or getattr(settings.economy.model_class, "calendar", None)
    if settle is not None and getattr(settings.economy.model_class, "calendar", None):
        raise InputError("This model has dates of its own, so leave out --settle.")
    if calendar and settle is None:
        opening = check_month("calendar", calendar[1])
        if sets_rates and not first and data.index[0] < opening <= data.index[-1]:
            data = data[data.index >= opening]
            say(f"The rates apply from the model's first month, {opening}. --from changes that.")
        before = steps_before(calendar, data.index[0])
        if before < 0:
            raise InputError("The data begin before this model's step 0. Use --from.")
        settings.calendar = calendar
    else:
        before = SETTLE if settle is None else parse_count("settle", settle)
        settings.calendar = (before + 1, str(data.index[0]))
    settings.steps = settings.steps or before + len(data)
    specification = settings.specify()
    if not sets_rates:
        return specification
    rates = rate_timeline(data, before).before(specification.steps)
    for name in {change.name for change in rates.changes} & settings.chosen:
        raise InputError(f"--rates sets the policy rate, so {name} would have no effect.")
    changes = [*specification.timeline.changes, *rates.changes]
    return replace(specification, timeline=Timeline(changes))


def check_run_under_rates(dated: pd.DataFrame, data: pd.DataFrame) -> None:
    """Warn if the rate left the file's, or if the economy went far from a real one."""
    miss = (dated["policy_rate"] - data["policy_rate"]).abs().max()
    if miss > 1e-9:
        tell(
            "Warning: the policy rate did not follow the file, and was off by up to "
            f"{100 * STEPS_PER_YEAR * miss:.2g} points a year. The timeline moves it too, or the "
            "central bank has rules of its own: `mark0 params` lists what --set can switch off."
        )
    run, real = _yearly_means(dated), _yearly_means(data.reindex(dated.index))
    if found := [text for name in ORDINARY if (text := _far_off(name, run[name], real[name]))]:
        tell(
            f"Warning: this run is far from a real economy: {', and '.join(found)}. An imposed "
            "rate cannot answer the model's own slumps and booms, so they feed on themselves."
        )


def _yearly_means(months: pd.DataFrame) -> pd.DataFrame:
    table = months.reindex(columns=["unemployment", "inflation"]) * [1, STEPS_PER_YEAR]
    return table.groupby(lambda month: month.year).mean()


def _far_off(name: str, run: pd.Series[float], real: pd.Series[float]) -> str:
    """The year that is farthest outside the ordinary range, or from the data, if any is."""
    low, high, tolerance = ORDINARY[name]
    excess = (run - run.clip(low, high)).abs()
    excess.update((run - real).abs() - tolerance)  # in the years that have data
    if not excess.max() > 0:
        return ""
    year = excess.index[int(excess.argmax())]
    against = "" if math.isnan(real[year]) else f" against the data's {percent(real[year])}"
    return f"{name} in {year} is {percent(run[year])}{against}"


def print_years(dated: pd.DataFrame) -> None:
    """The mean of each year, or of each decade in a long run."""
    names = ["unemployment", "inflation", "policy_rate"]
    years, span = dated.index.year, 1 if len(dated) <= 240 else 10  # type: ignore[attr-defined]
    means = dated[names].groupby(years // span * span).mean() * [1, STEPS_PER_YEAR, STEPS_PER_YEAR]
    rows = [(f"{year}" + "s" * (span > 1), *map(percent, row)) for year, row in means.iterrows()]
    print_table(("", "unemployment", "inflation a year", "policy rate a year"), rows, " nnn")
    if len(dated) < dated.index[-1].ordinal - dated.index[0].ordinal:
        say("These are means of the recorded months only. The peaks may lie between those.")
        return
    for name, scale in (("unemployment", 1), ("inflation", STEPS_PER_YEAR)):
        peak = percent(scale * dated[name].max()) + " a year, over one month" * (scale > 1)
        say(f"{name.capitalize()} peaks at {peak}, in {dated[name].idxmax()}.")
