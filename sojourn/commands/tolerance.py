"""`sojourn tolerance`."""

from enum import StrEnum
from typing import Annotated

import typer

from .console import emit, progress
from .options import JsonOption, ModelArgument, PlotLanguage, PlotOutput, SetOption, check_output, open_model


class _Method(StrEnum):
    ENUMERATION = "enumeration"
    POLICY_ITERATION = "policy-iteration"
    LINEAR_PROGRAMMING = "linear-programming"


def command(
    source: ModelArgument,
    settings: SetOption = None,
    method: Annotated[
        _Method,
        typer.Option(
            "--method",
            metavar="METHOD",
            help="enumeration; or, for exact readings, policy-iteration or linear-programming, which also find the "
            "best policy of any shape.",
        ),
    ] = _Method.ENUMERATION,
    as_json: JsonOption = False,
    output: PlotOutput = None,
    lang: PlotLanguage = None,
) -> None:
    """The cheapest warning limit for a drifting value that is read with an error."""
    from ..api.tolerance import Tolerance, tolerance

    check_output(output, Tolerance.formats)
    model = open_model(source, settings)
    with progress("searching") as update:
        result = tolerance(model, method=method.value, lang=lang, progress=update)
    emit(result, as_json, output)
