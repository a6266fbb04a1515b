"""The parts that describe a model: its text, its diagrams, its equations and its partition."""

from __future__ import annotations

from pathlib import PurePath
from typing import Any

import numpy as np
from markupsafe import Markup
from pygments import highlight
from pygments.formatters import HtmlFormatter

from ..api.draw import Diagram, draw
from ..dsl.program import Program
from ..graphmodel import Model
from ..graphmodel.declarations import ROLES, Kind, Source
from ..graphmodel.durations import Law
from ..graphmodel.errors import Faults
from ..graphmodel.expressions import Expr, Number, names, text
from ..output.lexer import SojournLexer
from .study import Blocks, Cell, Study, code, state

MOST_ROWS = 40
_MOST_LINES, _LONGEST_LINE = 400, 500
_MOST_DRAWN, _MOST_ARROWS, _MOST_GROUPED, _MOST_PROCESSES = 40, 160, 16, 8


def kind(model: Model) -> str:
    """The class of random process, as a key of the `kinds` group."""
    s = model.structure
    if not s.size:
        return "process"
    if model.degradation or model.discrete:
        return "degradation" if model.degradation else "discrete"
    if (model.chain.keeps_clock & model.chain.live).any():
        return "regenerative"
    return "markov" if (np.isin(s.law, (Law.NONE, Law.EXPONENTIAL)) | model.chain.instant).all() else "semi"


def overridden(model: Model) -> dict[str, Expr]:
    """The parameters whose values are not those of the file."""
    own = model.origin.parameters(Faults()) if isinstance(model.origin, Program) else {}
    return {name: p.expression for name, p in model.declared.items() if name in own and p != own[name]}


def summary(study: Study) -> Blocks:
    model, s = study.model, study.model.structure
    if not s.size:
        yield study.paragraph("kinds.process")
        return
    arrows = s.record.number_of_edges() if s.record is not None else len(s.source)
    counts = study.say("page.counts", states=study.count(s.size), transitions=study.count(arrows))
    yield Markup("<p>{} {}</p>").format(study.say(f"kinds.{kind(model)}"), counts)
    values, tile = study.solution().measures, Markup("<div><dt>{}</dt><dd>{}</dd></div>")
    shown = [name for name in study.leading_measures() if np.isfinite(values[name])][:3]
    if tiles := [tile.format(study.term(n), study.amount(values[n], study.power(n))) for n in shown]:
        yield Markup('<dl class="tiles">{}</dl>').format(Markup().join(tiles))
    yield from study.notes(study.solution().notes)


def source(study: Study) -> Blocks:
    model = study.model
    if not isinstance(model.origin, Program):
        raise study.left_out("imported")
    files = [file.source for file in reversed(model.origin.files)]
    if not files[0].text:
        raise study.left_out("built")
    yield study.paragraph("source.lead")
    for i, file in enumerate(files):
        if i:
            yield study.paragraph("source.base", name=code(PurePath(file.name).name))
        yield from _listing(study, file)
    for warning in model.warnings[:MOST_ROWS]:
        at = warning.position
        place = study.say("source.place", file=PurePath(at.file).name, line=at.line) if at else ""
        block = Markup('<p class="note"><b>{}</b> {}{}.</p>')
        yield block.format(study.say("page.warning"), place, study.message(warning.text))


def _listing(study: Study, file: Source) -> Blocks:
    lines = file.text.rstrip().split("\n")
    shown = "\n".join(line[:_LONGEST_LINE] + "…" * (len(line) > _LONGEST_LINE) for line in lines[:_MOST_LINES])
    coloured = highlight(shown, SojournLexer(stripnl=False, tabsize=4), HtmlFormatter(nowrap=True))
    rows = "".join(f'<span class="line">{line}\n</span>' for line in coloured.removesuffix("\n").split("\n"))
    yield Markup(f'<pre class="source">{rows}</pre>')
    if len(lines) > _MOST_LINES:
        yield study.aside(study.say("source.cut", shown=_MOST_LINES, count=study.count(len(lines))))


def parameters(study: Study) -> Blocks:
    model, changed = study.model, overridden(study.model)
    if not model.declared:
        raise study.left_out("no_parameters")
    rows: list[list[Cell]] = []
    for name, parameter in list(model.declared.items())[: 5 * MOST_ROWS]:
        written = (
            ""
            if isinstance(parameter.expression, Number) or not names(parameter.expression)
            else text(parameter.expression)
        )
        remark = study.say("parameters.changed") if name in changed else ""
        value = float(model.values[name])
        rows.append([study.symbol(name), code(name), written and code(written), value, parameter.description, remark])
    yield study.paragraph("parameters.lead")
    yield study.table(("symbol", "name", "definition", "value", "meaning", "remark"), rows, 12)
    yield from rows_shown(study, len(rows), len(model.declared))


