"""Mesa's register of agents, for the engines that make their firms only when asked for them."""

import itertools
from typing import Any

import mesa

from mark0_mesa.simulation.fields import MESA_ATTRIBUTES
from mark0_mesa.simulation.mesa_compat.base_model import GuardedModel


def is_overridden(model: Any) -> bool:
    """Whether a subclass wants to see each agent as it is created."""
    return type(model).register_agent is not GuardedModel.register_agent


def reserve_ids(model: Any, count: int) -> None:
    """Keep the next ids for agents that may be made later."""
    model._agents_registered += count


def register_first(model: Any, agents: list[mesa.Agent]) -> None:
    """Give those agents their ids, and their place in front of all the others."""
    others = {agent: agent.unique_id for agent in model._all_agents}
    for agent in others:
        mesa.Model.deregister_agent(model, agent)
    for agent, number in (*zip(agents, itertools.count(1)), *others.items()):
        vars(agent).update(MESA_ATTRIBUTES | {"model": model} | vars(agent), unique_id=number)
        model.agent_id_counter = number
        mesa.Model.register_agent(model, agent)
        model._agents_by_type[type(agent)] = model._agents_by_type.pop(type(agent))


def count_agents(model: Any, besides: type) -> int:
    """How many agents there are that are not of this class."""
    groups = model._agents_by_type.items()
    return sum(len(agents) for kind, agents in groups if not issubclass(kind, besides))


def agents_of(model: Any, which: type | str) -> Any:
    """Those of one class, or with "model" all of them. Unlike Mesa's getters, this makes none."""
    return model._all_agents if which == "model" else model._agents_by_type[which]
