"""`mark0 shock` and `mark0 ensemble`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files import writing
from mark0_mesa._support.numbers import STEPS_PER_YEAR, as_number
from mark0_mesa.cli.console import percent, print_table, progress_bar, say
from mark0_mesa.cli.options import (
    EnsembleOptions,
    Out,
    Overwrite,
    ShockOptions,
    option,
    seed_range,
    with_options,
)
from mark0_mesa.cli.run import check_resume, resumed
from mark0_mesa.experiments.economy import create
from mark0_mesa.experiments.files.run_file import RunSettings, settings_of
from mark0_mesa.simulation.scenarios.specification import Specification
from mark0_mesa.simulation.scenarios.typed_input import parse_assignments, parse_count

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

RATES = ("inflation", "policy_rate")


@with_options
def shock(
    shocks: Annotated[
        list[str] | None,
        option(
            "NAME=VALUE", "Such as rate_surprise=1%/year. Default: natural_rate=1.8%.", "--shock"
        ),
    ] = None,
    settle: Annotated[str, option("N", "Steps before the shock. Default: 3000.")] = "3000",
    horizon: Annotated[str | None, option("N", "Steps after it. Default: 1500.")] = None,
    duration: Annotated[str | None, option("N", "Undo the shock after N steps.")] = None,
    seeds: Annotated[str, option("N", "Number of seeds. Default: 40.")] = "40",
    level: Annotated[str, option("SHARE", "Confidence of the bands. Default: 95%.")] = "95%",
    *,
    options: ShockOptions,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure the response to a shock.

    As in Fig. 3, for each seed: settle an economy, fork it, shock one twin, and compare the two.
    """
    settings = options.settings
    before = parse_count("settle", settle)
    if horizon is None and settings.steps is not None and settings.steps <= before:
        raise InputError(
            f"{options.config or 'The preset'} ends at step {settings.steps:,}, before the shock "
            "can act. Give a --horizon."
        )
    after = settings.steps - before if settings.steps else 1500
    after = after if horizon is None else parse_count("horizon", horizon, 1)
    settings.steps = before + after
    specification = settings.specify()
    design: dict[str, Any] = {
        "shock": parse_assignments(shocks or [], settings.economy.table),
        "settle": before,
        "horizon": after,
        "duration": None if duration is None else parse_count("duration", duration, 1),
        "seeds": seed_range(settings, seeds, fewest=2),
        "level": as_number(level),
    }
    writing.check_folder(out, _files("shock"), overwrite)
    _prepare(settings, specification, len(design["seeds"]))

    from mark0_mesa.experiments.shock import FIGURE_3, impulse_response
    from mark0_mesa.plots import plot_response

    design["shock"] = design["shock"] or dict(FIGURE_3)
    with progress_bar("Seeds", len(design["seeds"])) as progress:
        response = impulse_response(
            **design, progress=progress, **settings.model_options(specification)
        )

    shares = (0, 0.01, 0.03, 0.06, 0.125, 0.25, 0.4, 0.7, 1)
    steps = sorted({max(round(after * share), 1) for share in shares})
    for names in (("output", "prices", "wages"), ("unemployment", *RATES)):
        titles = [name.replace("_", " ") + " a year" * (name in RATES) for name in names]
        rows = [[f"{step:,}", *(_estimate(response, step, n) for n in names)] for step in steps]
        print_table(("steps after", *titles), rows, "nnnn")
    bands = f"{design['level']:.4g}" if design["level"] > 0.995 else f"{design['level']:.0%}"
    note = f"Difference from the unshocked twin. Mean of {len(design['seeds'])} seeds"
    say(f"{note}, in per cent and then in points, ± its {bands} interval.")
    output = response["output"].to_numpy()
    high, low = (f"{output[i]:+.1%} after {i:,} steps" for i in (output.argmax(), output.argmin()))
    say(f"Output is highest at {high}, and lowest at {low}.")

    was = specification.timeline.before(before).parameters_at(before, specification.parameters)
    figure = plot_response(
        response, design["shock"], was, design["duration"], f"{note}, with {bands} bands."
    )
    _write("shock", settings, specification, design, response, figure, out)


