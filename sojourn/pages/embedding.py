"""Pictures and formulas, made fit to stand in one page with others."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from html import escape

from markupsafe import Markup

_MILLIMETRES = {"mm": 1, "pt": 25.4 / 72, "": 25.4 / 96}
_REFERENCE = re.compile(r"^(#|url\(#)([^)]+)")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _parsed(markup: str) -> ET.Element:
    """The tree without namespaces, which HTML does not use."""
    root = ET.fromstring(_UNPRINTABLE.sub(" ", markup))
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
        node.attrib = {name.rpartition("}")[2]: value for name, value in node.attrib.items()}
    return root


def inline_svg(svg: str, prefix: str, label: str) -> tuple[Markup, float]:
    """The picture with ids of its own and no style sheet, and its width in millimetres."""
    root, ids = _parsed(svg), dict[str, str]()

    def renamed(found: re.Match[str]) -> str:
        return found[1] + ids.setdefault(found[2], f"{prefix}-{len(ids)}")

    for node in root.iter():
        node[:] = [child for child in node if child.tag not in ("style", "metadata")]
        for name in ("href", "clip-path", "mask"):
            if name in node.attrib:
                node.set(name, _REFERENCE.sub(renamed, node.attrib[name]))
        if "d" in node.attrib:
            node.set("d", re.sub(r"(\.\d\d)\d+", r"\1", " ".join(node.attrib["d"].split())))
        if node.tag != "text":
            node.text = node.text if node.text and node.text.strip() else None
            node.tail = None
    for node in root.iter():
        if "url(#" in node.get("style", ""):  # a hatched fill
            node.set("style", re.sub(r"(url\(#)([^)]+)", renamed, node.attrib["style"]))
    for node in root.iter():
        if (name := node.attrib.pop("id", "")) in ids:
            node.set("id", ids[name])
    size = re.fullmatch(r"([\d.]+)(mm|pt|)", root.attrib.pop("width"))
    assert size
    root.attrib.pop("height")
    root.attrib |= {"role": "img", "aria-label": label}
    if "<style" in svg:  # matplotlib's one rule, which would reach every other picture in the page
        root.set("stroke-linejoin", "round")
    return Markup(ET.tostring(root, encoding="unicode")), float(size[1]) * _MILLIMETRES[size[2]]


def math_width(mathml: str) -> float:
    """A generous guess at the width in ems, so that a style sheet can shrink a formula to its column."""
    return _width(_parsed(mathml))


def _width(node: ET.Element) -> float:
    if node.tag == "mtable":
        rows = [[_width(cell) for cell in row] for row in node]
        return sum(max(row[j] for row in rows if j < len(row)) for j in range(max(map(len, rows), default=0)))
    parts, style, text = [_width(child) for child in node], node.get("style", ""), node.text or ""
    if node.tag == "mfrac":
        return max(parts) + 0.25
    if node.tag in ("msub", "msup", "msubsup"):
        return parts[0] + 0.75 * max(parts[1:]) + 0.05
    if node.tag == "mrow" and len(node) and node[0].text == "−":  # a sign, with no space around it
        return sum(parts) - 0.5
    if node.tag == "mo":
        return 0.5 if text in "()[]|/," else 1.3
    if node.tag == "mspace":
        return float(node.get("width", "0").removesuffix("em"))
    letters = sum(0.75 if c.isupper() else 0.28 if c in ".,il()[]" else 1 if c > "\u2e80" else 0.54 for c in text)
    padding = re.search(r"padding:\S+ ([\d.]+)em", style)
    more = 2 * float(padding[1]) if padding else float(node.tag == "msqrt")
    return letters * (0.8 if "font-size:80%" in style else 1) + sum(parts) + more


def least_width(cells: Iterable[Markup]) -> float:
    """The same for a column of a table, which can be as narrow as its longest word."""
    lengths = (
        6 if 'class="bar"' in cell else max(map(len, cell.replace(Markup("<br>"), " ").striptags().split()), default=0)
        for cell in cells
    )
    return 1.2 + 0.65 * max(lengths)


def plain_text(text: str) -> str:
    """Users' text without the control characters that HTML cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def framed(page: str) -> str:
    """A whole page inside a notebook, where its style sheet must not reach the other cells."""
    style = "width:100%;height:80vh;border:1px solid #ccc"
    return f'<iframe sandbox="" title="Sojourn" style="{style}" srcdoc="{escape(page)}"></iframe>'
