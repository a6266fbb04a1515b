"""The parts that give figures: in the long run, over time, and as parameters change."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from markupsafe import Markup, escape

from ..api.over_time import error_cell
from ..api.passage import passage as find_passage
from ..api.risk import risk as find_risks
from ..api.sensitivity import sensitivity as rank
from ..api.sweep import sweep
from ..api.transient import transient as follow
from ..diagrams.plots.sweep_plot import Axis, Panel, sweep_plot
from ..graphmodel import Model
from ..graphmodel.declarations import Measure
from ..graphmodel.expressions import Ref, Statistic, set_text
from ..solvers.measures import time_dimension
from .model_parts import MOST_ROWS, state_cells
from .sliders import is_probability
from .study import Blocks, Cell, Study, code, state

_MOST_FOLLOWED, _MOST_VARIED = 20_000, 1000  # states
_MOST_TIMES, _MOST_PARAMETERS = 7, 30
_FLAT = 1e-9  # an elasticity below this is rounding


def measures(study: Study) -> Blocks:
    model, solution = study.model, study.solution()
    if solution.measures:
        yield study.paragraph("measures.lead")
        rows = [
            (study.measure(n), x, study.unit(study.power(n)), study.meaning(n)) for n, x in solution.measures.items()
        ]
        yield study.table(("measure", "value", "unit", "meaning"), rows)
    figures = list(solution.states.values())
    shown = sorted(np.argsort([-row.share for row in figures], kind="stable")[:MOST_ROWS].tolist())
    cyclic = any(math.isfinite(figures[i].visits) for i in shown)
    yield study.paragraph("measures.states_cyclic" if cyclic else "measures.states")
    header = [
        "state", "role", "share", Markup(), study.with_unit(study.say("columns.frequency"), -1),
        study.with_unit(study.say("columns.stay")), "visits", study.with_unit(study.say("columns.dwell")),
    ]  # fmt: skip
    body: list[list[Cell]] = []
    for i in shown:
        share, *others = figures[i]
        bar = Markup('<span class="bar"><span style="width:{:.1f}%"></span></span>').format(100 * share)
        body.append([*state_cells(study, i), share, bar, *others])
    yield study.table(header[: 8 if cyclic else 6], body, 4)
    if len(shown) < model.structure.size:
        yield study.aside(study.say("measures.largest", shown=len(shown), count=study.count(model.structure.size)))


def risk(study: Study) -> Blocks:
    if not study.model.risks:
        raise study.left_out("no_risk")
    found, pairs = find_risks(study.model, lang=study.say.lang), study.model.risks
    yield study.paragraph("risk.lead")
    rows = [
        (code(name), state(set_text(pairs[name].x)), at.x, state(set_text(pairs[name].y)), at.y, at.sum, at.region,
         study.say(f"risk.{at.level}"), at.distance)
        for name, at in found.risks.items()
    ]  # fmt: skip
    yield study.table(("risk", "set_x", "x", "set_y", "y", "sum", "region", "level", "distance"), rows, 4)
    yield study.figure("risk", study.say("risk.caption"), found.render("svg"))


def _some(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, _MOST_TIMES)).round().astype(int).tolist()))


def _error(error: float) -> float:
    return error_cell(np.array(error))


def transient(study: Study) -> Blocks:
    model = study.model
    study.require_at_most(_MOST_FOLLOWED)
    found = follow(model, lang=study.say.lang)
    yield study.paragraph("transient.lead", state=state(model.structure.names[model.structure.initial]))
    if found.measures and (model.chain.keeps_clock & model.chain.live).any():
        yield study.paragraph("transient.teeth")
    caption = study.say("transient.caption" if found.measures else "transient.states")
    yield study.figure("transient", caption, found.render("svg"))
    if name := next((name for name in study.leading_measures() if name in found.measures), None):
        point, interval = found.measures[name], found.measures[f"interval_{name}"]
        errors = found.errors["measures"] if found.errors else {}
        doubts = [_error(max(pair)) for pair in zip(errors[name], errors[f"interval_{name}"])] if errors else None
        rows = [(found.times[i], point[i], interval[i], doubts[i] if doubts else None) for i in _some(len(found.times))]
        yield study.table(
            (study.with_unit(study.say("columns.time")), escape(study.term(name)), "interval", "error"), rows
        )
    yield from study.notes(found.notes)


def passage(study: Study) -> Blocks:
    model = study.model
    down, ends = model.role("down"), model.chain.absorbing & model.chain.reached
    if not down.any() and not (0 < ends.sum() <= MOST_ROWS and model.structure.record is not None):
        raise study.left_out("no_down")
    if (down if down.any() else ends)[model.structure.initial]:
        raise study.left_out("starts_down" if down.any() else "still")
    study.require_at_most(_MOST_FOLLOWED)
    goal = "down" if down.any() else model.structure.named(ends)
    found = find_passage(model, goal, lang=study.say.lang)
    if not found.chance:
        raise study.left_out("never_down")
    if goal == "down":
        yield study.paragraph("passage.lead", mean=study.amount(found.mean))
    else:
        yield study.paragraph("passage.absorbed", states=study.names(goal), mean=study.amount(found.mean))
    if found.times:
        yield study.figure(
            "passage",
            study.say(f"passage.{'caption' if goal == 'down' else 'absorbed_caption'}"),
            found.render("svg"),
        )
        rows = [
            (found.times[i], found.survival[i], found.reached[i], _error(found.errors[i]) if found.errors else None)
            for i in _some(len(found.times))
        ]
        yield study.table((study.with_unit(study.say("columns.time")), "survival", "reached", "error"), rows)
    yield from study.notes(found.notes)


def _with_measure(study: Study) -> tuple[Model, str, str]:
    """The model, the measure whose sensitivity is shown, and its term. With no measure, that is the first share."""
    model, values = study.model, study.solution().measures
    for name in study.leading_measures():
        if math.isfinite(values[name]) and values[name]:
            return model, name, study.term(name)
    if model.measures:
        raise study.left_out("no_measure")
    name = max(study.solution().states, key=lambda name: study.solution().states[name].share)
    share = Measure(f"share({name})", Statistic("share", Ref(name)))
    return replace(model, own_measures={share.name: share}), share.name, study.say.plain("formulas.share", state=name)


def _curve(study: Study, model: Model, measure: str, term: str, parameter: str) -> bytes:
    value, declared = float(model.values[parameter]), model.declared[parameter]
    if value <= 0:
        values = np.linspace(2 * value, 0, 25)
    elif is_probability(model, parameter):
        values = np.linspace(0.02, 0.98, 25) if value >= 0.1 else np.geomspace(value / 10, value * 10, 25)
    else:
        values = (
            np.linspace(value / 2, value * 2, 16) if model.degradation else np.geomspace(value / 10, value * 10, 25)
        )
    curve = sweep(model, {parameter: values.tolist()}, [measure]).measures[measure]
    axis = Axis(declared.label or parameter, declared.description, values)
    panel = Panel(term, study.unit(time_dimension(model, measure)), None, curve)
    steep = 0 < 10 * np.nanmin(curve) < np.nanmax(curve) and values[-1] > 50 * values[0] > 0
    return sweep_plot([axis], [panel], "xy" if steep else None, "svg")


def sensitivity(study: Study) -> Blocks:
    if not study.model.declared:
        raise study.left_out("no_parameters")
    if len(study.model.declared) > _MOST_PARAMETERS:
        raise study.left_out("many_parameters", count=len(study.model.declared), most=_MOST_PARAMETERS)
    study.require_at_most(_MOST_VARIED)
    model, measure, term = _with_measure(study)
    found = rank(model, [measure])
    ranked = found.elasticities[measure]
    yield study.paragraph("sensitivity.lead", measure=term)
    rows = [(study.symbol(p), model.parameters[p], x, model.declared[p].description) for p, x in ranked.items()]
    yield study.table(("parameter", "value", "elasticity", "meaning"), rows, 4)
    alike = {f"{x:.6g}": name for name, x in reversed(list(ranked.items())) if abs(x) > _FLAT}  # draw the same curve
    if strongest := [name for name in ranked if name in alike.values()][:2]:
        curves = (_curve(study, model, measure, term, name) for name in strongest)
        yield study.figure("sensitivity", study.say("sensitivity.caption", measure=term), *curves)
    if any(math.isnan(x) for x in ranked.values()):
        yield study.aside(study.say("sensitivity.whole"))
    yield from study.notes(note for note in found.notes if note.startswith("the derivative"))
