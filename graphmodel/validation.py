"""The rules that depend on the current values of the parameters."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np

from . import connectivity
from .arithmetic import NAN, value_of
from .arrays import Array, Mask, column, groups
from .chain import ROUNDING, Chain, bad_sums, chain_of, raw_weights
from .declarations import Clock, Measure, Parameter
from .durations import REQUIREMENTS, Duration, Law, is_valid
from .errors import Faults, Position
from .expressions import Expr, Number, names, text
from .names import listing, suggestion
from .structure import Structure

_UNDEFINED = "look for a division by 0, the log or root of a negative number, or a value past 1e308"


def check_names(expr: Expr, known: Collection[str], faults: Faults, what: str = "parameter") -> bool:
    """Report each name that is not known, and say whether all were."""
    unknown = [node for node in names(expr) if node.name not in known]
    for node in unknown:
        if node.name == "rest":
            faults.error("`rest` cannot be part of an expression", node.position, "it stands alone, as `prob rest`")
        elif node.name not in faults.spoiled:
            hint = suggestion(node.name, known, f"declare it: `param {node.name} = ...`")
            faults.error(f"there is no {what} named {node.name}", node.position, hint)
    return not unknown


def in_order(declared: Mapping[str, Parameter | Measure], faults: Faults) -> list[str]:
    """The names, each after those it uses. Those on a circle are reported and left out."""
    needs = {name: [n.name for n in names(d.expression) if n.name in declared] for name, d in declared.items()}
    while True:
        try:
            return [name for name in graphlib.TopologicalSorter(needs).static_order() if name in needs]
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            path = " -> ".join(circle if len(circle) < 12 else [*circle[:10], "..."])
            faults.error(
                f"{circle[0]} is defined through itself (circular: {path})",
                declared[circle[0]].position, "give one of them a value of its own",
            )  # fmt: skip
            needs = {name: uses for name, uses in needs.items() if name not in circle}


def parameter_values(parameters: Mapping[str, Parameter], faults: Faults) -> dict[str, Decimal]:
    """Each parameter's value; NaN for one with a fault."""
    values = dict.fromkeys(parameters, NAN)
    for name in in_order(parameters, faults):
        declared = parameters[name]
        if check_names(declared.expression, parameters, faults) and is_sound(declared.expression, values):
            value = value_of(declared.expression, values)
            if math.isfinite(value):
                values[name] = value
            else:
                faults.error(f"the parameter {name} is not a finite number", declared.position, _UNDEFINED)
    return values


def is_sound(expr: Expr, values: Mapping[str, Decimal]) -> bool:
    """False if the expression uses a name whose own fault has been reported."""
    return not any(values.get(node.name, NAN).is_nan() for node in names(expr))


def where(expr: Expr, values: Mapping[str, Decimal]) -> str:
    """The values behind an expression, for a hint."""
    used = dict.fromkeys(node.name for node in names(expr))
    return "here " + ", ".join(f"{name} = {float(values[name]):.10g}" for name in used) if used else ""


def _bad_weights(structure: Structure, weight: Array) -> Mask:
    return ~(np.isfinite(weight) & (weight >= 0)) | (column(~structure.is_rate, weight) & (weight > 1 + ROUNDING))


def _bad_durations(structure: Structure, arguments: Array) -> Mask:
    bad = np.zeros(arguments[:, 0].shape, bool)
    for law in set(np.flatnonzero(np.bincount(structure.law)).tolist()) - {Law.NONE}:
        chosen = structure.law == law
        bad[chosen] = ~is_valid(law, arguments[chosen, 0], arguments[chosen, 1])
    return bad


def valid_points(structure: Structure, table: Array) -> Mask:
    """For a batch of tables, the points whose weights, sums and durations are all in range."""
    weight, sums = raw_weights(structure, table)
    bad = _bad_weights(structure, weight), bad_sums(structure, sums)
    return np.asarray(~np.concatenate([*bad, _bad_durations(structure, table[structure.argument_index])]).any(axis=0))


