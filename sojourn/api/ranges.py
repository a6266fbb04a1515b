"""The values that `--vary` gives a parameter."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from ..dsl.parser import parse_expression
from ..graphmodel import Model, ModelError, UsageError
from ..graphmodel.arithmetic import digits, value_of
from ..graphmodel.arrays import Array
from ..graphmodel.durations import Law
from ..graphmodel.errors import Faults
from ..graphmodel.expressions import Expr, names, number
from ..graphmodel.model import Value, require_parameter
from ..graphmodel.validation import check_names
from ..solvers.studies.varying import followers, reshapes

MOST_POINTS = 1_000_000
_FORMS = "write 1,2,5 or FIRST..LAST or LOW:HIGH:COUNT or log:LOW:HIGH:COUNT"


def values_of(model: Model, name: str, given: str | Iterable[Value]) -> Array:
    """A parameter's values, from a list of numbers or from text such as `0,log:1e-3:1:4`."""
    require_parameter(name, model.declared)
    return listed_values(model, name, given)


def listed_values(model: Model, name: str, given: str | Iterable[Value]) -> Array:
    """The same for anything that takes such a list. `name` stands for it in messages."""
    if isinstance(given, str):
        if comma := re.search(r"(?<![\w.])(\d+),(0\d+|\d+(?=\s*;))(?![\d.])", given):
            raise UsageError(f"in the values of {name}, write {comma[1]}.{comma[2]} with a point: commas part values")
        found = np.concatenate([_run(model, name, part.strip()) for part in _parts(given)])
    elif isinstance(given, Iterable):
        found = np.array([x if isinstance(x, float) else float(one_value(model, name, x)) for x in given])
    else:
        raise UsageError(f"the values of {name} must be a list or text, not {given!r}")
    if not len(found) or not np.isfinite(found).all():
        raise UsageError(f"{name} needs one or more values, all of them finite")
    found += 0.0  # -0.0 is 0
    return np.asarray(found, float)


def _parts(text: str) -> list[str]:
    """Cut at the commas that are outside brackets."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _run(model: Model, name: str, text: str) -> Array:
    fields = [field.strip() for field in text.split(":")]
    if len(fields) == 1 and len(ends := re.split(r"\.\.|…", text)) == 2:
        first, last = (_whole(model, name, end, f"the ends of {text}") for end in ends)
        if last < first:
            raise UsageError(f"{name}={text} is empty; write the lower end first")
        return first + np.arange(_within_limit(name, last - first + 1), dtype=float)
    if len(fields) == 1:
        return np.array([float(one_value(model, name, text))])
    logarithmic = fields[0] == "log"
    if len(fields) != 3 + logarithmic:
        raise UsageError(f"cannot read {name}={text}; {_FORMS}")
    low, high = (one_value(model, name, field) for field in fields[-3:-1])
    count = _within_limit(name, _whole(model, name, fields[-1], f"the count in {text} (it is not a step)"))
    if count < 1 + (low != high):
        raise UsageError(f"{name}={text} needs a count of 2 or more, to hold both ends")
    if not logarithmic:
        with digits():  # so that 0:0.3:4 holds 0.1 and not its neighbour
            return np.array([float(low + (high - low) * i / max(count - 1, 1)) for i in range(count)])
    if min(float(low), float(high)) <= 0:
        raise UsageError(f"both ends of {name}={text} must be above 0; to add a zero, write {name}=0,log:...")
    found = np.array([float(f"{x:.14g}") for x in np.geomspace(float(low), float(high), count).tolist()])
    found[[0, -1]] = float(low), float(high)
    return found


def _within_limit(name: str, count: int) -> int:
    if count > MOST_POINTS:
        raise UsageError(f"{name} has {count:,} values, and the limit is {MOST_POINTS:,}")
    return count


def _whole(model: Model, name: str, text: str, what: str) -> int:
    value = one_value(model, name, text)
    if value != int(value):
        raise UsageError(f"for {name}, {what} must be whole, but {text.strip()} is not; {_FORMS}")
    return int(value)


def one_value(model: Model, name: str, given: Value) -> Decimal:
    """A number, or an expression over the model's current parameters."""
    if isinstance(given, str) and not given.strip():
        raise UsageError(f"a value of {name} is missing; {_FORMS}")
    try:
        expression = parse_expression(given, f"<values of {name}>") if isinstance(given, str) else number(given)
        check_names(expression, model.declared, faults := Faults())
        faults.raise_if_failed()
    except ModelError as error:
        raise as_usage(error, f"cannot read {given!r} as a value of {name}") from None
    except (TypeError, ValueError):
        raise UsageError(f"a value of {name} must be a number or an expression, not {given!r}") from None
    value = value_of(expression, model.values)
    if not math.isfinite(value):
        raise UsageError(f"the value {given} of {name} is not a finite number")
    return value


def as_usage(error: ModelError, lead: str) -> UsageError:
    """A fault in the text of an option is a wrong call, not a fault in the model."""
    first = error.messages[0]
    return UsageError("; ".join(filter(None, (f"{lead}: {first.text}", first.hint))))


def must_be_whole(model: Model, name: str) -> bool:
    """Whether the parameter counts states or Erlang phases, so that values between whole numbers are faults."""
    s, moving = model.structure, {name, *followers(model, [name])}
    phases = map(s.expression, set(s.argument_index[s.law == Law.ERLANG, 0].tolist()))
    counts = reshapes(model, name) or any(node.name in moving for expr in phases for node in names(expr))
    if counts and model.values[name] == int(model.values[name]):
        try:
            model.with_parameters({name: float(model.values[name]) + 1 / math.pi})
        except ModelError as error:
            return any("whole number" in f"{message.text} {message.hint}" for message in error.messages)
    return False


def grid_lines(model: Model, name: str) -> dict[str, tuple[Expr, ...]]:
    """The lines of a `degradation` block that the parameter moves, and that must keep to the levels' boundaries."""
    lines, moving = model.degradation.gridded if model.degradation else {}, {name, *followers(model, [name])}
    return {line: given for line, given in lines.items() if any(n.name in moving for x in given for n in names(x))}
