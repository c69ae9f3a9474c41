"""No command writes over an input, or leaves half a file in place of a whole one."""

import json
import os
import resource
import shutil
import stat
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from backlight_host import bundled
from backlight_host.errors import InputError
from backlight_host.outputs import growing, replacing
from backlight_host.recording.writer import Writer
from rigs.served import BACKLIGHT

BOARD = "bd9486f-pico"
SAMPLES = Path(__file__).parents[2] / "samples" / "v1-recording"


@pytest.fixture(autouse=True)
def folder(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("bench"))
    shutil.copy(bundled.BOARDS / f"{BOARD}.toml", "tv.toml")
    Path("run.txt").write_text("0 on\n300ms end")


def files():
    return {str(p): p.read_bytes() for p in Path().rglob("*") if p.is_file()}


@contextmanager
def disk_full_at(size_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("option", ["--vcd", "--plot", "--record"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("given", ["tv.toml", "run.txt", "built.toml"])
def test_sim_refuses_a_link_to_any_input(backlight, option, link, given):
    shutil.copy("tv.toml", "built.toml")
    link(given, "out.svg")
    before = files()
    outcome = backlight(
        "sim", "tv.toml", "run.txt", "--built-as", "built.toml", option, "out.svg"
    )
    assert (outcome.status, files()) == (2, before)
    assert f"out.svg: is an input too ({given})" in outcome.err


@pytest.mark.parametrize(
    "command",
    [
        "sim tv.toml --vcd tv.toml",
        "sim tv.toml --vcd out/../tv.toml",
        "sim tv.toml --vcd missing/../tv.toml",
        "sim TV --vcd tv.toml",
        "sim tv.png --plot tv",
        "replay tv.png run.txt --plot tv",
        "build out/backlight.json -o out",
        "build out/lib/backlight/old.mpy -o out",
    ],
)
def test_an_input_is_known_by_any_spelling(backlight, monkeypatch, command):
    Path("out/lib/backlight").mkdir(parents=True)
    for copy in ("tv.png", "out/backlight.json", "out/lib/backlight/old.mpy"):
        shutil.copy("tv.toml", copy)
    monkeypatch.setattr(bundled, "BOARDS", Path.cwd())
    before = files()
    outcome = backlight(*command.split())
    assert (outcome.status, "is an input too" in outcome.err) == (2, True)
    assert files() == before


@pytest.mark.parametrize(
    ("second", "message"),
    [("./a", "two outputs"), ("none/a", "Make its folder"), (".", "name of a file")],
)
def test_one_bad_output_stops_them_all(backlight, second, message):
    before = files()
    outcome = backlight("sim", "tv.toml", "--record", "a", "--vcd", second)
    assert (outcome.status, message in outcome.err, files()) == (2, True, before)


@pytest.mark.parametrize(
    "arguments",
    [
        *(["sim", BOARD, "run.txt", o] for o in ("--vcd", "--plot", "--record")),
        ["replay", SAMPLES / "board.toml", SAMPLES / "run.jsonl", "--plot"],
    ],
)
def test_a_full_disk_leaves_the_old_file(backlight, arguments):
    import matplotlib.font_manager  # noqa: F401  it may have a cache to write

    Path("old.png").write_text("whole")
    before = files()
    with disk_full_at(300):
        outcome = backlight(*arguments, "old.png")
    assert (outcome.status, files()) == (2, before)
    assert "old.png: cannot be written" in outcome.err


def test_a_full_disk_leaves_the_whole_of_an_earlier_build(backlight):
    backlight("build", "sc442-esp32", "-o", "out")
    before = files()
    with disk_full_at(10_000):
        outcome = backlight("build", BOARD, "-o", "out")
    assert (outcome.status, files()) == (2, before)


def interrupt(opener, text):
    with opener(Path("run.txt")) as file:
        file.write(text)
        raise KeyboardInterrupt


@pytest.mark.parametrize(("opener", "text"), [(replacing, "half"), (growing, "")])
def test_ctrl_c_leaves_the_old_file_and_no_litter(opener, text):
    before = files()
    with pytest.raises(KeyboardInterrupt):
        interrupt(opener, text)
    assert files() == before


def test_a_replaced_file_keeps_its_permissions_and_its_links(backlight):
    Path("old.vcd").touch(0o600)
    os.symlink("old.vcd", "latest.vcd")
    assert backlight("sim", BOARD, "run.txt", "--vcd", "latest.vcd").status == 0
    assert "$enddefinitions" in Path("old.vcd").read_text()
    assert stat.S_IMODE(os.stat("old.vcd").st_mode) == 0o600


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write to any file")
def test_a_read_only_file_is_not_replaced(backlight):
    Path("old.vcd").touch(0o444)
    outcome = backlight("sim", BOARD, "--vcd", "old.vcd")
    assert (outcome.status, "Permission denied" in outcome.err) == (2, True)


def test_a_pipe_is_written_to_and_stays_a_pipe():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    with replacing(Path("pipe")) as file:
        file.write("through")
    assert (os.read(reader, 99), Path("pipe").is_fifo()) == (b"through", True)
    os.close(reader)


def test_standard_output_takes_the_file_and_the_story_moves_aside():
    Path("all").write_text('"earlier"\n')
    command = [*BACKLIGHT, "sim", BOARD, "run.txt", "--record", "/dev/stdout"]
    with open("all", "a") as output:
        run = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
    first, *_, last = map(json.loads, Path("all").read_text().splitlines())
    assert (first, last["end"], "Strings lit" in run.stderr) == ("earlier", True, True)


def record_until(error, backlight, monkeypatch):
    add = Writer.add

    def add_for_a_second(writer, entries):
        if writer.seconds > 1:
            raise error
        add(writer, entries)

    monkeypatch.setattr(Writer, "add", add_for_a_second)
    return backlight("record", "-o", "run.txt")


def test_a_recording_that_breaks_off_is_kept_beside_the_earlier_one(
    backlight, plug_in, monkeypatch
):
    plug_in(BOARD)
    Path("run.partial.txt").write_text("from the last time")
    before = files()
    outcome = record_until(InputError("The cable is out."), backlight, monkeypatch)
    assert (outcome.status, "run.partial2.txt" in outcome.err) == (2, True)
    assert files().items() > before.items()
    assert backlight("replay", BOARD, "run.partial2.txt").status == 0


def test_ctrl_c_ends_a_recording_whole(backlight, plug_in, monkeypatch):
    plug_in(BOARD)
    assert record_until(KeyboardInterrupt, backlight, monkeypatch).status == 0
    assert sorted(files()) == ["run.txt", "tv.toml"]
    assert json.loads(Path("run.txt").read_text().splitlines()[-1])["end"]
