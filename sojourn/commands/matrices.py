"""`sojourn matrices`."""

from typing import Annotated

import typer

from .console import emit
from .formulas import KeepOption, TimeLimitOption
from .options import JsonOption, ModelArgument, SetOption, TableOutput, check_output, open_model


def command(
    source: ModelArgument,
    settings: SetOption = None,
    cycle: Annotated[
        str | None, typer.Option("--cycle", metavar="SET", help="The restoring subset V, such as down or A,B.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="A,B", help="Give only these matrices, such as P,N_U.")
    ] = None,
    symbolic: Annotated[bool, typer.Option("--symbolic", help="Give the entries as formulas.")] = False,
    keep: KeepOption = None,
    time_limit: TimeLimitOption = 20,
    as_json: JsonOption = False,
    output: TableOutput = None,
) -> None:
    """The jump matrix, the subset matrices N, T, B and A, classes and absorption."""
    from ..api.matrices import Matrices, matrices

    check_output(output, Matrices.formats)
    model = open_model(source, settings)
    result = matrices(model, cycle=cycle, only=only, symbolic=symbolic, keep=keep or None, time_limit=time_limit)
    emit(result, as_json, output)
