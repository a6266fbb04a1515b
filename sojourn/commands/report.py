"""`sojourn report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from .console import emit, progress
from .options import MeasureOption, ModelArgument, SetOption, check_output, open_model

LanguageOption = Annotated[Literal["en", "ru"], typer.Option("--lang", help="The language of the page.")]
TimeLimitOption = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="Leave out a part that takes longer than this.")
]


def command(
    source: ModelArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write (.html).")],
    settings: SetOption = None,
    measures: MeasureOption = None,
    lang: LanguageOption = "en",
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The seed of the simulated run.")] = 0,
    time_limit: TimeLimitOption = 20.0,
) -> None:
    """One HTML page that teaches the model: diagram, matrices, formulas, measures and plots."""
    from ..api.report import Report, report

    check_output(output, Report.formats)
    model = open_model(source, settings)
    with progress("report") as update:
        page = report(model, measures, lang=lang, seed=seed, time_limit=time_limit, progress=update)
    emit(page, output=output)
