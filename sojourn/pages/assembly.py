"""The parts of a page in their order, each written within a time limit, and the page made of them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module

import jinja2
from markupsafe import Markup

from .. import __version__
from ..graphmodel import Model, ModelError, SojournError
from ..solvers.deadline import within
from . import method_parts, model_parts, result_parts, simulation_part, tolerance_part
from .embedding import plain_text
from .study import Blocks, LeftOut, Study
from .words import Words, resource

PARTS: Mapping[str, Callable[[Study], Blocks]] = {
    "summary": model_parts.summary,
    "source": model_parts.source,
    "parameters": model_parts.parameters,
    "diagram": model_parts.diagram,
    "processes": model_parts.processes,
    "equations": method_parts.equations,
    "partition": model_parts.partition,
    "matrices": method_parts.matrices,
    "formulas": method_parts.formulas,
    "measures": result_parts.measures,
    "risk": result_parts.risk,
    "tolerance": tolerance_part.tolerance,
    "transient": result_parts.transient,
    "passage": result_parts.passage,
    "sensitivity": result_parts.sensitivity,
    "simulation": simulation_part.simulation,
}
_WITHOUT_STATES = ("summary", "source", "parameters", "processes")
NEED_SOLUTION = ("summary", "measures", "risk", "sensitivity", "simulation")


@dataclass(frozen=True)
class Section:
    """A part as it was written. One that is left out has a `reason`, which is `unforeseen` if it was tried."""

    html: Markup = Markup()  # noqa: RUF009 (a string)
    reason: str = ""
    unforeseen: bool = False


@cache
def warm_up() -> None:
    """Import what the parts import lazily, so that no time limit is spent on it or cuts it short."""
    for module in ("diagrams.plots.charts", "diagrams.plots.time_plot", "diagrams.formats.svg"):
        import_module(f"..{module}", __package__)
    import_module("matplotlib.backends.backend_svg")


def write_part(study: Study, name: str, stop: threading.Event | None = None) -> Section:
    """Whatever goes wrong in a part leaves that part out, and the page stands."""
    say = study.say
    if not study.model.structure.size and name not in _WITHOUT_STATES:
        return Section(reason=say.plain("omitted.no_states"))
    try:
        html = within(study.seconds, lambda: "\n".join(PARTS[name](study)), stop=stop)
        return Section(Markup(plain_text(html)))
    except LeftOut as why:
        return Section(reason=str(why))
    except TimeoutError:
        return late(study)
    except MemoryError:
        return Section(reason=say.plain("omitted.memory"), unforeseen=True)
    except SojournError as error:
        text = error.messages[0].text if isinstance(error, ModelError) else str(error)
        reason = say.translated(text) or say.plain("omitted.refused", command=_command(name))
        return Section(reason=reason[0].upper() + reason[1:], unforeseen=True)
    except Exception as error:
        if os.environ.get("SOJOURN_DEBUG"):
            raise
        return Section(reason=say.plain("omitted.failed", error=type(error).__name__), unforeseen=True)


def late(study: Study) -> Section:
    return Section(reason=study.say.plain("omitted.late", seconds=f"{study.seconds:g}"), unforeseen=True)


def _command(part: str) -> str:
    """The command that does the part's work, and says in full why it cannot."""
    return {
        "diagram": "draw", "processes": "draw --style pfdd", "equations": "formulas --equations", "summary": "solve",
        "partition": "matrices", "measures": "solve", "sensitivity": "solve --sensitivity", "simulation": "simulate",
    }.get(part, part)  # fmt: skip


def write_all(study: Study, progress: Callable[[float], None] | None = None) -> dict[str, Section]:
    warm_up()
    sections: dict[str, Section] = {}
    for name in PARTS:
        hopeless = name in NEED_SOLUTION and sections.get("summary", Section()) == late(study)
        sections[name] = late(study) if hopeless else write_part(study, name)
        if progress:
            progress(len(sections) / len(PARTS))
    return sections


def title_of(model: Model) -> str:
    return plain_text(model.caption)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(resource), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals["version"] = __version__
    return environment


def page(template: str, say: Words, title: str, sections: Mapping[str, Section], **more: object) -> str:
    omitted: dict[str, list[str]] = {}
    for name, section in sections.items():
        if section.reason and name != "summary":
            omitted.setdefault(section.reason, []).append(name)
    return _templates().get_template(template).render(say=say, title=title, sections=sections, omitted=omitted, **more)
