"""Graphviz, in this process, as a source of places for nodes. It is given no text, so it needs no font."""

from __future__ import annotations

import threading
from collections.abc import Iterable

import numpy as np
import pygraphviz

from ...graphmodel.arrays import Array

_RUNNING = threading.Lock()  # Graphviz keeps global state


def graphviz_places(program: str, count: int, statements: Iterable[str]) -> Array:
    """Where `program` puts the nodes 0, 1, ... of a graph, in inches. A node is half an inch wide unless told."""
    head = 'splines=none;notranslate=true;node[label="",shape=box,fixedsize=true,width=.5,height=.5]'
    source = f"digraph{{{';'.join([head, *map(str, range(count)), *statements])}}}"
    with _RUNNING:
        graph = pygraphviz.AGraph(string=source)
        try:
            text = graph.draw(format="plain", prog=program).decode()
        finally:
            graph.close()
    places = np.zeros(count, complex)
    for kind, *fields in map(str.split, text.splitlines()):
        if kind == "node" and fields[0].isdigit():
            places[int(fields[0])] = complex(float(fields[1]), -float(fields[2]))
    return places
