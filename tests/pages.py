"""What the tests of the report and of the preview share: a page as a tree, and a browser."""

import shutil
from contextlib import contextmanager
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest

PUMP = """model "A pump"
unit hour
param lambda = 0.001 "failure rate"
param mu = 0.1
state Up up
state Down down
Up -> Down rate lambda
Down -> Up rate mu
"""
VOID = ("meta", "link", "br", "input")


class Tree(HTMLParser):
    """Fails on a tag that closes another than the last one opened."""

    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, {name: value or "" for name, value in attrs})
        if tag in VOID:
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def tree(html):
    parser = Tree()
    parser.feed(f"<all>{html}</all>")
    return parser.builder.close()


def text(node):
    return " ".join("".join(node.itertext()).split())


def value(node):
    """The figure in an element, such as 1.5×10⁻⁷."""
    return float(text(node).split()[0].replace("×10", "e").replace("−", "-"))


@contextmanager
def browser_page(**options):
    api, chromium = pytest.importorskip("playwright.sync_api"), shutil.which("chromium")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page, errors = browser.new_page(**options), []
        page.on("pageerror", lambda error: errors.append(error))
        page.set_default_timeout(90_000)
        api.expect.set_options(timeout=90_000)
        yield page, api.expect
        browser.close()
    assert errors == []
