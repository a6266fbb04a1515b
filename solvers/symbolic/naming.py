"""Names for the parts that formulas repeat, as papers write Δ for a common denominator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from ...graphmodel.expressions import Call, Expr, Name, Number, Power, Product, Statistic, Sum, substitute

_SHORTEST = 4  # names and numbers in a sum that earns a name by being repeated
_LONGEST = 22  # in a bracket that is left in place though it is used once


def _operands(expr: Expr) -> tuple[Expr, ...]:
    return () if isinstance(expr, Name | Number | Statistic) else expr.operands


def extent(expr: Expr, known: dict[int, tuple[int, int]] | None = None) -> tuple[int, int]:
    """How many names and numbers the tree holds when written out, and its depth."""
    known = {} if known is None else known
    if id(expr) not in known:
        inner = [extent(operand, known) for operand in _operands(expr)]
        known[id(expr)] = sum(size for size, _ in inner) or 1, 1 + max((depth for _, depth in inner), default=0)
    return known[id(expr)]


def flattened(expr: Expr) -> Expr:
    """With the brackets opened round each sum that is added to another."""
    if isinstance(expr, Name | Number | Statistic):
        return expr
    operands = tuple(map(flattened, expr.operands))
    if isinstance(expr, Sum):
        terms: list[tuple[Expr, bool]] = []
        for operand, negated in zip(operands, expr.negated):
            # A difference that is subtracted keeps its brackets: a - (1 - b).
            if isinstance(operand, Sum) and not (negated and len(set(operand.negated)) > 1 and len(operands) > 1):
                terms += [(term, sign != negated) for term, sign in zip(operand.operands, operand.negated)]
            else:
                terms.append((operand, negated))
        if len(operands) == 1:
            terms.sort(key=lambda term: term[1])
        return Sum(tuple(term for term, _ in terms), tuple(sign for _, sign in terms))
    return replace(expr, operands=operands)  # type: ignore[arg-type]


@dataclass
class _Namer:
    titles: Mapping[Expr, str]
    uses: Counter[Expr] = field(default_factory=Counter)
    parts: dict[Expr, Expr] = field(default_factory=dict)  # each part's own form, after those that it uses
    short: dict[Expr, Expr] = field(default_factory=dict)

    def count(self, expr: Expr) -> None:
        self.uses[expr] += 1
        if self.uses[expr] == 1 or not (self._repeatable(expr) or expr in self.titles):
            for operand in _operands(expr):
                self.count(operand)

    def _repeatable(self, expr: Expr) -> bool:
        if isinstance(expr, Sum):
            return len(expr.operands) > 1 and _weight(expr) >= _SHORTEST - (len(expr.operands) > 2)
        return _is_atom(expr)

    def shorten(self, expr: Expr, top: bool = False) -> Expr:
        """With each named part as a `Name` that holds its number."""
        if not _operands(expr):
            return expr
        if expr not in self.short:
            form = replace(expr, operands=tuple(map(self.shorten, _operands(expr))))  # type: ignore[arg-type]
            repeated = self._repeatable(expr) and self.uses[expr] > 1 + _is_atom(expr)
            long = isinstance(expr, Sum) and not top and extent(form)[0] > _LONGEST
            if expr in self.titles or repeated or long:
                self.parts[expr], form = form, Name(f"#{len(self.parts)}")
            self.short[expr] = form
        return self.short[expr]


def _is_atom(expr: Expr) -> bool:
    return isinstance(expr, Call) or (isinstance(expr, Power) and isinstance(expr.operands[0], Product))


def _weight(expr: Expr) -> int:
    """Its names and numbers, with a function or a power as one."""
    return sum(map(_weight, expr.operands)) if isinstance(expr, Sum | Product) else 1


def _labels(stems: str, how_many: int, taken: Collection[str]) -> Iterator[str]:
    """A bare letter for a single part, else the letter with numbers; one that the model does not use."""
    for stem in (letter * repeats for repeats in count(1) for letter in stems):
        spellings = (stem, {"Δ": "Delta", "Ω": "Omega", "Ψ": "Psi", "E": "Е"}.get(stem))
        if not any(name.rstrip("0123456789_") in spellings for name in taken):
            return iter([stem] if how_many == 1 else [f"{stem}{i + 1}" for i in range(how_many)])
    raise AssertionError


def name_parts(
    formulas: Sequence[Expr], titles: Mapping[Expr, str], taken: Collection[str]
) -> tuple[list[Expr], dict[str, Expr]]:
    """The formulas with their parts named, and each part's definition after those that it uses."""
    namer = _Namer(titles)
    for formula in dict.fromkeys(formulas):
        for part in _operands(formula) if isinstance(formula, Sum) else (formula,):
            namer.count(part)
    shortened = [namer.shorten(formula, top=True) for formula in formulas]
    kinds = [None if part in titles else _is_atom(part) for part in namer.parts]
    labels = {True: _labels("EGW", kinds.count(True), taken), False: _labels("ΔΩΨ", kinds.count(False), taken)}
    chosen = [titles[part] if kind is None else next(labels[kind]) for part, kind in zip(namer.parts, kinds)]
    renamed = {f"#{i}": Name(name) for i, name in enumerate(chosen)}
    parts = {name: flattened(substitute(form, renamed)) for name, form in zip(chosen, namer.parts.values())}
    return [flattened(substitute(formula, renamed)) for formula in shortened], parts
