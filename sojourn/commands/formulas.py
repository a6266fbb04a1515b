"""`sojourn formulas`."""

from typing import Annotated

import typer

from .console import emit
from .options import JsonOption, MeasureOption, ModelArgument, SetOption, TableOutput, check_output, open_model

KeepOption = Annotated[
    list[str] | None,
    typer.Option(
        "--keep", metavar="A,B", help="Leave only these parameters symbolic, and put in numbers for the rest."
    ),
]
TimeLimitOption = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="Give up the search for closed forms after this long.")
]


def command(
    source: ModelArgument,
    settings: SetOption = None,
    measures: MeasureOption = None,
    keep: KeepOption = None,
    small: Annotated[
        list[str] | None,
        typer.Option("--small", metavar="A,B", help="Add the leading term for small values of these parameters."),
    ] = None,
    states: Annotated[bool, typer.Option("--states", help="Add each state's share of time.")] = False,
    equations: Annotated[
        bool, typer.Option("--equations", help="Give only the differential or recurrence equations.")
    ] = False,
    time_limit: TimeLimitOption = 20,
    as_json: JsonOption = False,
    output: TableOutput = None,
) -> None:
    """Closed formulas for the measures, and the model's equations."""
    from ..api.formulas import Formulas, formulas

    check_output(output, Formulas.formats)
    model = open_model(source, settings)
    result = formulas(
        model, measures, keep=keep or None, small=small, states=states, equations_only=equations, time_limit=time_limit
    )
    emit(result, as_json, output)
