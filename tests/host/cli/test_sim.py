"""`backlight sim` and `backlight faults`, as a user or a script runs them."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from backlight_host import bundled
from backlight_host.cli import main
from board_edits import edited

ROOT = Path(__file__).parents[3]
DEMO = ROOT / "tests" / "scenarios" / "open-string.txt"


@pytest.fixture
def backlight(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["backlight", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


def test_the_demo_tells_its_story_in_words_and_in_a_picture(backlight, tmp_path):
    status, out, _ = backlight(
        "sim", "bd9470a-pico", DEMO, "--plot", tmp_path / "a.png"
    )
    assert status == 0
    story = ["brightness 60%", "inject led-open 3", "FAIL", "led-open:", "degraded"]
    assert sorted(story, key=out.index) == story
    assert "Strings lit: 1, 2, 4, 5, 6" in out
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG"


def test_json_is_one_document_with_the_promised_keys(backlight):
    status, out, _ = backlight("sim", "bd9470a-pico", DEMO, "--json")
    result = json.loads(out)
    (fault,) = (event for event in result["events"] if event["kind"] == "fault")
    assert (fault["cause"], fault["suspects"]) == ("led-open", ["led-open"])
    assert fault["vout_peak"] == pytest.approx(3 * 16.4, rel=0.02)
    assert 2.5 + 0.328 < fault["t"] < 2.5 + 0.328 + 1
    assert (status, result["violations"]) == (0, [])
    assert (
        result["final"].items()
        >= {
            "state": "degraded",
            "cause": "led-open",
            "suspects": ["led-open"],
            "strings": [],
            "lit": [1, 2, 4, 5, 6],
        }.items()
    )


def test_a_run_is_repeatable_from_its_seed_and_differs_by_corner(backlight):
    def run(*options):
        return backlight("sim", "bd9470a-pico", DEMO, "--json", *options)[1]

    assert run("--seed", 7) == run("--seed", 7) != run("--seed", 8)
    assert run("--corner", "min") != run("--corner", "MAX")


@pytest.mark.parametrize("board", bundled.board_names())
def test_the_tour_is_clean_on_every_bundled_board(backlight, board):
    status, out, _ = backlight("sim", board, "--json")
    result = json.loads(out)
    assert (status, result["final"]["state"], result["log"]) == (0, "on", [])


def test_a_broken_rule_is_status_1(backlight, tmp_path, monkeypatch):
    from backlight_host.sim import bench

    settings = bench.device_settings

    def with_a_small_regulator_capacitor(board):
        return settings(board.with_parts(c_reg=0.1e-6))

    monkeypatch.setattr(bench, "device_settings", with_a_small_regulator_capacitor)
    status, out, _ = backlight("sim", "bd9470a-pico", "--json")
    assert status == 1
    assert [v["rule"] for v in json.loads(out)["violations"]] == ["short-drain"]


def test_the_vcd_holds_the_chips_pins_and_the_two_reals(backlight, tmp_path):
    backlight("sim", "ncs29001-pico", "--vcd", tmp_path / "a.vcd")
    head, _, body = (tmp_path / "a.vcd").read_text().partition("$enddefinitions")
    variables = {
        w[4]: w for line in head.splitlines() if (w := line.split())[0] == "$var"
    }
    wires = ["enable", "fail", "vsync", *(f"pwm{n}" for n in range(1, 7))]
    assert {variables[name][1] for name in wires} == {"wire"}
    assert variables["vout"][1] == variables["iled"][1] == "real"
    stby = [line[0] for line in body.splitlines() if line[1:] == variables["enable"][3]]
    assert "".join(stby) == "1010"  # at the chip, low runs


def test_the_plot_shows_scanning_close_up(backlight, tmp_path):
    scenario = DEMO.with_name("scanning.txt")
    assert (
        backlight("sim", "bd9470a-tv", scenario, "--plot", tmp_path / "a.svg")[0] == 0
    )
    picture = (tmp_path / "a.svg").read_text()
    assert all(name in picture for name in ("vsync", "pwm1", "pwm6", "Close-up"))


def test_a_boards_name_is_never_markup(backlight, tmp_path):
    name = r"[red]x[/b] $\frac$ :smile:"
    text = (bundled.BOARDS / "sc442-pico.toml").read_text()
    (tmp_path / "b.toml").write_text(text.replace('"SC442 monitor panel"', f"'{name}'"))
    status, out, _ = backlight("sim", tmp_path / "b.toml", "--plot", tmp_path / "a.png")
    assert (status, name in out) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bd9470-pico"], "Did you mean bd9470a-pico?"),
        (["sc442-pico", "nowhere.txt"], "nowhere.txt: No such file"),
        (["sc442-pico", "--vcd", "/nowhere/a.vcd"], "cannot be written"),
        (["sc442-pico", "--plot", "a.bmp2"], "cannot be written"),
        (["sc442-pico", "--corner", "worst"], "worst"),
    ],
)
def test_unusable_input_is_status_2_with_a_message(backlight, arguments, message):
    status, out, err = backlight("sim", *arguments)
    assert (status, out, message in err) == (2, "", True)


def test_an_event_that_the_board_cannot_do_is_status_2(backlight, tmp_path):
    (tmp_path / "s.txt").write_text("0 on\n1s locate")
    status, _, err = backlight("sim", "sc442-pico", tmp_path / "s.txt")
    assert (status, "`locate` at 1 s: locate needs" in err) == (2, True)


def test_faults_names_the_tap_that_would_show_an_unseen_fault(backlight, tmp_path):
    text = (bundled.BOARDS / "sc442-pico.toml").read_text()
    bare = text[: text.index("[taps.ovp]")] + text[text.index("[supply]") :]
    (tmp_path / "b.toml").write_text(bare)
    status, out, _ = backlight("faults", tmp_path / "b.toml", "--json")
    rows = {row["fault"]: row for row in json.loads(out)["faults"]}
    assert (status, rows["led-open"]["seen"]) == (0, False)
    assert rows["led-open"]["needs"] == "taps.ovp"
    assert rows["led-open"]["final_suspects"] == []
    best = json.loads(out)["best_tap"]
    assert (best["tap"], "led-open" in best["faults_shown"]) == ("taps.ovp", True)


def test_faults_ends_with_a_legend_and_advice_on_a_rough_board_too(backlight):
    status, out, _ = backlight("faults", "ncs29001-pico", "--rough", "--seed", 3)
    story = ["Rough", "Ends as", "led-ageing", "Outcome is", "most is taps.uvlo"]
    assert (status, sorted(story, key=out.index)) == (0, story)


def test_a_built_wheel_simulates_a_bundled_board_from_any_folder(tmp_path):
    source = tmp_path / "source"
    for part in ("host", "firmware", "boards"):
        shutil.copytree(ROOT / part, source / part)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    shutil.rmtree(source)
    program = (
        "from backlight_host import bundled, cli; print(bundled.FIRMWARE); cli.main()"
    )
    command = [sys.executable, "-c", program, "sim", "sc442-pico"]
    run = subprocess.run(command, cwd=tmp_path / "site", capture_output=True, text=True)
    assert run.returncode == 0
    assert str(tmp_path / "site") in run.stdout
    assert "rules broken: 0" in run.stdout


def test_a_rough_run_says_what_was_drawn_and_repeats_from_its_seed(backlight):
    def drawn(*flags):
        status, out, _ = backlight("sim", "bd9486f-pico", "--json", *flags)
        result = json.loads(out)
        assert (status, result["log"]) == (0, [])
        return result["rough"]

    first = drawn("--rough", "--seed", 5)
    assert abs(first["ground_v"]) <= 0.05
    assert first == drawn("--rough", "--seed", 5) != drawn("--rough", "--seed", 6)
    assert drawn() is None


def test_the_demo_tells_the_same_story_on_its_rough_board(backlight):
    _, out, _ = backlight("sim", "bd9470a-pico", DEMO, "--rough", "--seed", 1)
    story = ["Rough", "inject led-open 3", "FAIL", "led-open:", "degraded"]
    assert sorted(story, key=out.index) == story
    assert "Strings lit: 1, 2, 4, 5, 6" in out


def test_built_as_changes_the_circuit_and_not_what_the_firmware_is_told(
    backlight, tmp_path
):
    built, scenario = tmp_path / "built.toml", tmp_path / "run.txt"
    built.write_text(edited("ncs29001-pico", {"leds.per_string": 24}))
    scenario.write_text("0 on 100%\n3s end")
    _, out, _ = backlight(
        "sim", "ncs29001-pico", scenario, "--built-as", built, "--json"
    )
    final = json.loads(out)["final"]
    # Told of forty LEDs, it finds too few, and keeps the light on.
    assert (final["state"], final["cause"], final["lit"]) == (
        "degraded",
        "led-short",
        [1],
    )


def test_built_as_refuses_other_wiring_by_name(backlight):
    status, out, err = backlight("sim", "sc442-pico", "--built-as", "sc442-esp32")
    assert (status, out) == (2, "")
    assert "mcu differs" in err
