"""The methods of Mesa's AgentSet, for a set of firms."""

from typing import Any

from mark0_mesa.compiled.translator.prelude.randomness import shuffle
from mark0_mesa.compiled.translator.prelude.sequences import sorted_list


def agents_select(
    agents: Any, filter_func: Any = None, at_most: Any = None, *, agent_type: Any = None
) -> Any:
    if at_most is None:
        return [agent for agent in agents if _is_wanted(agent, filter_func, agent_type)]
    chosen: list[Any] = []
    for agent in agents:
        if len(chosen) >= at_most:
            break
        if _is_wanted(agent, filter_func, agent_type):
            chosen.append(agent)
    return chosen


def _is_wanted(agent: Any, filter_func: Any, agent_type: Any) -> bool:
    return bool(
        (filter_func is None or filter_func(agent))
        and (agent_type is None or isinstance(agent, agent_type))
    )


def share_as_count(agents: Any, at_most: float) -> Any:
    """A float of up to 1 is a share of the agents."""
    return float(int(len(agents) * at_most)) if at_most <= 1 else at_most


def agents_get(agents: Any, attr_names: str) -> Any:
    return [getattr(agent, attr_names) for agent in agents]


def agents_set(agents: Any, attr_name: str, value: Any) -> Any:
    for agent in agents:
        setattr(agent, attr_name, value)
    return agents


def agents_agg(agents: Any, attribute: str, func: Any) -> Any:
    return func(agents_get(agents, attribute))


def _called(agent: Any, method: Any, arguments: Any, keywords: Any) -> Any:
    if isinstance(method, str):
        return getattr(agent, method)(*arguments, **keywords)
    return method(agent, *arguments, **keywords)


def agents_do(agents: Any, method: Any, *arguments: Any, **keywords: Any) -> Any:
    for agent in agents:
        _called(agent, method, arguments, keywords)
    return agents


def agents_map(agents: Any, method: Any, *arguments: Any, **keywords: Any) -> Any:
    return [_called(agent, method, arguments, keywords) for agent in agents]


def agents_shuffle(agents: Any, generator: Any) -> Any:
    shuffled = list(agents)
    shuffle(generator, shuffled, is_numpys=False)
    return shuffled


def agents_shuffle_do(
    agents: Any, generator: Any, method: Any, *arguments: Any, **keywords: Any
) -> Any:
    agents_do(agents_shuffle(agents, generator), method, *arguments, **keywords)
    return agents


def agents_sort(agents: Any, key: Any, ascending: Any = False) -> Any:
    if isinstance(key, str):
        return sorted_list(agents, key=lambda agent: getattr(agent, key), reverse=not ascending)
    return sorted_list(agents, key=key, reverse=not ascending)
