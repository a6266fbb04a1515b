"""`sojourn solve`."""

from typing import Annotated

import typer

from .console import emit, progress, reassuring
from .options import JsonOption, MeasureOption, ModelArgument, SetOption, TableOutput, check_output, open_model


def command(
    source: ModelArgument,
    settings: SetOption = None,
    measures: MeasureOption = None,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out the table of states.")] = False,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Rank the parameters by their elasticity on a measure.")
    ] = False,
    as_json: JsonOption = False,
    output: TableOutput = None,
) -> None:
    """Long-run availability, cycle times and each state's share of time."""
    from ..output.result import TABLE_FORMATS

    check_output(output, TABLE_FORMATS)
    model = open_model(source, settings)
    if sensitivity:
        from ..api.sensitivity import sensitivity as rank

        with progress("sensitivity") as update:
            ranking = rank(model, measures, progress=update)
        emit(ranking, as_json, output)
    else:
        from ..api.solve import solve

        with reassuring("solve"):
            solution = solve(model, measures, summary=summary)
        emit(solution, as_json, output)
