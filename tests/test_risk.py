import math
from pathlib import Path

import pytest

import sojourn


def ring(a, b, c):
    """Three states whose shares are in the proportion of their stays."""
    states = "".join(f"state {name} lasts {stay}\n" for name, stay in zip("ABC", (a, b, c)))
    return sojourn.parse(f"{states}A -> B prob 1\nB -> C prob 1\nC -> A prob 1\nset AC = A, C\nset BC = B, C")


def test_the_papers_closed_form(cli):
    a1, a2, a3, a4, a5 = 0.6, 0.25, 0.05, 0.3, 0.7
    weights = (a2 + a3) * a4 * a5, a1 * a4 * a5, a1 * a2 * a4, a1 * a3 * a5
    ready, testing, deciding, stopped = (weight / sum(weights) for weight in weights)
    found = cli("risk", "terminal-diagnosis", "--json").json["risks"]
    for name, x, y in (("overload", testing, deciding), ("missed_goal", ready, stopped)):
        expected = {"x": x, "y": y, "sum": x + y, "distance": (x - y) / math.sqrt(2)}
        assert (found[name].pop("region"), found[name].pop("level")) == ("I", "low")
        assert found[name] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("stays", "sets", "region", "level"),
    [
        ((3, 2, 5), "A, B", "I", "low"), ((2, 3, 5), "A, B", "II", "low"), ((6, 1, 3), "A, B", "III", "uncertain"),
        ((1, 6, 3), "A, B", "IV", "uncertain"), ((2, 1, 7), "AC, BC", "V", "high"), ((1, 2, 7), "AC, BC", "VI", "high"),
        ((0.3, 0.1, 0.2), "BC, A", "I", "low"), ((0.3, 0.1, 0.2), "A, not A", "I", "low"),
    ],
)  # fmt: skip
def test_regions_and_their_borders(stays, sets, region, level):
    found = sojourn.risk(ring(*stays), [f"r = {sets}"]).risks["r"]
    assert (found.region, found.level) == (region, level)


def test_a_tiny_distance_between_overlapping_sets_keeps_its_digits():
    found = sojourn.risk(ring(1e-20, 3e-20, 1), ["r = AC, BC"]).risks["r"]
    assert (found.region, found.distance) == ("VI", pytest.approx(2e-20 / math.sqrt(2), rel=1e-9, abs=0))


def test_the_table_and_the_plots(cli):
    assert "x + y" in cli("risk", "terminal-diagnosis").out
    for format, start in (("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG"), ("csv", b"risk,")):
        assert cli("risk", "cyrillic-names", "--risk", "r = Р, not Н", "-o", f"a.{format}").status == 0
        assert Path(f"a.{format}").read_bytes().removeprefix(b"\xef\xbb\xbf").startswith(start)


def test_a_model_without_risks_is_told_how_to_get_one(cli):
    done = cli("risk", "two-fates")
    assert (done.status, "risk NAME = SET, SET" in done.err) == (1, True)
    assert "did you mean Working" in cli("risk", "two-fates", "--risk", "r = Workin, down").err
