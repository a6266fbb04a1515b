import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sojourn

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("folder", ["graphmodel", "dsl", "solvers", "diagrams"])
def test_a_layer_imports_only_the_model(folder):
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / folder).glob("*.py")]
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    assert {(node.module or "").split(".")[0] for node in imports if node.level > 1} <= {"graphmodel"}
    assert not [node for node in imports if node.level == 0 and node.module.startswith("sojourn")]


def test_every_public_name_exists():
    assert all(getattr(sojourn, name).__name__ == name for name in sojourn.__all__)


def test_a_small_solve_loads_no_heavy_library():
    script = "import sys; from sojourn.commands import run; run(['solve', 'periodic-checks']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "sympy", "matplotlib", "pygraphviz", "rich", "pandas"} & set(loaded)
