"""`mark0 params`."""

from itertools import groupby

from mark0_mesa.cli.console import console, say
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.presets import PRESETS


def params() -> None:
    """List the parameters and the presets."""
    for owner, group in groupby(PARAMETERS.values(), key=lambda p: p.owner):
        say(owner, style="bold")
        for p in group:
            console.print(
                f"  {p.name:<27}{p.symbol:<5}default {p.default:<6g} in {p.allowed}", style="cyan"
            )
            say(f"      {p.meaning}")
        say("")
    say("Rates are per step, and the paper reads a step as a month. 2% and 0.02 are the same.\n")
    say("Presets, for --preset", style="bold")
    for name, preset in PRESETS.items():
        say(f"  {name}", style="cyan")
        say(f"      {preset.watch}")
        say("      " + " ".join(f"{key}={value:g}" for key, value in preset.parameters.items()))
