"""How a model shows itself at a prompt: its repr, its help, and what completes."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from mark0_mesa.parameters import PARAMETERS

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


def of_model(model: Mark0Model) -> str:
    """Its size, its step, its state, and the parameters that are not at their defaults."""
    name = type(model).__name__
    if "_built_in_attributes" not in vars(model):
        return f"<{name}, being created>"
    table, values = model.definition.table, model.parameters.as_dict()
    changed = [f"{k}={v:g}" for k, v in values.items() if v != table[k].default and k != "n_firms"]
    state = (
        f"unemployment {model.market.unemployment:.1%}" if model.status == "ok" else model.status
    )
    parts = [f"{values['n_firms']:,} firms", f"seed {model.seed}", model.engine, state]
    parts += changed[:5] + ["…"] * (len(changed) > 5)
    return f"<{name} at step {model.steps:,}: {', '.join(parts)}>"


def show_parameters(model_class: Any) -> None:
    """List the parameters in the signature and the help. They still arrive among the keywords."""
    signature, keyword = inspect.signature(model_class.__init__), inspect.Parameter.KEYWORD_ONLY
    *named, rest = signature.parameters.values()
    named += [inspect.Parameter(p.name, keyword, default=p.default) for p in PARAMETERS.values()]
    model_class.__init__.__signature__ = signature.replace(parameters=[*named, rest])
    rows = (
        f"    {p.name} = {p.default:g}: {p.meaning}{', per step' * p.is_rate}."
        for p in PARAMETERS.values()
    )
    usual = inspect.cleandoc(model_class.__doc__ or "")
    model_class.__doc__ = "\n".join([usual, "", "Parameters:", *rows])
