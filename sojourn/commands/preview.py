"""`sojourn preview`."""

import sys
from typing import Annotated

import typer

from .console import note, say
from .options import MeasureOption, ModelArgument, SetOption, assignments
from .report import LanguageOption, TimeLimitOption


def command(
    source: ModelArgument,
    settings: SetOption = None,
    measures: MeasureOption = None,
    lang: LanguageOption = "en",
    port: Annotated[
        int | None,
        typer.Option("--port", metavar="N", min=0, max=65535, help="0 is any free port. Default: 8765, if it is free."),
    ] = None,
    browser: Annotated[
        bool | None,
        typer.Option("--browser/--no-browser", help="Open the page. Default: when run in a terminal."),
    ] = None,
    time_limit: TimeLimitOption = 20.0,
) -> None:
    """The report as a live page with sliders, redrawn whenever the file is saved."""
    from ..api.preview import preview

    opening = sys.stdout.isatty() if browser is None else browser
    with preview(
        source, assignments(settings), measures=measures, lang=lang, port=port, browser=opening,
        time_limit=time_limit,
    ) as running:  # fmt: skip
        say(running.url)
        note(["open that address in a browser; Ctrl-C stops the preview"])
        running.wait()
