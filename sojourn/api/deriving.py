"""What `formulas` and symbolic `matrices` share: the choice of symbols, the time limit, and the named parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from ..graphmodel import Model, UsageError
from ..graphmodel.arithmetic import value_of
from ..graphmodel.errors import fault
from ..graphmodel.expressions import Expr, substitute, text
from ..graphmodel.names import listing
from ..output.algebraic import Formula
from ..solvers.deadline import within
from ..solvers.symbolic.derivation import KEEP_FEWER, Closed, Derivation, conditions_text
from ..solvers.symbolic.factored import OutOfReach
from ..solvers.symbolic.naming import flattened, name_parts
from ..solvers.symbolic.symbols import Symbols, choose_symbols
from .lists import name_list
from .solve import figure

Outcome = TypeVar("Outcome")


def derive(
    model: Model, keep: Iterable[str] | None, small: Iterable[str] | None, seconds: float,
    work: Callable[[Derivation, Symbols], Outcome],
) -> Outcome:  # fmt: skip
    """What `work` makes of the model's symbols, if it ends in time."""
    if not seconds > 0:
        raise UsageError(f"the time limit must be above 0 seconds, not {seconds:g}")
    derivation = Derivation(name_list(small))
    free = choose_symbols(model, None if keep is None else name_list(keep), derivation.small, derivation.notes)
    symbols = Symbols(model, tuple(free), keep is not None, derivation.notes)
    try:
        return within(seconds, lambda: work(derivation, derivation.balanced(symbols)))
    except TimeoutError:
        reason = (
            f"no closed form was found within the time limit of {seconds:g} s, which ran out while {derivation.stage}"
        )
        advice = f"{KEEP_FEWER}, ask for less" if free else "with no symbol left, take the numbers instead"
        raise fault(reason, hint=f"{advice}, or allow more with --time-limit") from None
    except (OutOfReach, RecursionError, ZeroDivisionError) as error:
        reasons = {RecursionError: "its expressions nest too deeply", ZeroDivisionError: "an expression divides by 0"}
        raise fault(f"no closed form is in reach: {reasons.get(type(error), error)}", hint=KEEP_FEWER) from None


def labels_of(model: Model) -> dict[str, str]:
    return {name: parameter.label for name, parameter in model.declared.items() if parameter.label}


@dataclass
class Written:
    """The answers as `Formula`s that share one set of named parts. None stands where there is no formula."""

    cells: dict[str, list[Formula | None]] = field(default_factory=dict)
    leading: dict[str, Formula] = field(default_factory=dict)
    parts: dict[str, Formula] = field(default_factory=dict)


def written(model: Model, derivation: Derivation, order: Iterable[str]) -> Written:
    derivation.stage = "naming the repeated parts"
    answers = {name: derivation.answers[name] for name in order if name in derivation.answers}
    trees = [c.read for answer in answers.values() for c in (*answer.cells, answer.leading) if c and c.read]
    shortened, parts = name_parts(trees, derivation.titles, [*model.declared, *model.measures])
    found, labels, short = Written(), labels_of(model), iter(shortened)
    whole: dict[str, Expr] = {}
    for name, part in parts.items():
        whole[name] = flattened(substitute(part, whole))
        found.parts[name] = Formula(figure(value_of(whole[name], model.values)), whole[name], part, found.parts, labels)

    def formula(cell: Closed | None, conditions: Mapping[str, str]) -> Formula | None:
        if cell is None or cell.computed is None:
            return None
        return Formula(figure(cell.value), flattened(cell.computed), next(short), found.parts, labels, conditions)

    special: dict[str, list[str]] = {}
    for name, answer in answers.items():
        conditions = {parameter: text(expr) for parameter, expr in answer.conditions.items()}
        found.cells[name] = [formula(cell, conditions) for cell in answer.cells]
        if leading := formula(answer.leading, conditions):
            found.leading[name] = leading
        if conditions:
            special.setdefault(conditions_text(answer.conditions), []).append(name)
    for condition, affected in special.items():
        derivation.notes.append(
            f"what is shown for {listing(affected, 12)} holds only where {condition}, as at the current values; "
            "for the general case, change those with --set"
        )
    return found
