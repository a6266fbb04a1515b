import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from platformdirs import user_cache_path

ROOT = Path(__file__).parent.parent
FOLDERS = ("sojourn", "dsl", "graphmodel", "solvers", "diagrams")


def test_the_wheel_is_complete_and_runs_outside_the_checkout(tmp_path, monkeypatch):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(site)
    assert packed == {name if name.startswith("sojourn/") else f"sojourn/{name}" for name in wanted}

    (site / "sojourn" / "dsl" / "__pycache__").mkdir()  # as pip does
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))  # the second run reads the parser's saved tables
    script = (
        "import sojourn as s; m = s.load('random-period'); s.draw(m).save('m.svg'); print(s.dsl.__file__, s.solve(m))"
    )
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}, "text": True}
    first, second = (subprocess.check_output([sys.executable, "-c", script], **options) for _ in range(2))
    assert first == second
    assert first.startswith(str(site))
    assert "unavailability" in first
    assert list(user_cache_path("sojourn", appauthor=False).glob("*.tables"))
    assert {
        path.relative_to(site).as_posix() for path in (site / "sojourn").rglob("*.*") if path.suffix != ".pyc"
    } == packed
    assert "<svg" in (tmp_path / "m.svg").read_text("utf-8")
