"""IDEF3 process descriptions and kit frames, and the checks on a flow's junctions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from .arithmetic import value_of
from .chain import ROUNDING
from .errors import Faults, Position
from .expressions import Expr
from .names import suggestion
from .validation import check_names, is_sound

JUNCTIONS = ("and", "or", "xor")
STATUSES = ("working", "draft", "recommended", "publication")


@dataclass(frozen=True)
class Element:
    """A unit of behaviour (`uob`), a junction (`and`, `or`, `xor`), a `referent` or a `note`."""

    name: str
    kind: str
    label: str = ""
    number: str = ""
    reference: str = ""  # a unit's reference number, or a referent's type
    synchronous: bool = False
    attached_to: str = ""
    position: Position | None = None


@dataclass(frozen=True)
class Link:
    source: str
    target: str
    relational: bool = False
    probability: Expr | None = None
    label: str = ""
    position: Position | None = None


@dataclass(frozen=True)
class Process:
    title: str
    elements: tuple[Element, ...]
    links: tuple[Link, ...]
    position: Position | None = None


@dataclass(frozen=True)
class Frame:
    """The fields of the kit frame, by their names in the language."""

    fields: Mapping[str, str]
    position: Position | None = None


def check_process(process: Process, values: Mapping[str, Decimal], faults: Faults) -> None:
    import networkx as nx

    flow: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    elements: dict[str, Element] = {}
    for element in process.elements:
        if elements.setdefault(element.name, element) is not element:
            faults.error(f"{element.name} is declared twice in this process", element.position, "rename one")
    numbers: dict[str, Element] = {}
    for unit in (element for element in elements.values() if element.kind == "uob"):
        if (first := numbers.setdefault(unit.number, unit)) is not unit:
            faults.error(
                f"{unit.name} and {first.name} both have the number {unit.number}", unit.position, "change one"
            )
    if not any(element.kind == "uob" for element in process.elements):
        faults.error("the process has no unit of behaviour", process.position, 'add one: `uob Test "Run the test"`')
    flow.add_nodes_from(elements)
    mentions = [(e.attached_to, e.position) for e in process.elements if e.attached_to]
    mentions += [(end, link.position) for link in process.links for end in (link.source, link.target)]
    unknown = [(name, position) for name, position in mentions if name not in elements]
    for name, position in unknown:
        if name not in faults.spoiled:
            faults.error(f"this process has nothing named {name}", position, suggestion(name, elements))
    if unknown or "process" in faults.spoiled:
        return
    for element in elements.values():
        if element.attached_to == element.name:
            faults.error(f"{element.name} is attached to itself", element.position, "name a unit or a junction")
    for link in process.links:
        if not link.relational:
            flow.add_edge(link.source, link.target, link=link)
    dominators = _dominators(flow) if elements else {}
    for element in elements.values():
        leaving = [edge["link"] for _, _, edge in flow.out_edges(element.name, data=True)]
        _check_probabilities(element, leaving, values, faults)
        if element.kind in JUNCTIONS:
            if max(flow.in_degree(element.name), len(leaving)) < 2:
                text = f"the junction {element.name} is unmatched: it neither splits nor joins the flow"
                faults.error(text, element.position, "it needs two or more links in, or two or more out")
            if flow.in_degree(element.name) > 1:
                _check_fan_in(element, elements, flow, dominators, faults)
            if len(leaving) > 1 and element.kind != "xor":
                _check_fan_out(element, elements, flow, faults)
        elif element.kind == "uob" and len(leaving) > 1:
            faults.warning(f"the flow branches at {element.name} without a junction", element.position, "add one")


def _check_probabilities(element: Element, leaving: list[Link], values: Mapping[str, Decimal], faults: Faults) -> None:
    chances = []
    for link in leaving:
        if link.probability is None or not check_names(link.probability, values, faults):
            continue
        chances.append(float(value_of(link.probability, values)))
        if element.kind not in ("xor", "or"):
            faults.error("a probability belongs on a link that leaves an `xor` or `or` junction", link.position)
        elif is_sound(link.probability, values) and not -ROUNDING <= chances[-1] <= 1 + ROUNDING:
            faults.error(f"this probability is {chances[-1]:.10g}", link.position, "it must lie from 0 to 1")
    complete = len(chances) == len(leaving)
    if (
        element.kind == "xor"
        and chances
        and (sum(chances) > 1 + ROUNDING or (complete and sum(chances) < 1 - ROUNDING))
    ):
        faults.error(f"the probabilities out of {element.name} sum to {sum(chances):.12g}, not 1", element.position)


def _dominators(flow: Any) -> dict[str, str]:
    """For each element, the nearest one that every path to it goes through; "" stands before all the starts."""
    import networkx as nx

    rooted: nx.DiGraph[str] = nx.DiGraph(flow)
    reached: set[str] = set()
    for start in sorted(flow, key=lambda node: flow.in_degree(node) > 0):
        if start not in reached:
            reached |= nx.descendants(flow, start) | {start}
            rooted.add_edge("", start)
    return {node: nearest for node, nearest in nx.immediate_dominators(rooted, "").items() if node}


def _check_fan_out(junction: Element, elements: Mapping[str, Element], flow: Any, faults: Faults) -> None:
    """Branches that run together should meet again, though a description may stop before they do."""
    import networkx as nx

    name, kind = junction.name, junction.kind
    onward = nx.restricted_view(flow, [name], [])
    reach = Counter(
        node
        for _, branch in flow.out_edges(name)
        if branch != name
        for node in nx.descendants(onward, branch) | {branch}
    )
    if not any(
        count > 1 and elements[node].kind in JUNCTIONS and _joins(node, reach, name, flow)
        for node, count in reach.items()
    ):
        text = f"the `{kind}` junction {name} is unmatched: no junction joins its branches"
        faults.warning(text, junction.position, f"join them in another `{kind}` junction")


def _joins(node: str, reach: Mapping[str, int], opener: str, flow: Any) -> bool:
    """Whether more of the opener's branches reach the node than reach any one of the elements before it."""
    return all(reach.get(before, 0) < reach[node] for before in flow.predecessors(node) if before != opener)


def _check_fan_in(
    junction: Element, elements: Mapping[str, Element], flow: Any, dominators: Mapping[str, str], faults: Faults
) -> None:
    """A fan-in is matched with the nearest fan-out that every path to it goes through. Loops are no branches."""
    name, kind = junction.name, junction.kind

    def comes_after(node: str) -> bool:
        while node and node != name:
            node = dominators[node]
        return node == name

    returns = sum(comes_after(source) for source, _ in flow.in_edges(name))
    opener = elements.get(dominators[name]) if flow.in_degree(name) - returns > 1 else None
    if returns and kind == "and":
        text = f"the `and` junction {name} is unmatched: it waits for a link that can only come after it"
        faults.error(text, junction.position, "a loop is joined by `xor`")
    elif opener and opener.kind not in JUNCTIONS and kind != "xor":
        text = f"the `{kind}` junction {name} is unmatched: no junction opens the branches that it joins"
        faults.error(text, junction.position, f"put an `{kind}` junction after {opener.name}")
    elif opener and (opener.kind, kind) in (("xor", "and"), ("or", "and"), ("and", "xor")):
        faults.error(
            f"the `{kind}` junction {name} does not match the `{opener.kind}` junction {opener.name} that opens its "
            "branches", junction.position, f"make it `{opener.kind}`",
        )  # fmt: skip
