"""`sojourn risk`."""

from typing import Annotated

import typer

from .console import emit
from .options import JsonOption, ModelArgument, PlotLanguage, PlotOutput, SetOption, check_output, open_model


def command(
    source: ModelArgument,
    settings: SetOption = None,
    risks: Annotated[
        list[str] | None, typer.Option("--risk", metavar="NAME=SET,SET", help="Add a pair of sets. Repeatable.")
    ] = None,
    as_json: JsonOption = False,
    output: PlotOutput = None,
    lang: PlotLanguage = None,
) -> None:
    """Pairs of long-run shares on the risk plane, with their regions I to VI."""
    from ..api.risk import Risks, risk

    check_output(output, Risks.formats)
    emit(risk(open_model(source, settings), risks, lang=lang), as_json, output)
