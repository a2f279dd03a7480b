"""Mesa idioms that this model cannot follow. Each is refused or pointed out, with the right way."""

import warnings
from typing import Any

import mesa

from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa.agents import Firm, Sector
from mark0_mesa.simulation.mesa_compat.firm_set import FIXED_NUMBER


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def check_new_agent(model: Any, agent: Any) -> None:
    """Check an agent that is being created."""
    name = type(agent).__name__
    if isinstance(agent, Firm):
        if "firms" in vars(model):
            raise InputError(FIXED_NUMBER)
    elif isinstance(agent, Sector):
        if "_built_in_attributes" in vars(model):
            raise InputError(
                f"The model creates its sectors itself. Name this one in the model's class, or "
                f"as a keyword: {name.lower()}_class={name}."
            )
    elif type(model).step is type(model)._built_in_step and type(agent).step not in (
        mesa.Agent.step,
        Firm.step,
    ):
        _warn(
            f"The model never calls {name}.step. Call it from a step of your own model's, or "
            "make the agent a Sector with a @stage."
        )


def check_removed_agent(model: Any, agent: Any) -> None:
    """Check an agent that is being removed."""
    if isinstance(agent, Firm):
        raise InputError(FIXED_NUMBER)
    if any(agent is vars(model).get(role) for role in model._definition.roles):
        raise InputError(f"The economy needs its {type(agent).__name__}. Pass a subclass instead.")
