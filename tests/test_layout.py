import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sojourn

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("folder", ["graphmodel", "dsl", "solvers", "diagrams"])
def test_a_layer_imports_only_the_model(folder):
    outside = set()
    for path in (ROOT / folder).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts) - 1
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.level > depth or str(node.module).startswith("sojourn")):
                outside.add(str(node.module).split(".")[0])
    assert outside == {"graphmodel"} - {folder}


def test_every_public_name_exists():
    assert all(getattr(sojourn, name).__name__ == name for name in sojourn.__all__)


def test_a_small_solve_loads_no_heavy_library():
    script = "import sys; from sojourn.commands import run; run(['solve', 'periodic-checks']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "sympy", "matplotlib", "pygraphviz", "rich", "pandas"} & set(loaded)
