"""`sojourn simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from .console import emit, progress
from .options import (
    ClusterOption,
    JobsOption,
    JsonOption,
    MeasureOption,
    ModelArgument,
    PlotLanguage,
    PlotOutput,
    SetOption,
    check_output,
    open_model,
)


def command(
    source: ModelArgument,
    time: Annotated[float, typer.Option("--time", metavar="T", help="The time to simulate, in all.")],
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The same seed gives the same run.")] = 0,
    settings: SetOption = None,
    measures: MeasureOption = None,
    log: Annotated[Path | None, typer.Option("--log", metavar="FILE", help="Save a fleet's event log as CSV.")] = None,
    counts: Annotated[
        Path | None, typer.Option("--counts", metavar="FILE", help="Save a fleet's table of counts as CSV.")
    ] = None,
    units: Annotated[
        int, typer.Option("--units", metavar="N", min=1, max=1_000_000, help="The units that share the fleet's time.")
    ] = 10,
    record: Annotated[
        list[str] | None,
        typer.Option("--record", metavar="SET", help="Record this set, not the checks and repairs. Repeatable."),
    ] = None,
    jobs: JobsOption = 1,
    cluster: ClusterOption = None,
    as_json: JsonOption = False,
    output: PlotOutput = None,
    lang: PlotLanguage = None,
) -> None:
    """Check the exact figures by simulation, invent a fleet's records, or draw one run as a timeline."""
    from ..api.simulate import Simulation, recorded_sets, simulate
    from ..graphmodel import SojournError
    from ..output.result import PICTURE_FORMATS

    check_output(output, Simulation.formats)
    for path in (log, counts):
        check_output(path, ("csv",))
    if record and not log and not counts:
        raise typer.BadParameter("it needs --log or --counts", param_hint="--record")
    paths = [path.resolve() for path in (log, counts, output) if path]
    if len(set(paths)) < len(paths):
        raise typer.BadParameter("--log, --counts and --output each need a file of their own")
    if lost := [path for path in paths if not path.parent.is_dir()]:  # before any of the files is replaced
        raise SojournError(f"cannot write {lost[0]}: its folder does not exist")
    model = open_model(source, settings)
    recorded_sets(model, record)  # a wrong name is refused before the long work
    with progress("simulating") as report:
        result = simulate(model, time, measures, seed=seed, jobs=jobs, cluster=cluster, lang=lang, progress=report)
    for path, save in ((log, result.save_log), (counts, result.save_counts)):
        if path:
            with progress(f"writing {path.name}") as report:
                save(path, units=units, record=record, progress=report)
    if output and output.suffix.lower()[1:] in PICTURE_FORMATS:  # the picture does not hold the figures
        result.save(output)
        output = None
    emit(result, as_json, output)
