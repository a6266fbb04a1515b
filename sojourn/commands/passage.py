"""`sojourn passage`."""

from typing import Annotated

import typer

from .console import emit, reassuring
from .options import JsonOption, ModelArgument, PlotLanguage, PlotOutput, SetOption, check_output, open_model
from .transient import AtOption

_TO = 'The states to reach: a state, a family, a role or a named set; also "A, B" and "not up".'


def command(
    source: ModelArgument,
    to: Annotated[str, typer.Option("--to", metavar="SET", help=_TO)] = "down",
    at: AtOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    output: PlotOutput = None,
    lang: PlotLanguage = None,
) -> None:
    """Mean time to failure or to any set, and the reliability curve R(t)."""
    from ..api.passage import Passage, passage

    check_output(output, Passage.formats)
    with reassuring("passage"):
        result = passage(open_model(source, settings), to, ",".join(at) if at else None, lang=lang)
    emit(result, as_json, output)
