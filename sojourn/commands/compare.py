"""`sojourn compare`."""

from pathlib import Path
from typing import Annotated

import typer

from .console import emit
from .options import JsonOption, MeasureOption, ModelArgument, SetOption, assignments, check_output, open_model

_OUTPUT = "Save a diagram that marks the differences (.svg .pdf .png), or the tables (.csv .json .tex .txt)."


def command(
    source: ModelArgument,
    others: Annotated[list[str], typer.Argument(metavar="OTHER...", help="The variants to set against it.")],
    settings: SetOption = None,
    measures: MeasureOption = None,
    as_json: JsonOption = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT)] = None,
) -> None:
    """Variants side by side: their measures, and what differs between them."""
    from ..api.compare import Comparison, compare
    from ..graphmodel.model import require_parameter

    check_output(output, Comparison.formats)
    values, models = assignments(settings), [open_model(name, None) for name in (source, *others)]
    for name in values:
        require_parameter(name, {key: declared for model in models for key, declared in model.declared.items()})
    models = [model.with_parameters({n: x for n, x in values.items() if n in model.declared}) for model in models]
    emit(compare(*models, measures=measures), as_json, output)
