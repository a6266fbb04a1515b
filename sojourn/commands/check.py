"""`sojourn check`."""

import sys

import typer

from .console import emit, say
from .options import JsonOption, ModelArgument, SetOption, assignments


def command(source: ModelArgument, settings: SetOption = None, as_json: JsonOption = False) -> None:
    """Every fault and warning in a model, each with its position."""
    from ..api.check import check

    findings = check(source, assignments(settings))
    if as_json:
        emit(findings, as_json=True)
    else:
        for message in findings.messages:
            print(message, file=sys.stderr)
        if findings.model:
            s, warnings = findings.model.structure, len(findings.messages)
            counts = (s.size, "state"), (len(s.positions) or len(s.source), "transition"), (warnings, "warning")
            say(f"{source}: no faults; " + ", ".join(f"{n} {word}{'s' * (n != 1)}" for n, word in counts))
    if not findings.ok:
        raise typer.Exit(1)
