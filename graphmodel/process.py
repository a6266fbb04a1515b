"""IDEF3 process descriptions and kit frames, and the checks on a flow's junctions."""

from __future__ import annotations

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
    for link in process.links:
        if not link.relational:
            flow.add_edge(link.source, link.target, link=link)
    for element in elements.values():
        leaving = [link for _, _, link in flow.out_edges(element.name, data="link")]
        _check_probabilities(element, leaving, values, faults)
        if element.kind in JUNCTIONS:
            _check_junction(element, elements, flow, faults)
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


def _check_junction(junction: Element, elements: Mapping[str, Element], flow: Any, faults: Faults) -> None:
    """A fan-in is matched with the nearest fan-out that every path to it goes through."""
    import networkx as nx

    name, kind = junction.name, junction.kind
    fan_in, fan_out = flow.in_degree(name), flow.out_degree(name)
    if max(fan_in, fan_out) < 2:
        hint = "it needs two or more links in, or two or more out"
        faults.error(f"the junction {name} is unmatched: it neither splits nor joins the flow", junction.position, hint)
        return
    if fan_out > 1 and kind != "xor":
        branches = [nx.descendants(flow, branch) | {branch} for branch in flow.successors(name)]
        if not set.intersection(*branches):
            text = f"the `{kind}` junction {name} is unmatched: its branches are never joined"
            faults.warning(text, junction.position, f"join them in another `{kind}` junction")
    if fan_in < 2:
        return
    rooted = nx.DiGraph(flow)
    starts = [node for node in flow if not flow.in_degree(node) and flow.out_degree(node)]
    rooted.add_edges_from(("", start) for start in starts or [next(node for node in flow if flow.out_degree(node))])
    dominators = nx.immediate_dominators(rooted, "")
    opener = elements.get(dominators.get(name, ""))
    if opener is None or flow.out_degree(opener.name) < 2 or opener.kind not in JUNCTIONS:
        if kind != "xor" and opener is not None:
            text = f"the `{kind}` junction {name} is unmatched: no junction opens the branches that it joins"
            faults.error(text, junction.position, "a loop or alternatives are joined by `xor`")
    elif (opener.kind, kind) in (("xor", "and"), ("or", "and"), ("and", "xor")):
        faults.error(
            f"the `{kind}` junction {name} does not match the `{opener.kind}` junction {opener.name} that opens its "
            "branches", junction.position, f"make it `{opener.kind}`",
        )  # fmt: skip
