"""Sojourn: state-diagram models of equipment that fails, is checked imperfectly and is repaired.

>>> import sojourn
>>> round(sojourn.solve(sojourn.load("periodic-checks")).measures["unavailability"], 6)
0.005504

The names in `__all__` are the public surface. The subpackages are not part of it.
"""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.check import Findings, check
    from .api.compare import Comparison, compare
    from .api.draw import Diagram, draw
    from .api.estimate import Fit, estimate
    from .api.export import Export, export
    from .api.formulas import Formulas, formulas
    from .api.loading import Examples, examples, load, parse
    from .api.matrices import Matrices, matrices
    from .api.optimize import Optimum, optimize
    from .api.passage import Passage, passage
    from .api.preview import Preview, preview
    from .api.report import Report, report
    from .api.risk import Risks, risk
    from .api.sensitivity import Sensitivity, sensitivity
    from .api.simulate import Simulation, simulate
    from .api.solve import Solution, solve
    from .api.sweep import Sweep, sweep
    from .api.tolerance import Tolerance, tolerance
    from .api.transient import Transient, transient
    from .dsl.builder import Builder
    from .graphmodel import Message, Model, ModelError, SojournError, UsageError

__version__ = "0.1.0"

__all__ = [
    "Builder", "Comparison", "Diagram", "Examples", "Export", "Findings", "Fit", "Formulas", "Matrices", "Message",
    "Model", "ModelError", "Optimum", "Passage", "Preview", "Report", "Risks", "Sensitivity", "Simulation",
    "SojournError", "Solution", "Sweep", "Tolerance", "Transient", "UsageError", "check", "compare", "draw",
    "estimate", "examples", "export", "formulas", "load", "matrices", "optimize", "parse", "passage", "preview",
    "report", "risk", "sensitivity", "simulate", "solve", "sweep", "tolerance", "transient",
]  # fmt: skip

# In a checkout the four subpackages stand beside this folder, not inside it.
if not os.path.isdir(os.path.join(__path__[0], "graphmodel")):
    __path__.append(os.path.dirname(__path__[0]))

# A name is imported on first use, so that each command loads only what it needs.
# Those not listed here live in the module of `api` that has their name.
_HOMES = {
    **dict.fromkeys(("Message", "Model", "ModelError", "SojournError", "UsageError"), "graphmodel"),
    **dict.fromkeys(("Examples", "examples", "load", "parse"), "api.loading"),
    "Builder": "dsl.builder",
    "Comparison": "api.compare",
    "Diagram": "api.draw",
    "Findings": "api.check",
    "Fit": "api.estimate",
    "Optimum": "api.optimize",
    "Risks": "api.risk",
    "Simulation": "api.simulate",
    "Solution": "api.solve",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'sojourn' has no attribute {name!r}")
        import_module(".api", __name__)
        return getattr(import_module("." + _HOMES.get(name, f"api.{name.lower()}"), __name__), name)


def __dir__() -> list[str]:
    return __all__
