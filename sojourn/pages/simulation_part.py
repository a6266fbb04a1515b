"""The part that plays the model out at random, and checks the exact figures by it."""

from __future__ import annotations

import math

from ..api.simulate import simulate
from ..api.timeline import timeline
from ..solvers.montecarlo.fleet import single_run
from .model_parts import MOST_ROWS, rows_shown
from .study import MTTF, Blocks, Cell, Study, code, state

_MOST_STATES = 20_000
_EVENTS = 300_000
_LIVES, _LONGEST_LIFE = 2000, 4000  # to simulate of an item that fails for good, and the events in one


def _plan(study: Study) -> tuple[float, list[str]] | None:
    """A time that holds about `_EVENTS` events, and the measures to estimate in it."""
    model, solution = study.model, study.solution()
    chosen = [name for name, value in solution.measures.items() if math.isfinite(value) and value]
    if model.measures.get(MTTF.name) is MTTF and MTTF.name in chosen:
        life = single_run(model.chain, study.seed, solution.measures[MTTF.name], _LONGEST_LIFE)
        if len(life.state) >= _LONGEST_LIFE - 1:
            return None
        return min(_LIVES, _EVENTS / len(life.state)) * solution.measures[MTTF.name], [MTTF.name]
    pace = float(solution._run.flow.sum())
    return (_EVENTS / pace, chosen) if 1e-250 < pace < 1e250 and (chosen or not study.chosen) else None


def simulation(study: Study) -> Blocks:
    model, say = study.model, study.say
    study.require_at_most(_MOST_STATES)
    if model.chain.absorbing[model.structure.initial]:
        raise study.left_out("still")
    yield study.paragraph("simulation.lead", seed=study.seed)
    yield study.figure("simulation", say("simulation.caption"), timeline(model, "svg", seed=study.seed, lang=say.lang))
    if not (plan := _plan(study)):
        yield study.aside(say("simulation.ends"))
        return
    found = simulate(model, float(f"{plan[0]:.0e}"), plan[1] or None, seed=study.seed)
    time = study.amount(float(f"{found.time:.2g}"))
    yield study.paragraph("simulation.table", time=time, events=study.count(found.events))
    rows: list[list[Cell]] = []
    for name, m in list(found.measures.items())[:MOST_ROWS]:
        outside = m.exact < m.low or m.exact > m.high
        remark = say("simulation.doubted") if not m.trusted else say("simulation.outside") if outside else ""
        if name in model.measures:
            title = study.with_unit(study.term(name) if study.is_renamed(name) else code(name), study.power(name))
        else:
            title = say("formulas.share", state=state(name.removeprefix("share(")[:-1]))
        rows.append([title, m.exact, m.estimate, m.low, m.high, remark])
    yield study.table(("measure", "exact", "simulated", "low", "high", "remark"), rows, 4)
    yield from rows_shown(study, len(rows), len(found.measures))
    if not all(m.trusted for m in found.measures.values()):
        yield study.aside(say("simulation.rare"))
    yield from study.notes(note for note in found.notes if note.startswith("no state is entered often enough"))
