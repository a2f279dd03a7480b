"""`mark0 params`."""

from mark0_mesa.cli import models
from mark0_mesa.cli.console import console, say
from mark0_mesa.cli.options import Model
from mark0_mesa.parameters import by_owner
from mark0_mesa.simulation.scenarios.timeline import Timeline


def params(model: Model = None) -> None:
    """List the parameters and the presets."""
    economy = models.load(model)
    for owner, group in by_owner(economy.table).items():
        say(owner, style="bold")
        for p in group:
            console.print(
                f"  {p.name:<26} {p.symbol:<4} default {p.default:<6g} in {p.allowed}", style="cyan"
            )
            say(f"      {p.meaning}" + ", per step" * p.is_rate)
        say("")
    say("Rates are per step, which is a month: 0.005, 0.5% and 6%/year are the same.\n")
    say("Presets, for --preset", style="bold")
    for name, preset in economy.presets.items():
        say(f"  {name}", style="cyan")
        say(f"      {preset.watch}")
        values = preset.parameters.items()
        say(
            "      "
            + " ".join(f"{k}={v}" if isinstance(v, str) else f"{k}={v:g}" for k, v in values)
        )
        if preset.steps or preset.timeline:
            length = f", over {preset.steps:,} steps" if preset.steps else ""
            say(f"      {len(Timeline(preset.timeline).changes):,} changes on the way{length}")
