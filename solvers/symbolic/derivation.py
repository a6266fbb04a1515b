"""From a question about a model to closed forms that the numeric solver has confirmed.

Each answer is first derived for all values of the symbols. It is compared with the solver at the current
values and at others nearby. The current values may be special: two rates are equal, or a transition is 0 and
the model falls apart. An answer that fails there is derived again with that condition built in.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

from ...graphmodel.arithmetic import Decimals, digits, evaluate, lookup_in
from ...graphmodel.errors import Message
from ...graphmodel.expressions import Expr, Sum, text
from ...graphmodel.model import Model
from ...graphmodel.names import listing
from .algebra import Point
from .arranging import Arranger
from .exact_clocks import NoClosedClock
from .factored import Element, OutOfReach
from .naming import extent
from .obstacles import about_clock
from .series import leading_term
from .symbols import Symbols
from .writing import Writer

TOLERANCE = Decimal("1e-9")
LONGEST = 20_000  # names and numbers in one formula
_DEEPEST = 180  # levels of the tree; the language reads 100 brackets, and each takes two
KEEP_FEWER = "leave fewer parameters symbolic with --keep"

Cells = Sequence[Element | None]  # None is an undefined or endless value
Figures = Sequence[tuple[Decimal, Decimal]]  # the solver's values, each with the doubt that subtraction adds


@dataclass(frozen=True)
class Question:
    """Named lists of values, worked out from symbols and from numbers. A list that does not exist is empty."""

    names: Sequence[str]
    exact: Callable[[Symbols], Callable[[str], Cells]]
    numeric: Callable[[Model], Callable[[str], Figures]]


@dataclass(frozen=True)
class Closed:
    """One value, written to be computed and to be read. Both are None if it is undefined, endless or too long."""

    computed: Expr | None
    read: Expr | None
    value: Decimal


@dataclass(frozen=True)
class Answer:
    """`conditions` define the parameters that the answer does not hold for all values of."""

    cells: Sequence[Closed]
    conditions: Mapping[str, Expr]
    leading: Closed | None = None


class _Remembering(Decimals):
    """An exponential to 400 digits is slow, and a formula repeats few."""

    def call(self, function: str, operands: list[Decimal]) -> Decimal:
        return _called(function, *operands)


@lru_cache(256)
def _called(function: str, *operands: Decimal) -> Decimal:
    return Decimals().call(function, list(operands))


def _value(expr: Expr, values: Mapping[str, Decimal]) -> Decimal:
    with digits(400):
        found: Decimal = evaluate(expr, lookup_in(values), _Remembering())
    return found


def _agree(value: Decimal, figure: Decimal, doubt: Decimal = Decimal(0)) -> bool:
    with digits():
        if not figure.is_finite():
            return not value.is_finite() or abs(value) > Decimal("1e290")
        return value.is_finite() and abs(value - figure) <= TOLERANCE * abs(figure) + doubt + Decimal("1e-290")


@dataclass
class Derivation:
    """`stage` says what is being done, for the message if time runs out. `titles` are the sums that the model's
    own parameters name."""

    small: Collection[str] = ()
    stage: str = "reading the model's expressions"
    answers: dict[str, Answer] = field(default_factory=dict)
    failures: dict[str, Message] = field(default_factory=dict)
    titles: dict[Expr, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def balanced(self, symbols: Symbols) -> Symbols:
        """The symbols, less those that the others decide because probabilities sum to 1."""
        while found := symbols.unbalanced(self.small):
            state, pins = symbols.model.structure.names[found[0]], found[1]
            self.notes.append(f"the probabilities out of {state} must sum to 1, so {conditions_text(pins)} is put in")
            symbols = symbols.pinned(pins)
        return symbols

    def run(self, symbols: Symbols, question: Question) -> None:
        waiting, conditions = list(question.names), dict[str, Expr]()
        while waiting:
            found = self._solve(symbols, question, waiting)
            failed = self._confirm(symbols, question, found, conditions)
            waiting = [name for name in waiting if name not in self.answers]
            poles = [
                factor for name in failed for cell in found[name] if cell
                for factor, k in cell.parts()[1].items() if k < 0 and symbols.here.vanishes(factor)
            ]  # fmt: skip
            if not waiting or not (pins := symbols.mildest_pins(poles, self.small)):
                break
            symbols, conditions = symbols.pinned(pins), conditions | pins
        self.failures = {name: self.failures[name] for name in waiting}

    def remarks(self) -> list[str]:
        """The failures as notes, one for each reason."""
        reasons: dict[Message, list[str]] = {}
        for name, message in self.failures.items():
            reasons.setdefault(message, []).append(name)
        return [f"{listing(failed, 12)}: {message.text}; {message.hint}" for message, failed in reasons.items()]

    def _solve(self, symbols: Symbols, question: Question, waiting: list[str]) -> dict[str, Cells]:
        self.stage = f"solving for {symbols.model.structure.size} states in {len(symbols.free)} symbols"
        exact, found = question.exact(symbols), dict[str, Cells]()
        for name in waiting:
            try:
                found[name] = [cell and symbols.algebra.settle(cell) for cell in exact(name)]
            except NoClosedClock as error:
                self.failures[name] = about_clock(symbols, error)
            except OutOfReach as error:
                self.failures[name] = Message("error", f"no closed form is in reach: {error}", None, KEEP_FEWER)
        return found

    def _confirm(
        self, symbols: Symbols, question: Question, found: Mapping[str, Cells], conditions: Mapping[str, Expr]
    ) -> list[str]:
        """Write and check each answer, and return the names of those that fail."""
        self.stage = "putting the formulas in their shortest form"
        candidates, model = symbols.candidates, symbols.model
        defined = symbols.defined()
        own = (symbols.algebra.settle(element).parts()[1] for element in defined.values())
        candidates.titled = [factor for powers in own for factor in powers if len(powers) == 1 and factor.place is None]
        below = [f for cells in found.values() for cell in cells if cell for f, k in cell.parts()[1].items() if k < 0]
        candidates.landmarks = list(
            dict.fromkeys(candidates.titled + [factor for factor in below if len(factor.poly) > 2])
        )
        arrangers = Arranger(candidates, reader=False), Arranger(candidates, reader=True)
        writers = [[Writer(arranger, precision) for arranger in arrangers] for precision in (15, 70)]
        for name, element in defined.items():
            if isinstance(tree := writers[0][1].write(element), Sum):
                self.titles.setdefault(tree, name)
        points = [(model, symbols.here), (symbols.elsewhere, candidates.point)]
        solvers, failed = [question.numeric(other) for other, _ in points] if found else [], []
        for name, cells in found.items():
            figures = [solver(name) for solver in solvers]
            closed = [
                _checked(cell, writers, points, expected) for cell, expected in zip(cells, zip(*figures))
            ]  # fmt: skip
            if any(len(row) != len(cells) for row in figures) or None in closed:
                reason = "no formula is shown, because the one derived disagrees with the numeric solver"
                self.failures[name] = Message("error", reason, None, "`sojourn solve` gives the number")
                failed.append(name)
                continue
            leading = self._leading(symbols, name, cells[0], writers[0]) if self.small and cells[0] else None
            self.answers[name] = Answer(list(filter(None, closed)), conditions, leading)
        return failed

    def _leading(self, symbols: Symbols, name: str, element: Element, writers: list[Writer]) -> Closed | None:
        """The first term; or the first two, if the first is 1. It is checked where the small ones are tiny."""
        self.stage = f"expanding {name} in powers of {listing(list(self.small))}"
        algebra, point, values = symbols.algebra, symbols.candidates.point, symbols.elsewhere.values
        try:
            if tied := [small for small in self.small if small not in symbols.free]:
                raise OutOfReach(f"its formula does not leave {listing(tied)} free")
            terms = [leading_term(algebra, point, element, self.small)]
            if terms[0] == 1:
                element = element - 1
                terms.append(leading_term(algebra, point, element, self.small))
            with digits(1200):
                tiny = Point(algebra, {n: x.scaleb(-30) if n in self.small else x for n, x in values.items()}, 1200)
                if element and not _agree(tiny.value(terms[-1]) / tiny.value(element), Decimal(1)):
                    raise OutOfReach("the one derived does not approach the formula")
        except OutOfReach as error:
            self.notes.append(f"{name} has no leading term: {error}")
            return None
        computed, read = (writer.write(*terms) for writer in writers)
        return Closed(computed, read, _value(computed, symbols.model.values))


def _checked(
    cell: Element | None, writers: list[list[Writer]], points: list[tuple[Model, Point]], expected: Figures
) -> Closed | None:
    """The written forms, with more digits in their numbers if that is what it takes to agree with the solver."""
    figure = expected[0][0]
    if cell is None:
        return None if figure.is_finite() else Closed(None, None, figure)
    if not all(_agree(point.value(cell), *pair) for (_, point), pair in zip(points, expected)):
        return None
    value = points[0][1].value(cell) if figure.is_finite() else figure
    if sum(len(factor.poly) for factor in cell.parts()[1]) > LONGEST:
        return Closed(None, None, value)
    for pair in writers:
        trees = [writer.write(cell) for writer in pair]
        if any(size > LONGEST or depth > _DEEPEST for size, depth in map(extent, trees)):
            return Closed(None, None, value)
        if all(
            _agree(_value(tree, model.values), *wanted)
            for tree in trees
            for (model, _), wanted in zip(points, expected)
        ):
            return Closed(trees[0], trees[1], value)
    return None


def conditions_text(conditions: Mapping[str, Expr]) -> str:
    return listing([f"{name} = {text(expr)}" for name, expr in conditions.items()])
