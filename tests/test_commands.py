import json
import os
import queue
import subprocess
import sys
from pathlib import Path

import pytest

import sojourn
from sojourn.commands import COMMANDS, console

PUMP = "unit hour\nstate Up up\nstate Down down\nUp -> Down rate 1e-7\nDown -> Up rate 1\n"
NAMES = [name for names in COMMANDS.values() for name in names]


def program(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", "sojourn", *arguments], stdout=subprocess.PIPE, **options)


def test_the_table_gives_units_meanings_and_enough_digits(cli):
    Path("m.sjn").write_text(PUMP)
    lines = {line.split()[0]: line for line in cli("solve", "m.sjn").out.splitlines() if line}
    assert "0.9999999 " in lines["availability"]
    assert "checks and maintenance left out" in lines["availability"]
    assert " hour " in lines["cycle_time"]


def test_json_has_null_for_what_is_undefined(cli):
    found = cli("solve", "two-fates", "--json").json
    assert found["states"]["Scrap"]["mean_sojourn"] is None
    assert "states" not in cli("solve", "two-fates", "--json", "--summary").json


def test_set_and_measure(cli):
    found = cli("solve", "periodic-checks", "--set", "T=2*25", "--measure", "check_frequency", "--json").json
    assert found["measures"] == {"check_frequency": pytest.approx(0.02)}


@pytest.mark.parametrize(
    "arguments, status, words",
    [
        (["absent.sjn"], 1, "no file"),
        (["periodic-checks", "--set", "beta=2"], 1, "beta = 2"),
        (["periodic-checks", "--set", "bета=0"], 2, "no parameter"),
        (["periodic-checks", "--set", "beta"], 2, "NAME=VALUE"),
        (["periodic-checks", "--measure", "availabilty"], 2, "did you mean availability"),
        (["periodic-checks", "-o", "absent/out.csv"], 1, "folder does not exist"),
    ],
)
def test_exit_status(cli, arguments, status, words):
    outcome = cli("solve", *arguments)
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err


def test_a_failure_leaves_the_output_file(cli):
    Path("out.csv").write_text("kept")
    assert cli("solve", "periodic-checks", "--set", "beta=2", "-o", "out.csv").status == 1
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out.csv", "kept")]


def test_check_warns(cli):
    Path("m.sjn").write_text(PUMP + "param spare = 1\nstate Island\nDown -> Up rate 2\n")
    messages = cli("check", "m.sjn", "--json").json["messages"]
    assert [(m["line"], m["severity"]) for m in messages] == [(6, "warning"), (7, "warning"), (8, "warning")]
    assert all(word in m["text"] for word, m in zip(("unused", "unreachable", "twice"), messages))


@pytest.mark.parametrize("name", sojourn.examples().texts)
def test_a_printed_example_is_a_clean_model(cli, name):
    Path("copy.sjn").write_text(cli("examples", name).out, "utf-8")
    assert cli("check", "copy.sjn", "--json").json["messages"] == []


@pytest.mark.parametrize("name", NAMES)
def test_each_command_has_help_and_a_function(cli, name):
    outcome = cli(name, "--help")
    assert outcome.status == 0
    assert name == "examples" or "set" in outcome.out
    assert getattr(sojourn, name).__doc__


@pytest.mark.parametrize("encoding", ["ascii", "cp866"])
def test_a_console_that_is_not_utf8(encoding):
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    with program("solve", "cyrillic-names", env=environment) as text:
        assert "lambda = " in text.stdout.read().decode(encoding)
    with program("solve", "cyrillic-names", "--json", env=environment) as data:
        assert "λ" in json.load(data.stdout)["parameters"]


def test_a_pipe_that_closes_early():
    with program("solve", "k-out-of-n", "--set", "n=3000", "--set", "lambda=1e-4", stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


def test_long_work_says_that_it_goes_on(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(console, "_PATIENT_SECONDS", 0.01)
    monkeypatch.setattr(console, "print", lambda text, **_: lines.put(text), raising=False)
    with console.reassuring("solve"):
        said = [lines.get(timeout=60) for _ in range(3)]
    assert said == [f"solve: still working after {wait} s; Ctrl-C stops it" for wait in (0.01, 0.02, 0.04)]
