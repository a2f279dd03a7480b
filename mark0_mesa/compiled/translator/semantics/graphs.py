"""networkx graphs whose nodes are firms, or whole numbers. Compiled code can only read them."""

from dataclasses import replace
from typing import Any

import networkx as nx  # type: ignore[import-untyped]

from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.buffers import Source
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Handle,
    Iteration,
    Method,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    fixed_name,
    literal,
)
from mark0_mesa.compiled.translator.semantics import buffer_access, memory

_ONLY_IF_DIRECTED = {"predecessors", "in_degree", "out_degree", "in_edges", "out_edges"}
_NOT_KNOWN = (
    "is not among the uses of a graph that compile: a node's neighbours, degree and edges, all "
    "the nodes or edges, has_edge, and a fixed attribute of a node or an edge"
)

# `graph[u]`, `graph[u][v]` and `graph.nodes[u]` are each held as a Method with one of these names,
# whose owner is a tuple of the graph and the nodes.
_PATH, _NODE = "graph[]", "nodes[]"


def is_part(value: Value) -> bool:
    """Whether this is a graph, one of its views, or what a subscript of those gives."""
    if isinstance(value, Method):
        return value.function in (_PATH, _NODE) or is_part(value.owner)
    return isinstance(value, ObjectRef) and type(value.object) in (nx.Graph, nx.DiGraph)


def call_method(
    call: Frame, owner: Value, name: str, nodes: list[Value], options: dict[str, Value]
) -> Value:
    """`graph.name(*nodes)`, or `graph[u].items()`."""
    match owner, name, nodes, [*options]:
        case Method("graph[]", TupleValue((ObjectRef() as graph, node))), "items", [], []:
            return Iteration("neighbours", (graph, node, as_sequence(call, owner), literal(True)))
        case ObjectRef(), "neighbors" | "successors" | "predecessors", [node], []:
            what = "predecessors" if name == "predecessors" else "successors"
            return _row(call, owner, (what, None), node, nx.NetworkXError)
        case ObjectRef(), "degree" | "in_degree" | "out_degree", [node], [] | ["weight"]:
            weight = fixed_name(options["weight"]) if options else None
            return memory.element(call, _row(call, owner, (name, weight), node, LimitError), "0")
        case ObjectRef(), "has_edge", [node, other], []:
            row = _row(call, owner, ("successors", None), node, LimitError)
            return call.call_prelude("contains", row, other)
        case ObjectRef(), "edges" | "out_edges" | "in_edges", [] | [_], [] | ["data"]:
            return _edges(call, owner, name, nodes, options.get("data", literal(False)))
        case ObjectRef(), "number_of_nodes", [], []:
            return memory.length(call, _rows(call, owner, ("all", "nodes"), "0.0"))
        case ObjectRef(), "nodes", [], []:
            return as_sequence(call, owner)
    raise Unsupported(_NOT_KNOWN, Advice.BETWEEN_STEPS)


def _edges(call: Frame, graph: ObjectRef, name: str, nodes: list[Value], data: Value) -> Iteration:
    """Each end of the edges is a sequence of nodes, or else the one node that was given."""
    ends: list[Value]
    if nodes:
        node = buffer_access.row_key(call, nodes[0])
        what = "predecessors" if name == "in_edges" else "successors"
        others = _row(call, graph, (what, None), node, LimitError)
        ends = [others, node] if name == "in_edges" else [node, others]
    else:
        ends = [_rows(call, graph, ("all", name), f"{k}.0") for k in range(2)]
    return Iteration("edges", (graph, *ends, data))


def edge_at(call: Frame, edges: Iteration, position: str) -> TupleValue:
    """One item of such an iteration. That of `graph[u].items()` lacks the first end."""
    graph, *given, data = edges.parts
    ends = [memory.element(call, x, position) if isinstance(x, Array) else x for x in given]
    attributes: list[Value] = [Method(_PATH, TupleValue((graph, *map(call.evaluated, ends))))]
    if isinstance(data, ObjectRef):
        attributes = [subscript(call, attributes[0], [data])]
    elif call.number(data).value is None:
        raise Unsupported("needs data to be written out", Advice.WRITE_OUT)
    elif not call.number(data).value:
        attributes = []
    return TupleValue((*ends[edges.sort == "neighbours" :], *attributes))


