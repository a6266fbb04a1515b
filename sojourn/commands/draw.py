"""`sojourn draw`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .console import note, say
from .options import ModelArgument, SetOption, open_model


def _shown(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="What is shown")


def _look(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="How it looks")


def command(
    source: ModelArgument,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save as .svg, .pdf, .png, .tex or .dot. Repeatable."),
    ] = None,
    settings: SetOption = None,
    style: Annotated[
        Literal["state", "ostn", "pfdd"], typer.Option(help="A state diagram, or one of the two views of IDEF3.")
    ] = "state",
    places: Annotated[bool, typer.Option("--places", help="Print the layout as `place` lines.")] = False,
    edges: Annotated[Literal["symbols", "values", "none"], _shown(help="What stands on the arrows.")] = "symbols",
    states: Annotated[
        Literal["auto", "names", "numbers"], _shown(help="What stands in the circles; auto is names if they fit.")
    ] = "auto",
    legend: Annotated[bool, _shown("--legend", help="Add a key to the styles, states and parameters.")] = False,
    groups: Annotated[
        Literal["uv", "classes"] | None, _shown(help="Enclose U and V, or the communicating classes.")
    ] = None,
    shares: Annotated[bool, _shown("--shares", help="Write each state's long-run share of time in it.")] = False,
    elide: Annotated[int | None, _shown(metavar="N", help="Keep N states at each end of a family.")] = None,
    hide_below: Annotated[float | None, _shown(metavar="X", help="Leave out smaller rates and probabilities.")] = None,
    process: Annotated[
        str | None, _shown(metavar="TITLE", help="The process to draw: its title, its number, or `derived`.")
    ] = None,
    frame: Annotated[bool | None, _shown("--frame/--no-frame", help="Draw IDEF3's kit frame, or leave it out.")] = None,
    direction: Annotated[Literal["right", "down", "left", "up"] | None, _look(help="Where the flow runs.")] = None,
    font: Annotated[str, _look(metavar="NAME", help="serif, sans, an installed family or a font file.")] = "serif",
    lang: Annotated[Literal["en", "ru"] | None, _look(help="The language of the key's own words.")] = None,
    width: Annotated[float | None, _look(metavar="MM", help="The width in millimetres.")] = None,
    dpi: Annotated[float, _look(metavar="N", help="Dots per inch of a PNG.")] = 300,
    colour: Annotated[bool, _look("--colour", "--color", help="Use colours that are safe for all readers.")] = False,
    fragment: Annotated[bool, _look("--fragment", help="Write TikZ without a document around it.")] = False,
) -> None:
    """The state diagram or an IDEF3 view, ready for a journal."""
    from ..api.draw import Diagram, draw
    from ..graphmodel import UsageError
    from ..output.files import format_of, write_file

    if not outputs and not places:
        raise UsageError("name the file to draw in, such as -o figure.svg")
    if places and style == "pfdd":
        raise UsageError("--places applies to states, and a process flow has none")
    formats = {path: format_of(path, Diagram.formats) for path in outputs or ()}
    diagram = draw(
        open_model(source, settings), style=style, edges=edges, states=states, legend=legend, groups=groups,
        shares=shares, elide=elide, hide_below=hide_below, process=process, frame=frame, direction=direction,
        font=font, lang=lang, width=width, dpi=dpi, colour=colour, fragment=fragment,
    )  # fmt: skip
    for path, content in [(path, diagram.render(format)) for path, format in formats.items()]:
        write_file(path, content)
    if places:
        say("\n".join(f"place {name} ({x:g}, {y:g})" for name, (x, y) in diagram.places.items()))
    note([*diagram.notes, *(text for format in dict.fromkeys(formats.values()) for text in diagram._cautions(format))])
