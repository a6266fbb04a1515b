"""A model's graph as GraphML, with its clocks and instant states as they are."""

from __future__ import annotations

import io
from typing import Any

import networkx as nx

from ..graphmodel import Model
from ..graphmodel.expressions import text
from .chain_files import printable


def _present(**attributes: Any) -> dict[str, Any]:
    """GraphML has no empty value, and XML no control characters."""
    return {
        key: printable(value) if isinstance(value, str) else value
        for key, value in attributes.items()
        if value not in (None, "")
    }


def as_graphml(model: Model) -> bytes:
    s, weight = model.structure, model.chain.weight.tolist()
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(_present(title=model.title, unit=model.unit, discrete=model.discrete))
    graph.graph.update({f"param {name}": value for name, value in model.parameters.items()})
    graph.graph.update({f"clock {name}": text(clock.duration.expression) for name, clock in model.clocks.items()})
    for i, name in enumerate(s.names):
        node = model.graph.nodes[name]
        lasts = node["lasts"] and text(node["lasts"].expression)
        described = _present(label=node["label"] or name, role=node["role"], description=node["description"])
        graph.add_node(name, **described, **_present(initial=i == s.initial, lasts=lasts))
    for source, target, key, edge in model.graph.edges(keys=True, data=True):
        written = _present(kind=edge["kind"], expression=text(edge["expression"]), clock=edge["clock"], via=edge["via"])
        graph.add_edge(source, target, key, **written, weight=weight[key])
    out = io.BytesIO()
    nx.write_graphml_xml(graph, out)
    return out.getvalue()
