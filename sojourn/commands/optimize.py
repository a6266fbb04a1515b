"""`sojourn optimize`."""

from typing import Annotated

import typer

from .console import emit, progress
from .options import JsonOption, MeasureOption, ModelArgument, SetOption, TableOutput, check_output, open_model
from .sweep import varied

_VARY = "A range; or choices, as FIRST..LAST for whole numbers or 24,168,720. Repeatable."
_SUBJECT_TO = 'A constraint, such as "unavailability <= 1e-3". Repeatable.'


def command(
    source: ModelArgument,
    vary: Annotated[list[str], typer.Option("--vary", metavar="NAME=LOW:HIGH", help=_VARY)],
    minimize: Annotated[
        str | None, typer.Option("--minimize", metavar="EXPR", help="The measure or expression to make least.")
    ] = None,
    maximize: Annotated[
        str | None, typer.Option("--maximize", metavar="EXPR", help="The measure or expression to make greatest.")
    ] = None,
    subject_to: Annotated[list[str] | None, typer.Option("--subject-to", metavar="LIMIT", help=_SUBJECT_TO)] = None,
    settings: SetOption = None,
    measures: MeasureOption = None,
    as_json: JsonOption = False,
    output: TableOutput = None,
) -> None:
    """The parameter values that minimise or maximise a measure, under constraints."""
    from ..api.optimize import Optimum, optimize

    check_output(output, Optimum.formats)
    ranges, model = varied(vary), open_model(source, settings)
    with progress("optimize") as update:
        result = optimize(
            model, ranges, measures, minimize=minimize, maximize=maximize, subject_to=subject_to or (), progress=update
        )
    emit(result, as_json, output)
