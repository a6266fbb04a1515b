"""The measures and the matrices as questions, answered by the same code from symbols and from numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from ...graphmodel.arithmetic import digits
from ...graphmodel.arrays import Mask
from ...graphmodel.declarations import Measure
from ...graphmodel.model import Model
from ..measures import Evaluator, exact_measures
from ..regenerative import Tally, long_run, passage
from ..subsets import Subsets
from .derivation import Cells, Figures, Question
from .factored import Element
from .symbols import Symbols


class _Lazy:
    """The long run, worked out only if a measure needs it: a time to a set may have a closed form without it."""

    def __init__(self, symbols: Symbols) -> None:
        self._run = cache(lambda: long_run(symbols.chain, symbols.timing))

    def __getattr__(self, name: str) -> object:
        return getattr(self._run(), name)


def measure_question(chosen: Sequence[str], extra: Mapping[str, Measure]) -> Question:
    """`extra` are measures that the model does not declare."""

    def extended(model: Model) -> Model:
        return replace(model, own_measures={**model.own_measures, **extra})

    def exact(symbols: Symbols) -> Callable[[str], Cells]:
        algebra, model = symbols.algebra, extended(symbols.model)

        def time_to(goal: Mask) -> Element:
            mean = passage(symbols.chain, goal, symbols.timing)[0]
            if mean is None:
                raise ZeroDivisionError
            return algebra.of(np.asarray(mean).item())

        evaluator = Evaluator(model, _Lazy(symbols), symbols.values, algebra, algebra.total, time_to)  # type: ignore[arg-type]

        def answer(name: str) -> Cells:
            try:
                return [evaluator.measures([name])[name]]
            except ZeroDivisionError:
                return [None]

        return answer

    def numeric(other: Model) -> Callable[[str], Figures]:
        with np.errstate(under="ignore"):
            run = long_run(other.chain)
            # How far a measure moves when the solver's figures do shows what its subtractions cost.
            shaken = Tally(*(part * (1 + 1e-12 * np.sin(1 + np.arange(len(part)))) for part in (run.time, run.flow)))
            values, moved = (exact_measures(extended(other), tally, list(chosen), []) for tally in (run, shaken))
        with digits():
            figures = {name: [(x, abs(moved[name] - x))] for name, x in values.items()}
        return figures.__getitem__

    return Question(chosen, exact, numeric)


def matrix_question(chosen: Sequence[str], restoring: Mask) -> Question:
    def exact(symbols: Symbols) -> Callable[[str], Cells]:
        subsets = Subsets(symbols.chain, restoring, symbols.timing)

        def answer(name: str) -> Cells:
            cells = subsets.matrix(name).flat if name in (*subsets.names, "P_step") else ()
            return [None if isinstance(x, float) and math.isinf(x) else symbols.algebra.of(x) for x in cells]

        return answer

    def numeric(other: Model) -> Callable[[str], Figures]:
        subsets = Subsets(other.chain, restoring)

        def answer(name: str) -> Figures:
            with np.errstate(all="ignore"):
                cells = subsets.matrix(name).ravel().tolist() if name in (*subsets.names, "P_step") else ()
            return [(Decimal(x), Decimal(0)) for x in cells]

        return answer

    return Question(chosen, exact, numeric)