def subscript(call: Frame, part: Value, keys: list[Any]) -> Value:
    """`graph[u]`, `graph.adj[u]`, `.edges[u, v]`, `.degree[u]`, `.nodes[u]`, and what follows."""
    if any(isinstance(key, tuple) for key in keys):
        raise Unsupported("slices a graph")
    keys = [*map(call.evaluated, keys)]
    match part if isinstance(part, Method) else Method("adj", part), keys:
        case (Method("adj" | "succ", graph), [_]) | (Method("edges", graph), [_, _]):
            return Method(_PATH, TupleValue((graph, *keys)))
        case Method("nodes", graph), [_]:
            return Method(_NODE, TupleValue((graph, *keys)))
        case Method("degree" | "in_degree" | "out_degree" as name, graph), [_]:
            return call_method(call, graph, name, keys, {})
        case Method("graph[]", TupleValue((graph, node))), [other]:
            return Method(_PATH, TupleValue((graph, node, other)))
        case Method("graph[]", TupleValue((ObjectRef() as held, node, other))), [key]:
            neighbours = _row(call, held, ("successors", None), node, KeyError)
            values = _row(call, held, ("edge", fixed_name(key)), node, KeyError)
            return call.call_prelude("dict_item", neighbours, values, other)
        case Method("nodes[]", TupleValue((ObjectRef() as held, node))), [key]:
            row = _row(call, held, ("node", fixed_name(key)), node, KeyError)
            return memory.element(call, row, "0")
    raise Unsupported(_NOT_KNOWN, Advice.BETWEEN_STEPS)


def as_sequence(call: Frame, value: Value) -> Value:
    """A part of a graph as what a loop goes through. Any other value is left as it is."""
    if not is_part(value):
        return value
    match value:
        case Method("graph[]", TupleValue((ObjectRef() as graph, node))):
            return _row(call, graph, ("successors", None), node, KeyError)
        case Method("edges", ObjectRef() as graph):
            return _edges(call, graph, "edges", [], literal(False))
        case Method("nodes", ObjectRef() as graph) | (ObjectRef() as graph):
            return _rows(call, graph, ("all", "nodes"), "0.0")
    raise Unsupported(_NOT_KNOWN, Advice.BETWEEN_STEPS)


def _row(
    call: Frame, graph: ObjectRef, question: tuple[str, Any], node: Value, error: type[Exception]
) -> Array:
    """The answer to a question about one node, or else this error, if it is not in the graph."""
    given = buffer_access.row_key(call, node)
    if _has_numbers(graph) == isinstance(given, Handle):
        raise Unsupported("looks for a node of another sort than the graph has")
    row = _rows(call, graph, question, given.code)
    return buffer_access.existing(call, row, error, "the node is not in the graph")


def _rows(call: Frame, graph: ObjectRef, question: tuple[str, Any], row: str) -> Array:
    """One row of the answers that `buffers.py` works out."""
    if not graph.object.is_directed() and {*question} & _ONLY_IF_DIRECTED:
        raise Unsupported("needs a directed graph")
    site = id(graph.object), question
    source = Source("graph", graph.index, question, _has_numbers(graph))
    if site not in call.env.buffers and not buffer_access.can_copy_in(call, source, graph.object):
        call.env.lacks_attribute = True
        raise Unsupported(
            "needs the graph's nodes to be firms or whole numbers, and each node or edge to have "
            "any attribute that is asked for"
        )
    found = buffer_access.copy_in(call, site, source, graph.object, f"the graph {graph.name}", row)
    return call.held(replace(found, is_read_only=True))


def _has_numbers(graph: ObjectRef) -> bool:
    return type(next(iter(graph.object), None)) is int
