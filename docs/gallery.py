"""Redraws the pictures of the gallery and writes its page: python docs/gallery.py"""

import re
import tempfile
from pathlib import Path

import sojourn

DOCS = Path(__file__).parent
OPENING = """# Gallery

Every picture here is what the command under it writes, with no change by hand. [Diagrams](diagrams.md) explains
the options. `python docs/gallery.py` redraws the pictures and writes this page.
"""

# The picture's name, its heading, the example, and the options of `draw`.
OPTIONS = [
    ("legend", "A legend, and U and V", "periodic-checks", {"legend": True, "groups": "uv"}),
    ("numbers", "Numbers in the states", "field-monitoring", {"states": "numbers", "width": 85}),
    ("classes", "Communicating classes", "two-fates", {"groups": "classes"}),
    ("slide", "For a slide", "proof-test-1oo2", {"edges": "values", "shares": True, "colour": True, "font": "sans"}),
    ("elided", "A long family, elided", "k-out-of-n", {"elide": 1, "direction": "right"}),
]
IDEF3 = [
    ("ostn", "Object states", "terminal-diagnosis", {"style": "ostn"}),
    ("pfdd", "The same process as a flow", "terminal-diagnosis", {"style": "pfdd"}),
    ("pfdd", "A flow written by hand", "terminal-procedure", {"style": "pfdd"}),
    ("pfdd", "A flow derived from a model without activities", "hidden-failures", {"style": "pfdd"}),
]
# Pictures of models that other pages write out: the page, the model's file name there, and the picture's name.
WRITTEN = [
    ("../README.md", "pump.sjn", "pump"),
    ("tutorial.md", "pump.sjn", "tutorial-pump"),
    ("tutorial.md", "fallible.sjn", "tutorial-fallible"),
]


def entry(name, heading, picture, command):
    picture.save(DOCS / "images" / f"{name}.svg")
    return f"\n### {heading}\n\n![{heading}](images/{name}.svg)\n\n```sh\nsojourn {command} -o {name}.svg\n```\n"


def drawing(suffix, heading, example, options):
    flags = [f"--{name}" if value is True else f"--{name} {value}" for name, value in options.items()]
    name = f"{example}-{suffix}" if suffix else example
    return entry(name, heading, sojourn.draw(sojourn.load(example), **options), " ".join(["draw", example, *flags]))


def main():
    (DOCS / "images").mkdir(exist_ok=True)
    titles = sojourn.examples().titles
    plain = [("", title, name, {}) for name, title in titles.items() if not sojourn.load(name).processes]
    page = OPENING
    for heading, pictures in (("The bundled examples", plain), ("Options", OPTIONS), ("IDEF3", IDEF3)):
        page += f"\n## {heading}\n" + "".join(drawing(*picture) for picture in pictures)
    risks = sojourn.risk(sojourn.load("terminal-diagnosis"))
    page += "\n## Risk\n" + entry("terminal-diagnosis-risk", "The risk plane", risks, "risk terminal-diagnosis")
    (DOCS / "gallery.md").write_text(page, "utf-8", newline="\n")
    for source, file, name in WRITTEN:
        with tempfile.TemporaryDirectory() as folder:
            for saved, text in re.findall(r"```sjn (\S+)\n(.*?)```", (DOCS / source).read_text("utf-8"), re.S):
                Path(folder, saved).write_text(text, "utf-8")
            sojourn.draw(sojourn.load(Path(folder, file))).save(DOCS / "images" / f"{name}.svg")
    changes = sojourn.compare(sojourn.load("periodic-checks"), sojourn.load("random-period"))
    changes.save(DOCS / "images" / "fixed-against-random.svg")


if __name__ == "__main__":
    main()
