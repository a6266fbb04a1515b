"""What a release has made public stays. Run this file to add what is new to surface.txt."""

import inspect
from pathlib import Path

import typer

import sojourn
from sojourn.commands import application

RECORD = Path(__file__).with_name("surface.txt")
MODEL = ("title", "unit", "states", "parameters", "graph", "partition", "with_parameters")


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if not argument.name.startswith("_") and argument.name != "self":
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            yield f"{name}({'*' if argument.kind == argument.KEYWORD_ONLY else place}: {argument.name}{default})"


def surface():
    for name in sojourn.__all__:
        item = getattr(sojourn, name)
        yield name
        if inspect.isfunction(item):
            yield from arguments(name, item)
        elif not issubclass(item, Exception):
            members = {*vars(item), *getattr(item, "__dataclass_fields__", ())}
            for member in members & set(MODEL) if item is sojourn.Model else members:
                if not member.startswith("_") and member not in ("tables", "heading", "formats"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(method := getattr(item, member, None)):
                        yield from arguments(f"{name}.{member}", method)
    for name, command in typer.main.get_command(application()).commands.items():
        flags = [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]
        yield from (f"sojourn {name} {flag}" for flag in flags if flag.startswith("-"))


def test_nothing_public_is_lost_or_added_unrecorded():
    assert set(surface()) == set(RECORD.read_text("utf-8").splitlines())


if __name__ == "__main__":
    lines = {*surface(), *(RECORD.read_text("utf-8").splitlines() if RECORD.exists() else ())}
    RECORD.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8", newline="\n")
