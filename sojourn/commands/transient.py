"""`sojourn transient`."""

from typing import Annotated

import typer

from .console import emit, reassuring
from .options import (
    JsonOption,
    MeasureOption,
    ModelArgument,
    PlotLanguage,
    PlotOutput,
    SetOption,
    check_output,
    open_model,
)

_AT = "Times as 1,2,5 or FIRST..LAST or LOW:HIGH:COUNT or log:LOW:HIGH:COUNT; parameters may be used. Repeatable."
AtOption = Annotated[list[str] | None, typer.Option("--at", metavar="TIMES", help=_AT)]


def command(
    source: ModelArgument,
    at: AtOption = None,
    settings: SetOption = None,
    measures: MeasureOption = None,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out the states.")] = False,
    as_json: JsonOption = False,
    output: PlotOutput = None,
    lang: PlotLanguage = None,
) -> None:
    """State probabilities and availability over time."""
    from ..api.transient import Transient, transient

    check_output(output, Transient.formats)
    times = ",".join(at) if at else None
    with reassuring("transient"):
        result = transient(open_model(source, settings), times, measures, summary=summary, lang=lang)
    emit(result, as_json, output)
