"""`mark0 demo`."""

from typing import Annotated

import typer

from mark0_mesa._support.checks import MAX_SEED
from mark0_mesa._support.files.writing import check_folder, make_folder, together, write_csv
from mark0_mesa.cli.console import console, percent, print_table, progress_bar, say
from mark0_mesa.cli.models import load
from mark0_mesa.cli.options import Engine, Model, Out, Overwrite, check_engine, option
from mark0_mesa.experiments.economy import create
from mark0_mesa.presets import PRESETS
from mark0_mesa.simulation.scenarios.typed_input import parse_count

STEPS = 6000
POLICIES = {"none": "no-policy", "mild": "mild-policy", "aggressive": "aggressive-policy"}


def demo(
    seed: Annotated[str, option("S", "Seed of the noise. Default: 1.")] = "1",
    model: Model = None,
    engine: Engine = None,
    out: Out = None,
    overwrite: Overwrite = False,
    show: Annotated[
        bool, typer.Option("--open/--no-open", help="Open the plot, when run from a terminal.")
    ] = True,
) -> None:
    """Compute the paper's main result.

    Mild policy works, and aggressive policy destabilises, as in its Fig. 4.
    """
    number = parse_count("seed", seed, 0, MAX_SEED)
    engine = check_engine("auto" if engine is None else engine)
    check_folder(out, ("demo.png", "demo.csv"), overwrite)

    import pandas as pd

    from mark0_mesa.experiments.summary import PHASES, summarize
    from mark0_mesa.plots import plot_policies, save_figure
    from mark0_mesa.simulation.engines.workload import planned

    chosen = load(model).options
    with planned(len(POLICIES) * STEPS):
        models = {
            name: create(seed=number, engine=engine, **PRESETS[preset].parameters, **chosen)
            for name, preset in POLICIES.items()
        }
    folder = make_folder(out, "demo")
    parameters = models["none"].parameters
    say(f"One economy of {parameters.n_firms:,} firms, under three policies, for {STEPS:,} steps.")
    models["none"].prepare()
    runs = {}
    for name, each in models.items():
        with progress_bar(f"Policy: {name}", STEPS) as progress:
            runs[name] = each.run(STEPS, progress)

    rows = []
    for name, series in runs.items():
        s = summarize(series)
        jobs = map(percent, (s.mean_unemployment, s.unemployment_amplitude))
        rows.append((name, *jobs, percent(s.mean_inflation, 2), f"{s.phase}, {PHASES[s.phase]}"))
    print_table(("policy", "unemployment", "amplitude", "inflation a step", "phase"), rows, " nnn")
    say(f"Means of the last {STEPS // 2:,} steps. The amplitude is max - min of unemployment.")
    say("The paper reports about 33% with no policy, 7% with mild policy, and then instability.")

    panels = {
        f"{name.capitalize().replace('None', 'No')} policy:  "
        rf"$\phi_\pi = \phi_\varepsilon = {models[name].inflation_response:g}$": series.loc[
            STEPS // 2 :
        ]
        for name, series in runs.items()
    }
    title = "Mild policy ends the slump. Aggressive policy destabilises the economy."
    title = f"{model}, under three policies".replace("$", r"\$") if chosen else title
    with together(folder) as new:
        save_figure(plot_policies(panels, parameters, title), new / "demo.png")
        write_csv(new / "demo.csv", pd.concat(runs, names=["policy"]))
    say(f"Plot: {folder / 'demo.png'}")
    if show and console.is_terminal:
        typer.launch(str(folder / "demo.png"))
