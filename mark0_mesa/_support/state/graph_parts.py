"""The graphs of networkx in parts, for the table in `value_kinds.py`.

The parts are the dicts in which a graph keeps its nodes and their neighbours. Adding the edges
one by one would not give every node its neighbours in the same order.
"""

from typing import Any

import networkx as nx  # type: ignore[import-untyped]

from mark0_mesa._support.state.parts import CannotHold, Parts

GRAPHS = {kind.__name__: kind for kind in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)}


def _dict_names(graph: Any) -> tuple[str, ...]:
    undirected = ("graph", "_node", "_adj")
    return (*undirected, "_pred") if graph.is_directed() else undirected


def split_graph(graph: Any) -> Parts:
    """Its class, whether it is frozen, and its dicts."""
    if type(graph._adj) is not dict:
        raise CannotHold("a view of a graph", "Hold a copy of it.")
    usual = {*vars(type(graph)()), *dir(type(graph)), "frozen", "__networkx_cache__"}
    if added := sorted(vars(graph).keys() - usual):
        advice = "Keep that in the dict `graph.graph`."
        raise CannotHold(f"a graph with an attribute of its own, {added[0]}", advice)
    dicts = [getattr(graph, name) for name in _dict_names(graph)]
    return Parts([type(graph).__name__, nx.is_frozen(graph)], dicts)


def create_graph(details: list[Any], _: list[Any]) -> Any:
    """An empty graph."""
    name, is_frozen = details
    return nx.freeze(GRAPHS[name]()) if is_frozen else GRAPHS[name]()


def fill_graph(graph: Any, _: list[Any], dicts: list[Any]) -> None:
    """Give it its dicts."""
    for name, held in zip(_dict_names(graph), dicts, strict=True):
        setattr(graph, name, held)


def check_graph(graph: Any) -> None:
    """Check that both ends of each edge are nodes, and know of it."""
    if any(type(getattr(graph, name)) is not dict for name in _dict_names(graph)):
        raise ValueError("a graph that is not made of dicts")
    forward, backward = graph._adj, graph._pred if graph.is_directed() else graph._adj
    if not graph._node.keys() == forward.keys() == backward.keys():
        raise ValueError("a graph whose nodes do not match")
    for one_way, other_way in ((forward, backward), (backward, forward)):
        for node, neighbours in one_way.items():
            if any(other_way[other][node] is not edge for other, edge in neighbours.items()):
                raise ValueError("a graph whose edges do not match")
