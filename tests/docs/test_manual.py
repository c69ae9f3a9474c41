"""The manual's examples run, its links lead somewhere, and its tables are true."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from backlight_host.board import load_board, parse_board
from backlight_host.cli import app, main
from backlight_host.sim.run import play
from backlight_host.sim.scenario import parse_scenario
from rigs.lockstep import lockstep, plug_in  # noqa: F401
from rigs.served import backlight  # noqa: F401
from rigs.simulated import Rig, simulate

from docs import fault_tables

ROOT = Path(__file__).parents[2]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
NEED_A_BOARD = (
    "flash status on off brightness scan clear locate calibrate log monitor record "
    "selftest serve report"
)


def examples(language):
    return [
        pytest.param(block, id=path.name)
        for path, text in PAGES.items()
        for block in re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)
    ]


def page(name):
    return PAGES[ROOT / "docs" / name]


@pytest.mark.parametrize("block", examples("sh"))
def test_shell_examples_run(block, tmp_path, monkeypatch, capsys):
    """In an empty folder, but for the two files that the manual has its reader make."""
    if "-o tv.toml" not in block:
        shutil.copy(ROOT / "boards/bd9470a-pico.toml", tmp_path / "tv.toml")
    rows = (f"{n}e-6,{3.3 * (n % 5000 < 2000)},3.3,40" for n in range(0, 40_000, 2))
    (tmp_path / "scope.csv").write_text("\n".join(["Time [s],CH1,CH2,CH3", *rows]))
    monkeypatch.chdir(tmp_path)
    targets = re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text())
    for line in block.replace("\\\n", "").splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program in ("backlight", "make", "pip", "mpremote")
        if program == "make":
            assert words[0] in targets
        elif program == "backlight":
            if words[0] in NEED_A_BOARD.split():
                words.append("--help")
            monkeypatch.setattr(sys, "argv", [program, *words])
            with pytest.raises(SystemExit) as stop:
                main()
            assert not stop.value.code, capsys.readouterr()


def test_the_guide_leads_from_a_blank_board_to_a_lit_and_calibrated_panel(
    plug_in, backlight, tmp_path, monkeypatch  # noqa: F811
):
    monkeypatch.chdir(tmp_path)
    guide = page("getting-started.md").partition("## Using Thonny")[0]
    for line in re.findall(r"(?m)^backlight (.*)", guide):
        if line.startswith("flash"):
            rig = plug_in(load_board("tv.toml"), {})
        outcome = backlight(*line.split())
        assert outcome.status == 0, (line, outcome)
    status, board = rig.status(), rig.board
    assert (status["state"], status["calibration"], rig.log()) == ("on", "done", [])
    for wired in (board.pins.enable, *board.pins.pwm, board.taps.ovp.pin):
        assert f"| GP{wired} (pin" in guide
    assert f"{board.taps.ovp.top / 1000:g} kΩ" in guide


def test_the_short_board_file_is_whole():
    (text,) = re.findall(r"(?s)```toml\n(.*?)```", page("any-driver.md"))
    assert simulate(parse_board(text), "0 on 50%; 2s end").circuit.lit == [1]


@pytest.mark.parametrize("block", examples("python"))
def test_repl_examples_run(block):
    rig = Rig("bd9470a-pico")
    for line in block.splitlines():
        rig.interpreter.execute(line)
        rig.run(0.1)
    assert (rig.records, rig.finish()) == ([], [])


@pytest.mark.parametrize("block", examples("scenario"))
def test_scenario_examples_run(block):
    rig = Rig("bd9470a-tv")
    result = play(rig, parse_scenario(block, rig.board))
    assert (result.final["state"], result.violations) == ("on", [])


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#:]+)(?:#([^)]+))?\)", PAGES[path]):
        assert (path.parent / target).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (path.parent / target).read_text())
            slugs = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [slug.replace(" ", "-") for slug in slugs]


@pytest.mark.parametrize("board", fault_tables.BOARDS)
def test_the_fault_tables_are_true(board):
    assert fault_tables.table(board) in page("fault-tables.md"), "run `make docs`"


def test_every_command_and_every_page_is_listed():
    for command in app.registered_commands:
        assert f"| `{command.callback.__name__}` |" in page("commands.md")
    for path in ROOT.glob("docs/*.md"):
        assert f"(docs/{path.name})" in PAGES[ROOT / "README.md"]


def test_every_key_and_blink_code_is_explained():
    rig = simulate("bd9470a-tv", "0 on 50%; 1s inject led-open; 3s end")
    assert all(f"`{key}`" in page("repl.md") for key in rig.bl.status())
    assert all(f"`{key}`" in page("log.md") for key in rig.bl.log(trace=True)[0])
    for code, cause in enumerate(rig.firmware("inputs.mainboard").BLINK_CODES, 1):
        assert f"| {code} | `{cause}` |" in page("faults.md")
