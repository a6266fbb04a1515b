"""One module for each question that can be asked of a model: its function, and the result it returns."""

from __future__ import annotations

from ..graphmodel import Model, SojournError


def _diagram(model: Model) -> str | None:
    from .draw import draw

    try:
        size, families = model.structure.size, model.structure.families
        return draw(model, style="state" if size else "pfdd", elide=2 if size > 40 and families else None)._repr_svg_()
    except SojournError:  # too large to draw: the notebook shows the plain form
        return None


Model.notebook_view = _diagram