@with_options
def ensemble(
    seeds: Annotated[str, option("N", "Number of seeds. Default: 20.")] = "20",
    band: Annotated[
        str, option("KIND", "spread of the runs (the default), or confidence in the mean.")
    ] = "spread",
    level: Annotated[str, option("SHARE", "What the band covers. Default: 90%.")] = "90%",
    *,
    options: EnsembleOptions,
    resume: Annotated[Path | None, option("FILE", "Fan out from a checkpoint.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run many seeds of one setting, for a mean with bands."""
    check_resume(resume, options)
    settings = options.settings
    specification = settings.specify()
    design: dict[str, Any] = {
        "seeds": seed_range(settings, seeds, fewest=2),
        "level": as_number(level),
        "band": band.strip().lower(),
    }
    steps_to_take, setting = specification.steps, dict[str, Any]()
    writing.check_folder(out, _files("ensemble"), overwrite)
    if resume is None:
        _prepare(settings, specification, len(design["seeds"]))
        setting = settings.model_options(specification)
    else:
        from mark0_mesa.simulation.engines.workload import planned

        with planned(len(design["seeds"]) * steps_to_take):
            start = resumed(resume, options, specification)
        setting["start"] = start
        specification.timeline.check_within(start.steps + steps_to_take)
        settings = settings_of(start, start.steps + steps_to_take, settings.economy.name)
        specification = settings.specify()

    from mark0_mesa.experiments.ensemble import ensemble as run_ensemble
    from mark0_mesa.plots.series import plot_series, user_series

    with progress_bar("Seeds", len(design["seeds"])) as progress:
        table = run_ensemble(steps_to_take, **design, progress=progress, **setting)

    design |= {"start": table.attrs["start"]} if "start" in table.attrs else {}
    future = table.loc[design.get("start", 0) :]
    shown = future.iloc[sorted({round((len(future) - 1) * part / 6) for part in range(1, 7)})]
    rows = [
        [f"{step:,}", _band(row, "unemployment", 1), _band(row, "inflation", 2)]
        for step, row in shown.iterrows()
    ]
    print_table(("step", "unemployment", "inflation a step"), rows, "nnn")
    covers = "of the runs" if design["band"] == "spread" else "confidence"
    title = f"Mean of {len(design['seeds'])} seeds. Bands: {design['level'] * 100:g}% {covers}."
    say(title)
    recent = table.loc[design.get("start", 0) - steps_to_take :]  # as much past as future
    figure = plot_series(
        recent, specification.parameters, title, specification.timeline, user_series(table)
    )
    _write("ensemble", settings, specification, design, table, figure, out)


def _files(name: str) -> list[str]:
    return [f"{name}.{ending}" for ending in ("csv", "png", "json")]


def _prepare(settings: RunSettings, specification: Specification, runs: int) -> None:
    """Settle the engine. It compiles now, so that Ctrl-C and progress are prompt later."""
    from mark0_mesa.simulation.engines.workload import planned

    with planned(runs * specification.steps):
        trial = create(**settings.model_options(specification))
        trial.prepare()
    settings.engine, settings.earlier_engines, settings.new_seeds = trial.engine, [], []


def _write(
    name: str,
    settings: RunSettings,
    specification: Specification,
    design: dict[str, Any],
    table: pd.DataFrame,
    figure: Figure,
    out: Path | None,
) -> None:
    from mark0_mesa.plots import save_figure

    folder = writing.make_folder(out, name)
    with writing.together(folder) as new:
        csv, png, json = (new / file for file in _files(name))
        writing.write_csv(csv, table)
        writing.write_json(
            json, settings.record(f"mark0-{name}", specification) | {"design": design}
        )
        save_figure(figure, png)
    say(f"Wrote {', '.join(_files(name))} in {folder}")


def _estimate(response: pd.DataFrame, step: int, name: str) -> str:
    mean, high = response[name].loc[step], response[f"{name}_high"].loc[step]
    scale = 100 * STEPS_PER_YEAR if name in RATES else 100
    return f"{mean * scale:+z.2f} ± {(high - mean) * scale:.2f}"


def _band(row: pd.Series[float], name: str, digits: int) -> str:
    mean, low, high = (percent(row[name + part], digits) for part in ("", "_low", "_high"))
    return f"{mean} ({low} to {high})"