def rows_shown(study: Study, shown: int, count: int) -> Blocks:
    if shown < count:
        yield study.aside(study.say("page.first_rows", shown=shown, count=study.count(count)))


def _drawn(study: Study, **options: Any) -> Diagram:
    return draw(study.model, lang=study.say.lang, **options)


def _elision(study: Study) -> int | None:
    """How many states to keep at each end of a family, if the whole would be too large to read."""
    s = study.model.structure
    families = s.families if study.model.origin else {}  # an imported chain's numbering follows no pattern
    if s.size <= _MOST_DRAWN // 2 or (s.size <= _MOST_DRAWN and not families):
        if len(s.source) > _MOST_ARROWS and not study.model.degradation:
            raise study.left_out("arrows", count=study.count(len(s.source)), most=_MOST_ARROWS)
        return None
    single = s.size - sum(map(len, families.values()))
    ends = sum(min(len(members), 5 ** (1 + s.names[members[0]].count(","))) for members in families.values())
    if single + ends > _MOST_DRAWN:
        study.require_at_most(_MOST_DRAWN)
        return None
    return 2


def diagram(study: Study) -> Blocks:
    model, elide = study.model, _elision(study)
    picture = _drawn(study, legend=True, elide=elide)
    caption = study.say("diagram.caption") + (" " + study.say("diagram.elided") if elide else "")
    kinds = [Kind(k).name.lower() for k in np.unique(model.structure.kind)]
    told = ["lead", *("discrete" if k == "prob" and model.discrete else k for k in kinds)]
    told = ["degradation"] if model.degradation else told + ["clocks"] * (kind(model) == "regenerative")
    yield Markup("<p>{}</p>").format(Markup(" ").join(study.say(f"diagram.{key}") for key in told))
    yield study.figure("diagram", caption, picture.render("svg"))
    yield from study.notes(note for note in picture.notes if "crowded" in note)


def processes(study: Study) -> Blocks:
    model = study.model
    record: Any = model.structure.record
    active = record is not None and any(via for *_, via in record.edges(data="via"))
    if not model.processes and not active and not model.frame:
        raise study.left_out("no_process")
    yield study.paragraph("processes.lead")
    if model.structure.size and (active or model.frame):
        picture = _drawn(study, style="ostn", elide=_elision(study))
        yield study.figure("ostn", study.say("processes.ostn"), picture.render("svg"))
        if not model.processes:
            picture = _drawn(study, style="pfdd", elide=_elision(study))
            yield study.figure("derived", study.say("processes.derived"), picture.render("svg"))
    for i, process in enumerate(model.processes[:_MOST_PROCESSES], 1):
        if len(process.elements) > 2 * _MOST_DRAWN:
            yield study.aside(study.say("processes.large", title=process.title or i))
            continue
        caption = study.say("processes.pfdd") + (f" {process.title}" if process.title else "")
        yield study.figure(f"pfdd{i}", caption, _drawn(study, style="pfdd", process=str(i)).render("svg"))
    if len(model.processes) > _MOST_PROCESSES:
        yield study.aside(study.say("processes.more", shown=_MOST_PROCESSES, count=len(model.processes)))


def partition(study: Study) -> Blocks:
    model, s, found = study.model, study.model.structure, study.model.partition
    if found.U and found.V:
        rule = "cycle" if model.cycle is not None else "maintenance" if model.role("maintenance").any() else "down"
        yield study.paragraph("partition.lead", rule=study.say(f"partition.{rule}"))
        sets = (
            study.say("partition.U", names=study.names(found.U)),
            study.say("partition.V", names=study.names(found.V)),
        )
        yield Markup('<p class="sets">{}<br>{}</p>').format(*sets)
        if s.size <= _MOST_GROUPED and len(s.source) <= 3 * _MOST_GROUPED:
            picture = _drawn(study, groups="uv", edges="none")
            yield study.figure("partition", study.say("partition.caption"), picture.render("svg"))
    else:
        yield study.paragraph("partition.all" if found.V else "partition.none")
    if len(found.classes) == 1:
        yield study.paragraph("partition.irreducible")
        return
    yield study.paragraph("partition.reducible")
    closed = set(found.closed)
    rows: list[list[Cell]] = []
    for i, members in enumerate(found.classes[:MOST_ROWS], 1):
        fate = "transient" if members not in closed else "closed" if members[1:] else "absorbing"
        rows.append([i, study.say(f"partition.{fate}"), study.names(members, 12)])
    yield study.table(("class", "kind", "states"), rows)
    yield from rows_shown(study, len(rows), len(found.classes))


def state_cells(study: Study, index: int) -> list[Cell]:
    """A state's name and role."""
    s = study.model.structure
    return [state(s.names[index]), study.say(f"roles.{ROLES[s.role[index]]}") if s.role[index] >= 0 else ""]
