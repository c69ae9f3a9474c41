"""What `report` puts on its page. `test_report_browser` has how the page looks."""

import html
import json
import re

import pytest
from backlight_host import bundled
from backlight_host.board import load_board
from backlight_host.device.installed import differing_settings
from release.released import SAMPLES, board_file, built_files
from rigs.jobs import DATED_BOARD, in_india, with_dated_log  # noqa: F401
from rigs.simulated import without_taps

BOARD_TEXT = (bundled.BOARDS / f"{DATED_BOARD}.toml").read_text("utf-8")


@pytest.fixture
def report(backlight, tmp_path):
    def run(board=DATED_BOARD):
        outcome = backlight("report", board, "-o", tmp_path / "job.html")
        assert outcome.status == 0, outcome.err
        return (tmp_path / "job.html").read_text("utf-8"), outcome.err

    return run


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.mark.usefixtures("in_india")
def test_the_page_has_the_board_its_review_and_each_fault(backlight, plug_in, report):
    rig = plug_in(*with_dated_log())
    page, remarks = report()
    text = words(page)
    assert (remarks, "flashed with" in text) == ("", False)
    assert " ".join(BOARD_TEXT.split()) in text
    assert "The panel is not calibrated" in text

    check = json.loads(backlight("check", DATED_BOARD, "--json").out)
    assert check["notes"]
    assert all(note in text for note in check["notes"])
    assert "OVP trip level 44.9 V 48 V 51.2 V" in text

    assert re.findall(r"<h3>Record (\d)", page) == ["3", "2", "1"]
    assert page.count('<img src="data:image/svg+xml;base64,') == 3
    assert all(record["summary"].lower() in text.lower() for record in rig.log())
    assert "First seen 2027-01-01 05:30:04 (UTC+05:30)" in text
    assert "First seen no date" in text


def test_a_calibrated_panel_shows_its_levels_and_the_meters_voltage(
    backlight, plug_in, report
):
    rig = plug_in(DATED_BOARD)
    rig.execute("bl.calibrate(44)")
    rig.run(29)
    text = words(report()[0])
    assert float(re.search(r"100 % (\S+) V 4\d\d mA", text)[1]) == pytest.approx(
        44, 0.01
    )
    assert "The log is empty." in text

    backlight("on", 100)
    rig.inject("led-open")
    rig.run(1)
    status = rig.status()
    assert f"charged to {int(status['vout'])} V" in status["summary"]


def test_a_fault_on_a_board_with_no_taps_has_advice_and_no_plot(plug_in, report):
    rig = plug_in(without_taps(DATED_BOARD, "ovp", "isense"))
    rig.execute("bl.on(60)")
    rig.run(1)
    rig.inject("led-open")
    rig.run(1)
    page, _ = report()
    assert ("<img" in page, "There is no plot" in page) == (False, True)
    assert "LED tester" in page
    assert "They differ in taps.isense, taps.ovp." in page


@pytest.mark.parametrize(
    ("swap", "key"),
    [(('"47u"', '"68u"'), "parts.c_out"), (('"75k"', '"2k"'), "parts.r_rt")],
    ids=["another value", "a value that the chip refuses"],
)
def test_a_file_that_the_board_was_not_flashed_with_is_pointed_out(
    plug_in, report, tmp_path, swap, key
):
    plug_in(DATED_BOARD)
    (tmp_path / "tv.toml").write_text(BOARD_TEXT.replace(*swap))
    page, remarks = report(tmp_path / "tv.toml")
    assert f"They differ in {key}." in page
    assert "right board file" in remarks


def test_settings_that_the_release_installed_still_match_their_board_files():
    names = [path.name for path in (SAMPLES / "boards").iterdir()]
    found = {
        name: differing_settings(
            load_board(board_file(name)),
            json.loads(built_files(name)["backlight.json"]),
        )
        for name in names
    }
    assert (len(found), found) == (11, dict.fromkeys(names, []))


def test_the_board_file_is_never_written_over(backlight, tmp_path):
    path = tmp_path / "tv.toml"
    path.write_text(BOARD_TEXT)
    outcome = backlight("report", path, "-o", path)
    assert (outcome.status, "is an input too" in outcome.err) == (2, True)
    assert path.read_text() == BOARD_TEXT


def test_without_a_board_an_earlier_page_is_kept(backlight, tmp_path):
    path = tmp_path / "job.html"
    path.write_text("earlier")
    assert backlight("report", DATED_BOARD, "-o", path).status == 2
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")
