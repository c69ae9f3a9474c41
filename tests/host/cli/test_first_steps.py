"""What someone meets first: the release, the example boards, the port and the demo."""

import json
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_version_is_the_projects(backlight):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    outcome = backlight("--version")
    assert (outcome.status, outcome.out) == (0, f"backlight {project['version']}\n")


def test_boards_lists_every_example(backlight):
    listed = {line.partition(" ")[0] for line in backlight("boards").out.splitlines()}
    assert listed > {path.stem for path in ROOT.glob("boards/*.toml")}


def test_a_board_is_printed_or_copied_but_never_over_a_file(backlight):
    text = (ROOT / "boards/sc442-pico.toml").read_text()
    assert backlight("boards", "SC442-pico.toml").out == text
    assert backlight("boards", "sc442-pico", "-o", "tv.toml").status == 0
    outcome = backlight("boards", "bd9470a-pico", "-o", "tv.toml")
    assert (outcome.status, "exists already" in outcome.err) == (2, True)
    assert Path("tv.toml").read_text() == text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["boards", "sc422-pico", "-o", "tv.toml"], "Did you mean sc442-pico?"),
        (["boards", "../pyproject"], "is not an example board"),
        (["boards", "-o", "tv.toml"], "needs the name"),
        (["sim", "sc442-pico", "0 on; 1s of"], "scenario:2: of is not an event"),
        (["sim", "sc442-pico", "on 60%"], "has no time"),
        (["sim", "sc442-pico", "2 strings.txt"], "No such file"),
    ],
)
def test_a_slip_is_explained_and_writes_nothing(backlight, arguments, message):
    outcome = backlight(*arguments)
    assert (outcome.status, message in outcome.err) == (2, True)
    assert list(Path().iterdir()) == []


def test_a_scenario_on_the_command_line_runs_as_it_does_from_a_file(backlight):
    Path("0 off").write_text("0 on 60%\n0.5s brightness 20%\n0.8s end")
    from_file, inline = (
        backlight("sim", "sc442-pico", scenario, "--json").out
        for scenario in ("0 off", "0 on 60%; 0.5s brightness 20%; 0.8s end")
    )
    assert (inline, json.loads(inline)["final"]["brightness"]) == (from_file, 20)


def test_the_example_in_the_help_runs(backlight):
    example = re.search(r"(?m)^ +backlight (sim .*)", backlight("sim", "--help").out)
    assert "Strings lit: 1, 2, 4, 5, 6" in backlight(*shlex.split(example[1])).out


def test_the_port_is_the_option_or_else_the_variable(backlight, monkeypatch):
    monkeypatch.setenv("BACKLIGHT_PORT", "unplugged")
    by_variable = backlight("status").err
    assert by_variable.startswith("unplugged: no such device")
    assert "BACKLIGHT_PORT" in by_variable
    by_option = backlight("status", "--port", "other").err
    assert (by_option[:6], "BACKLIGHT_PORT" in by_option) == ("other:", False)
    monkeypatch.setenv("BACKLIGHT_PORT", "")
    assert backlight("status").err.startswith("No board found")


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_a_first_make_demo_shows_no_command_lines():
    for name in ("Makefile", "pyproject.toml", "requirements-dev.txt"):
        shutil.copy(ROOT / name, name)
    Path(".venv/bin").mkdir(parents=True)
    for name, script in {"pip": "true", "backlight": "echo the story"}.items():
        Path(".venv/bin", name).write_text(f"#!/bin/sh\n{script}\n")
        Path(".venv/bin", name).chmod(0o755)
    out = subprocess.check_output(["make", "demo", "PYTHON=true"], text=True)
    assert "the story" in out
    assert re.findall(r"\.venv/bin|-m venv|rm -rf|mkdir", out) == []
