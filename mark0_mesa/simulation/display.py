"""How a model shows itself at a prompt: its repr, its help, and what completes."""

import inspect
from typing import Any

from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.simulation.protocol import Model


def of_model(model: Model) -> str:
    """Its size, its step, its state, and the parameters that are not at their defaults."""
    name = type(model).__name__
    if "_built_in_attributes" not in vars(model):
        return f"<{name}, being created>"
    table, values = model._definition.table, model.parameters.as_dict()
    changed = [f"{k}={v:g}" for k, v in values.items() if v != table[k].default and k != "n_firms"]
    state = (
        f"unemployment {model.market.unemployment:.1%}" if model.status == "ok" else model.status
    )
    parts = [f"{values['n_firms']:,} firms", f"seed {model.seed}", model.engine, state]
    parts += changed[:5] + ["…"] * (len(changed) > 5)
    return f"<{name} at step {model.steps:,}: {', '.join(parts)}>"


def write_help(model_class: Any, base: Any) -> None:
    """List the base's arguments and the parameters in a model's signature and in its help.

    They still arrive among the keywords.
    """
    signature, keyword = inspect.signature(base.__init__), inspect.Parameter.KEYWORD_ONLY
    *named, rest = signature.parameters.values()
    named += [inspect.Parameter(p.name, keyword, default=p.default) for p in PARAMETERS.values()]
    model_class.__init__.__signature__ = signature.replace(parameters=[*named, rest])
    rows = (
        f"    {p.name} = {p.default:g}: {p.meaning}{', per step' * p.is_rate}."
        for p in PARAMETERS.values()
    )
    own, inherited = (inspect.cleandoc(kind.__doc__ or "") for kind in (model_class, base))
    arguments = "".join(inherited.partition("Args:")[1:])
    model_class.__doc__ = "\n".join([own, "", arguments, "", "Parameters:", *rows])