def checked_chain(
    structure: Structure, table: Array, clocks: Mapping[str, Clock], values: Mapping[str, Decimal], faults: Faults
) -> Chain:
    """The chain for this table of values, with every value out of range reported."""
    weight, sums = raw_weights(structure, table)
    excused = np.zeros(structure.size, bool)
    if faults.spoiled:
        excused[[structure.index[name] for name in faults.spoiled if name in structure.index]] = True
    for edge in np.flatnonzero(_bad_weights(structure, weight)).tolist():
        excused[structure.source[edge]] = True
        expr = structure.expression(structure.weight_index[edge])
        if not structure.is_rest[edge] and is_sound(expr, values):
            _report_weight(structure, edge, weight[edge], expr, values, faults)
    for state in np.flatnonzero(bad_sums(structure, sums) & ~excused).tolist():
        own = np.flatnonzero((structure.source == state) & ~structure.is_rate & ~structure.is_rest)
        faults.error(
            f"the probabilities out of {structure.names[state]} sum to {sums[state]:.12g}, not 1",
            structure.positions.get(own[-1]) if len(own) else None,
            "lower one of them" if sums[state] > 1 else "add a transition, or write `prob rest` on one",
        )
        if len(faults.messages) > 1000:
            break
    for clock in clocks.values():
        _check_duration(f"the clock {clock.name}", clock.duration, clock.position, values, faults)
    bad_stays = _bad_durations(structure, table[structure.argument_index]) & (structure.clock < 0)
    for state in np.flatnonzero(bad_stays).tolist():
        if duration := structure.duration(state):
            _check_duration(
                f"the stay in {structure.names[state]}", duration, structure.position(state), values, faults
            )
    chain = chain_of(structure, table)
    for loop in timeless_loops(chain):
        if not excused[loop].any():
            faults.error(
                f"time never passes in {listing(structure.named(loop))}: no transition leads out of this loop of "
                "instant states", structure.position(loop[0]), "give one of them a `lasts`, or add a way out",
            )  # fmt: skip
    return chain


def _report_weight(
    structure: Structure, edge: int, value: float, expr: Expr, values: Mapping[str, Decimal], faults: Faults
) -> None:
    rate = structure.is_rate[edge]
    subject = f"the {'rate' if rate else 'probability'} of {structure.arrow(edge)}"
    if math.isfinite(value):
        shown = f"{value:.10g}" if isinstance(expr, Number) else f"{text(expr)} = {value:.10g}"
        problem, rule = f"{subject} is {shown}", "a rate cannot be negative" if rate else "it must lie from 0 to 1"
    else:
        problem, rule = f"{subject} is not a finite number", _UNDEFINED
    faults.error(problem, structure.positions.get(edge), "; ".join(filter(None, (rule, where(expr, values)))))


def _check_duration(
    subject: str, duration: Duration, position: Position | None, values: Mapping[str, Decimal], faults: Faults
) -> None:
    arguments = [float(value_of(argument, values)) for argument in duration.arguments]
    if is_sound(duration.expression, values) and not is_valid(duration.law, arguments[0], arguments[-1]):
        shown = ", ".join(f"{argument:.10g}" for argument in arguments)
        shown = shown if duration.law == Law.FIXED else f"{duration.law.name.lower()}({shown})"
        rule = REQUIREMENTS[duration.law] if all(map(math.isfinite, arguments)) else _UNDEFINED
        faults.error(f"{subject} is {shown}", position, rule)


def timeless_loops(chain: Chain) -> list[Array]:
    """The closed classes that hold only instant states."""
    if not chain.instant.any():
        return []
    source, target = chain.edges
    inside = chain.instant[source]
    labels = connectivity.components(chain.structure.size, source[inside], target[inside])
    stuck = np.flatnonzero(connectivity.closed(labels, source[inside], target[inside])[labels] & chain.instant)
    return [stuck[group] for group in groups(labels[stuck])]
