"""The reference values in cases/expected.json, through the commands, on the bundled examples."""

import json
import shutil
from pathlib import Path

import pytest

import sojourn

FOLDER = Path(__file__).parent / "cases"
CASES = [case for cases in json.loads((FOLDER / "expected.json").read_text("utf-8")).values() for case in cases]


def leaves(data, path=()):
    if not isinstance(data, dict | list):
        return {path: data}
    items = data.items() if isinstance(data, dict) else enumerate(data)
    return {key: leaf for name, item in items for key, leaf in leaves(item, (*path, name)).items()}


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["args"]))
def test_case(cli, case):
    shutil.copytree(FOLDER / "faulty", "faulty")
    shutil.copy(Path(sojourn.__file__).parent / "examples" / "field-counts.csv", ".")
    outcome = cli(*case["args"])
    if "error" in case:
        assert outcome.status == 1
        assert [word for word in case["error"] if word not in outcome.err] == []
    else:
        wanted, found = leaves(case["json"]), leaves(outcome.json)
        for path, value in wanted.items():
            if isinstance(value, int | float):
                value = pytest.approx(value, rel=case.get("rtol", 1e-9), abs=case.get("atol", 0))
            assert found[path] == value, path
