"""Runs each page's examples from top to bottom, in an empty folder.

A block opened with a language and a file name is saved under that name. In a `console` block each
`$ sojourn` line is run, and every line under it must be in its output. A `python` block is executed.
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.M | re.S)


def squeezed(text):
    return " ".join(text.split())


def run_console(cli, text):
    for part in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.M)[1:]:
        command, *lines = part.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        outcome = cli(*arguments)
        status = re.search(r"# exit (\d)", command)
        assert (program, outcome.status) == ("sojourn", int(status[1]) if status else 0), outcome.err
        printed = squeezed(outcome.out + outcome.err)
        assert [line for line in lines if line.strip() != "..." and squeezed(line) not in printed] == [], printed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(cli, page):
    names = {"__name__": "example"}
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "console":
            run_console(cli, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)


def test_links_lead_somewhere():
    prose = {page: re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8"))) for page in PAGES}
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", prose[page])]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
    assert set(PAGES[1:]) <= {ROOT / link for page, link in links if page == PAGES[0]}
