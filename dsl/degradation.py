"""Checks the lines of a `degradation` block, and expands it to the states of a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeVar

import numpy as np

from ..graphmodel import degradation as core
from ..graphmodel.arithmetic import digits, value_of
from ..graphmodel.arrays import Array
from ..graphmodel.declarations import Source
from ..graphmodel.degradation import MAX_LEVELS, Degradation, Limits, normal_steps
from ..graphmodel.errors import Faults, ModelError, Position, fault
from ..graphmodel.expressions import ZERO, Expr, names
from ..graphmodel.model import Model
from ..graphmodel.readings import VALUE, Instrument, Profile
from ..graphmodel.validation import check_names, is_sound
from .steps import step_matrix
from .syntax import Setting

_T = TypeVar("_T")
_USE_VALUE = ("drift", "spread", "error")
_COSTS = ("cost check", "cost preventive", "cost emergency")
_GRIDDED = ("range", "warn", "fails")
_ON_BOUNDARY = Decimal("1e-5")  # of a step


@dataclass(frozen=True)
class _Grid:
    low: Decimal
    step: Decimal
    size: int

    def edge(self, boundary: int) -> float:
        return float(round(self.low + boundary * self.step, 30 - self.step.adjusted())) + 0.0

    @property
    def edges(self) -> Array:
        return np.array([self.edge(boundary) for boundary in range(self.size + 1)])

    def place(self, value: Decimal, what: str, line: Setting) -> Decimal:
        """How many steps the value lies above the low end; a whole number if it is one up to rounding."""
        steps = _snapped((value - self.low) / self.step)
        if not 0 <= steps <= self.size:
            span = f"the range is {self.edge(0):.10g} to {self.edge(self.size):.10g}"
            raise fault(f"{what} {float(value):.10g} is outside the range", line.position, span)
        return steps


def _snapped(steps: Decimal) -> Decimal:
    nearest = steps.to_integral_value()
    return nearest if abs(steps - nearest) <= _ON_BOUNDARY else steps


@dataclass
class _Block:
    """`sound` holds the lines whose names are all known and have values."""

    position: Position
    lines: Mapping[str, Setting]
    sound: Mapping[str, Setting]
    values: Mapping[str, Decimal]
    faults: Faults
    failed: bool = False

    def error(self, text: str, position: Position | None, hint: str = "") -> None:
        self.faults.error(text, position, hint)
        self.failed = True

    def attempt(self, work: Callable[[], _T], *needed: str) -> _T | None:
        """The result, if the lines are there and have no fault."""
        try:
            return work() if all(name in self.sound for name in needed) else None
        except ModelError as error:
            self.faults.absorb(error)
            self.failed = True
            return None

    def numbers(self, name: str) -> list[Decimal]:
        found = [value_of(expression, self.values) for expression in self.lines[name].values]
        if not all(map(math.isfinite, found)):
            raise fault(f"`{name}` is not a finite number", self.lines[name].position)
        return found

    def profile(self, name: str, what: str, index: int = 0, signed: bool = True) -> Profile:
        if name not in self.lines:
            return Profile(what, ZERO, self.values)
        return Profile(what, self.lines[name].values[index], self.values, self.lines[name].position, signed)

    def check_complete(self) -> None:
        lines = self.lines
        wanted = {
            "range 0 to 1 step 0.1": {"range"}, "new 0.35": {"new"}, "fails above 0.8": {"fails above", "fails below"},
            "spread 0.08": {"drift", "spread", "steps"},
        }  # fmt: skip
        missing = [example for example, keys in wanted.items() if not keys & lines.keys()]
        if missing and self.faults.failed:  # the line may be there, with a fault of its own
            self.failed = True
        elif missing:
            lacking = " and no ".join(f"`{example.split()[0]}` line" for example in missing)
            self.error(f"the block has no {lacking}", self.position, f"for example: `{'`, `'.join(missing)}`")
        for name in {"drift", "spread"} & lines.keys() if "steps" in lines else ():
            self.error(f"the block has both `{name}` and `steps`", lines[name].position, "the matrix replaces it")
        for side in ("below", "above"):
            if f"warn {side}" in lines and f"fails {side}" not in lines and not self.failed:
                text = f"there is a warning limit {side}, but no failure limit on that side"
                self.error(text, lines[f"warn {side}"].position, f"add `fails {side} ...`")

    def grid(self) -> _Grid:
        (low, high, step), at = self.numbers("range"), self.lines["range"].position
        if high <= low or float(step) <= 0:
            problem = "the range must run from low to high" if high <= low else "the step must be above 0"
            raise fault(problem, at, f"here it is {float(low):.10g} to {float(high):.10g} step {float(step):.10g}")
        count = _snapped((high - low) / step)
        if count > MAX_LEVELS:
            raise fault(f"{float(count):.7g} levels are past the limit of {MAX_LEVELS:,}", at, "take a larger step")
        if count != int(count) or not count:
            ends = " or ".join(f"{float(low + k * step):.10g}" for k in (int(count), int(count) + 1) if k)
            raise fault(f"the range is {float(count):.6g} steps long, not a whole number", at, f"end it at {ends}")
        if float(step) < 1e-12 * float(max(-low, high)) or not 1e-100 < step < 1e100:
            raise fault("floating point cannot tell these levels apart", at, "shift or scale the value")
        return _Grid(low, (high - low) / count, int(count))

    def boundary(self, name: str, grid: _Grid) -> int | None:
        def find() -> int:
            value = self.numbers(name)[0]
            steps = grid.place(value, f"`{name}`", self.lines[name])
            if steps != int(steps):
                raise fault(
                    f"`{name}` {float(value):.10g} is not on a boundary between levels", self.lines[name].position,
                    f"the two nearest are {grid.edge(int(steps)):.10g} and {grid.edge(int(steps) + 1):.10g}",
                )  # fmt: skip
            return int(steps)

        return self.attempt(find, name)

    def new_level(self, grid: _Grid) -> int:
        return min(int(grid.place(self.numbers("new")[0], "the new value", self.lines["new"])), grid.size - 1)

    def check_order(self, grid: _Grid, new: int | None, warn: Limits, fails: Limits) -> None:
        for side, sign, warning, failure in zip(("below", "above"), (-1, 1), warn, fails):
            for word, limit in (("warn", warning), ("fails", failure)):
                if limit is None:
                    continue
                at, shown = self.lines[f"{word} {side}"].position, f"`{word} {side}` {grid.edge(limit):.10g}"
                if word == "warn" and failure is not None and sign * (limit - failure) > 0:
                    text = (
                        f"the limits are in the wrong order: {shown} is past `fails {side}` {grid.edge(failure):.10g}"
                    )
                    self.error(text, at, "the warning must come first")
                elif new is not None and sign * (limit - new - 0.5) < 0:
                    hint = f"the new level is {grid.edge(new):.10g} to {grid.edge(new + 1):.10g}"
                    self.error(f"the limits are in the wrong order: {shown} is not {side} the new level", at, hint)
                elif word == "fails" and limit in (0, grid.size):
                    self.faults.warning(
                        f"no level lies {side} this limit, so the item never fails here", at, "widen the range"
                    )

    def steps(self, edges: Array, tables: Mapping[Position, Source]) -> Array:
        if "steps" in self.lines:
            matrix, warnings = step_matrix(tables[self.lines["steps"].position], len(edges) - 1)
            for warning in warnings:
                self.faults.add(warning)
            return matrix
        middle = (edges[:-1] + edges[1:]) / 2
        spread = self.profile("spread", "the spread", signed=False)
        return normal_steps(edges, self.profile("drift", "the drift").at(middle), spread.at(middle))

    def instrument(self, edges: Array) -> Instrument:
        line, midpoint = self.lines.get("error"), "within" in self.lines and self.lines["within"].text == "midpoint"
        if line is None or line.text == "none":
            return Instrument(midpoint=midpoint)
        if len(line.values) != 2:
            raise fault(f"{line.text} takes two arguments", line.position, "normal(0, sigma) or uniform(low, high)")
        normal = line.text == "normal"
        second = self.profile("error", "the standard deviation of the error" if normal else "the error", 1, not normal)
        instrument = Instrument(line.text, self.profile("error", "the error"), second, midpoint)
        instrument.is_exact(edges)  # reports an argument out of range along with the block's other faults
        return instrument

    def cost(self, name: str) -> Expr:
        value = self.attempt(lambda: self.numbers(name)[0], name)
        if value is not None and value < 0:
            self.faults.warning(f"`{name}` is negative, so it counts as a gain", self.lines[name].position)
        return self.lines[name].values[0] if name in self.lines else ZERO

    def degradation(self, tables: Mapping[Position, Source]) -> Degradation | None:
        self.check_complete()
        check, preventive, emergency = map(self.cost, _COSTS)
        if (grid := self.attempt(self.grid, "range")) is None:
            return None
        edges, new = grid.edges, self.attempt(lambda: self.new_level(grid), "new")
        warn, fails = (
            Limits(*(self.boundary(f"{w} {side}", grid) for side in Limits._fields)) for w in ("warn", "fails")
        )
        self.check_order(grid, new, warn, fails)
        steps = self.attempt(lambda: self.steps(edges, tables), *self.lines.keys() & {"drift", "spread"})
        instrument = self.attempt(lambda: self.instrument(edges), *self.lines.keys() & {"error"})
        if self.failed or new is None or steps is None or instrument is None:
            return None
        positions = {"": self.position} | {name: line.position for name, line in self.lines.items()}
        gridded = {name: line.values for name, line in self.lines.items() if name.startswith(_GRIDDED)}
        costs = check, preventive, emergency
        return Degradation(edges, new, fails, warn, steps, instrument, costs, positions, gridded)


def _is_sound(line: Setting, values: Mapping[str, Decimal], faults: Faults) -> bool:
    uses = [node for expression in line.values for node in names(expression) if node.name == VALUE]
    if uses and line.name not in _USE_VALUE and VALUE not in values:
        faults.error(
            f"`{line.name}` cannot depend on the value x", uses[0].position, "only drift, spread and error can"
        )
        return False
    if uses and line.name in _USE_VALUE and VALUE in values:
        faults.warning("x is the drifting value here, not the parameter x", uses[0].position, "rename the parameter")
    known = {VALUE: Decimal(0), **values}
    verdicts = [check_names(expression, known, faults) and is_sound(expression, known) for expression in line.values]
    return all(verdicts)


def with_degradation(
    model: Model, position: Position, settings: Mapping[str, Setting], tables: Mapping[Position, Source], faults: Faults
) -> Model:
    """The model with the block's states and measures. Costs stay expressions; other parameters expand it anew."""
    sound = {name: line for name, line in settings.items() if _is_sound(line, model.values, faults)}
    block = _Block(position, settings, sound, model.values, faults, failed=len(sound) < len(settings))
    if model.structure.size:
        text = "a model with a `degradation` block cannot declare states of its own"
        block.error(text, model.structure.position(0), "the block makes all of them")
    if taken := model.own_measures.get("cost") or model.declared.get("cost"):
        block.error("the `degradation` block defines a measure named cost", taken.position, "rename this one")
    with digits():
        drift = block.degradation(tables)
    structure = block.attempt(drift.structure) if drift else None
    if drift is None or structure is None:
        faults.spoiled |= {"*", core.LEVEL, core.PREVENTIVE, core.EMERGENCY, "cost", "left_running"}
        return model
    shaping = (e for name, line in settings.items() if name not in _COSTS for e in line.values)
    used = {node.name for expression in shaping for node in names(expression)} & model.values.keys()
    measures = {name: measure for name, measure in drift.measures().items() if name not in model.declared}
    return replace(
        model, structure=structure, discrete=True, degradation=drift, structural=model.structural | used,
        own_measures=measures | dict(model.own_measures), vacant=model.vacant | {core.LEFT_RUNNING},
    )  # fmt: skip
