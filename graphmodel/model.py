"""The model: a structure, its declarations, and their values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from .arrays import Array, Mask, groups
from .chain import Chain, table_of
from .declarations import ROLES, Clock, Measure, NamedSet, Parameter, Place, Risk, Source
from .errors import Faults, Message, ModelError, Position, UsageError, fault
from .expressions import Expr, StateSet, Statistic, names, number, refs, walk
from .measures import BUILT_IN, NEEDS_UP
from .names import listing, suggestion
from .sets import Scope
from .structure import Structure
from .validation import check_names, checked_chain, in_order, is_sound, parameter_values

if TYPE_CHECKING:
    from .degradation import Degradation
    from .graph import Graph
    from .process import Frame, Process

Value = float | Decimal | str


class Origin(Protocol):
    """What a model was expanded from. It is asked again when a parameter changes the states themselves."""

    def expression(self, text: str, place: str) -> Expr: ...
    def expand(self, overrides: Mapping[str, Parameter]) -> Model: ...


@dataclass(frozen=True)
class Partition:
    """The states by class and by subset, at the current parameter values."""

    classes: tuple[tuple[str, ...], ...]
    closed: tuple[tuple[str, ...], ...]
    transient: tuple[str, ...]
    absorbing: tuple[str, ...]
    U: tuple[str, ...]
    V: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An immutable, valid model. Get one from `load`, `parse` or `Builder`.

    Public are `title`, `unit`, `states`, `parameters`, `graph`, `partition` and `with_parameters`.
    """

    structure: Structure
    name: str = "model"
    title: str = ""
    unit: str = ""
    discrete: bool = False
    declared: Mapping[str, Parameter] = field(default_factory=dict)
    values: Mapping[str, Decimal] = field(default_factory=dict)
    clocks: Mapping[str, Clock] = field(default_factory=dict)
    sets: Mapping[str, NamedSet] = field(default_factory=dict)
    labels: Mapping[str, Mask] = field(default_factory=dict)  # sets that come as arrays
    rewards: Mapping[str, Array] = field(default_factory=dict)  # gain for each unit of time, by state
    cycle: StateSet | None = None
    own_measures: Mapping[str, Measure] = field(default_factory=dict)
    risks: Mapping[str, Risk] = field(default_factory=dict)
    places: Mapping[str, Place] = field(default_factory=dict)
    vacant: frozenset[str] = frozenset()  # removed states and transitions, and families with no member
    structural: frozenset[str] = frozenset()  # the parameters that decide which states there are
    degradation: Degradation | None = None
    processes: tuple[Process, ...] = ()
    frame: Frame | None = None
    origin: Origin | None = None
    sources: tuple[Source, ...] = ()
    warnings: tuple[Message, ...] = ()
    evaluated: Chain | None = None

    notebook_view: ClassVar[Callable[[Model], str | None] | None] = None

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of their declaration."""
        return tuple(self.structure.names)

    @property
    def parameters(self) -> dict[str, float]:
        """The current value of each parameter."""
        return {name: float(value) for name, value in self.values.items()}

    @property
    def graph(self) -> Graph:
        """The frozen networkx `MultiDiGraph`, with expressions kept unevaluated."""
        return self.structure.graph

    @cached_property
    def partition(self) -> Partition:
        """The communicating classes and the subsets U and V, from the transitions that are not zero."""
        chain, named = self.chain, self.structure.named
        classes = groups(chain.classes)
        return Partition(
            tuple(tuple(named(members)) for members in classes),
            tuple(tuple(named(members)) for members in classes if chain.recurrent[members[0]]),
            *(tuple(named(mask)) for mask in (~chain.recurrent, chain.absorbing, ~self.restoring, self.restoring)),
        )

    def with_parameters(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> Model:
        """A copy with other parameter values: numbers, or expressions as text."""
        changes = overriding(self.declared, {**(values or {}), **more}, self.origin)
        if not changes:
            return self
        faults = Faults()
        declared = {**self.declared, **changes}
        new = parameter_values(declared, faults)
        faults.raise_if_failed()
        if self.origin and any(new[name] != self.values[name] for name in self.structural):
            other = self.origin.expand(declared)
            return replace(other, own_measures=self.own_measures).checked(faults)
        return replace(self, declared=declared, values=new).checked(faults)

    @property
    def chain(self) -> Chain:
        if self.evaluated is None or not self.structure.size:
            raise fault("the model has no states", Position(self.name), "declare one: `state Up up`")
        return self.evaluated

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.structure, self.sets, self.labels, self.vacant, self.values)

    @cached_property
    def restoring(self) -> Mask:
        """The subset V, whose entries mark off the cycles."""
        if self.cycle is not None:
            return self.scope.members(self.cycle)
        maintenance = self.role("maintenance")
        return maintenance if maintenance.any() else self.role("down")

    def role(self, name: str) -> Mask:
        found: Mask = self.structure.role == ROLES.index(name)
        return found

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        return {**(BUILT_IN if self.role("up").any() else {}), **self.own_measures}

    @property
    def caption(self) -> str:
        """The title, or else the file's name. The folders are left out, since figures and pages get published."""
        return self.title or PurePath(self.name).name

    @property
    def time_unit(self) -> str:
        return self.unit or ("step" if self.discrete else "")

    def subjects(self) -> Iterator[Any]:
        """Every set and arrow that the declarations mention."""
        yield from (named.members for named in self.sets.values())
        yield from (side for risk in self.risks.values() for side in (risk.x, risk.y))
        yield from [self.cycle] if self.cycle else []
        for measure in self.own_measures.values():
            for node in walk(measure.expression):
                if isinstance(node, Statistic) and node.function != "reward":
                    yield node.subject

    def checked(self, faults: Faults) -> Model:
        """This model with its chain evaluated. Raises all that `faults` holds or comes to hold."""
        for subject in self.subjects():
            indices = [index for ref in refs(subject) for index in ref.indices]
            if all(check_names(i, self.declared, faults) and is_sound(i, self.values) for i in indices):
                try:
                    self.scope.resolve(subject)
                except ModelError as error:
                    if not any(ref.name in faults.spoiled for ref in refs(subject)):
                        faults.absorb(error)
        known = {**self.measures, **self.declared}
        for measure in self.own_measures.values():
            for node in names(measure.expression):
                if node.name in BUILT_IN and node.name not in known:
                    faults.error(f"there is no measure named {node.name}", node.position, NEEDS_UP)
            check_names(measure.expression, known, faults, "parameter or measure")
            if measure.name in self.declared:
                faults.error(f"{measure.name} is both a parameter and a measure", measure.position, "rename one")
        in_order(self.own_measures, faults)
        chain = checked_chain(self.structure, table_of(self.structure, self.values), self.clocks, self.values, faults)
        faults.raise_if_failed()
        indexing = {n.name for subject in self.subjects() for r in refs(subject) for i in r.indices for n in names(i)}
        return replace(self, evaluated=chain, structural=self.structural | indexing)

    def __repr__(self) -> str:
        return f"<Model {self.caption!r}: {self.structure.size} states>"

    def _repr_svg_(self) -> str | None:
        return Model.notebook_view(self) if Model.notebook_view else None


def require_parameter(name: str, declared: Mapping[str, Parameter]) -> None:
    if name not in declared:
        others = f"the model has {listing(list(declared), 20)}" if declared else "the model has none"
        raise UsageError(f"there is no parameter named {name}; {suggestion(name, declared, others)}")


def overriding(
    declared: Mapping[str, Parameter], values: Mapping[str, Value], origin: Origin | None
) -> dict[str, Parameter]:
    """The declarations that give parameters other values."""
    changes = {}
    for name, value in values.items():
        require_parameter(name, declared)
        if isinstance(value, str) and origin:
            expression = origin.expression(value, f"<value of {name}>")
        else:
            try:
                expression = number(value)  # type: ignore[arg-type]
            except (TypeError, ValueError):
                raise UsageError(f"the value of {name} must be a number or an expression, not {value!r}") from None
        changes[name] = replace(declared[name], expression=expression)
    return changes
