"""A chain of parsed files, and its expansion to a model."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..graphmodel.declarations import Clock, Measure, NamedSet, Parameter, Risk, Source
from ..graphmodel.durations import Duration
from ..graphmodel.errors import Faults, Position
from ..graphmodel.expressions import Call, Expr, refs
from ..graphmodel.graph import build_graph, check_timing
from ..graphmodel.model import Model
from ..graphmodel.names import suggestion
from ..graphmodel.structure import compile_graph
from ..graphmodel.validation import check_names, parameter_values
from . import loops
from .blocks import with_blocks
from .parser import parse_expression
from .syntax import Block, Cycle, File, Header
from .variants import Layers, merged


@contextmanager
def collector_paused() -> Iterator[None]:
    """A large model is millions of small objects and no garbage; scanning them makes loading superlinear."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@dataclass(frozen=True)
class Program:
    """`files` has the base first. `tables` holds the data files that they cite, by the citing position."""

    files: tuple[File, ...]
    tables: Mapping[Position, Source] = field(default_factory=dict)

    def expression(self, text: str, place: str) -> Expr:
        return parse_expression(text, place)

    def parameters(self, faults: Faults) -> dict[str, Parameter]:
        return merged(self.files, Parameter, "the parameter", faults)

    def expand(self, overrides: Mapping[str, Parameter], faults: Faults | None = None) -> Model:
        with collector_paused():
            return self._expand(overrides, faults or Faults())

    def _expand(self, overrides: Mapping[str, Parameter], faults: Faults) -> Model:
        declared = self.parameters(faults) | dict(overrides)
        values = parameter_values(declared, faults)
        headers = {name: h.value for name, h in merged(self.files, Header, "the line", faults).items()}
        discrete = headers.get("time") == "discrete"
        clocks = merged(self.files, Clock, "the clock", faults)
        for clock in clocks.values():
            check_names(clock.duration.expression, declared, faults)
        statements = [statement for file in self.files for statement in file.statements]
        structural = frozenset(loops.survey(statements, values, faults))
        loops.count(statements, values)
        layers = Layers()
        for file in self.files:
            layers.add(loops.unroll(file.statements, values, faults), faults)
        transitions = layers.connected(clocks, faults)
        _spread_spoiled(layers, faults)
        check_timing(layers.states, transitions, clocks, discrete, faults)
        _check_exponentials((clock.duration for clock in clocks.values()), faults)
        _check_exponentials((state.lasts for state in layers.states.values()), faults)
        cycle = merged(self.files, Cycle, "`cycle`", faults).get("")
        model = Model(
            compile_graph(build_graph(layers.states.values(), transitions), clocks, discrete),
            self.files[-1].source.name, headers.get("model", ""), headers.get("unit", ""), discrete,
            declared, values, clocks, merged(self.files, NamedSet, "the set", faults),
            cycle=cycle and cycle.members, own_measures=merged(self.files, Measure, "the measure", faults),
            risks=merged(self.files, Risk, "the risk", faults), places=layers.places,
            vacant=frozenset({*layers.removed, *loops.families(statements)}), structural=structural, origin=self,
            sources=(*(file.source for file in self.files), *self.tables.values()),
        )  # fmt: skip
        model = with_blocks(
            model, [[s for s in f.statements if isinstance(s, Block)] for f in self.files], self.tables, faults
        )
        _check_mentions(model, layers, faults)
        model = model.checked(faults)
        return replace(model, warnings=faults.ordered())


def _check_exponentials(durations: Iterable[Duration | None], faults: Faults) -> None:
    """Papers and other tools write `exp(rate)` for the exponential law. Here that is a fixed time, and seldom meant."""
    for duration in durations:
        if duration and isinstance(call := duration.expression, Call) and call.function == "exp":
            hint = "for a random one write `exponential(RATE)`; if it is meant, name it as a `param`"
            faults.warning("`exp(x)` is the number e^x, so this duration is fixed", call.position, hint)


def _spread_spoiled(layers: Layers, faults: Faults) -> None:
    """A fault in a family's statement spoils its members, and one that names no state spoils them all."""
    if faults.spoiled:
        everything = bool({"*", "?"} & faults.spoiled)
        faults.spoiled.update(
            [name for name in layers.states if everything or name.partition("[")[0] in faults.spoiled]
        )


def _check_mentions(model: Model, layers: Layers, faults: Faults) -> None:
    s = model.structure
    if not s.size and not model.processes and not faults.failed:
        faults.error("the model has no states", Position(model.name), "declare one: `state Up up`")
    for named in model.sets.values():
        if named.name in s.index or named.name in s.families:
            faults.error(f"{named.name} is both a set and a state", named.position, "rename one")
    for name, place in model.places.items():
        if name not in s.index and not {"*", name} & faults.spoiled:
            faults.error(f"there is no state named {name}", place.position, suggestion(name, s.names))
    for ref in (ref for subject in model.subjects() for ref in refs(subject)):
        if ref.name in layers.removed and ref.name not in s.index and ref.name not in s.families:
            faults.warning(f"{ref.name} was removed, so it counts as an empty set here", ref.position)
