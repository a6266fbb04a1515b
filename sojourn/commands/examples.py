"""`sojourn examples`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from .console import emit, say
from .options import JsonOption


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save it to a file.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the bundled models, or print one."""
    from ..api.loading import examples
    from ..graphmodel.errors import fault
    from ..graphmodel.names import suggestion
    from ..output.files import write_file

    found = examples()
    if name is None:
        emit(found, as_json, output)
    elif (text := found.texts.get(name.removesuffix(".sjn"))) is None:
        hint = suggestion(name, found.texts, "`sojourn examples` lists them")
        raise fault(f"there is no bundled example named {name}", hint=hint)
    else:
        if output:
            write_file(output, text)
        if as_json:
            say(json.dumps({"title": found.titles[name.removesuffix(".sjn")], "text": text}, indent=2))
        elif not output:
            say(text.rstrip("\n"))
