"""`record`, `calibrate` and the log's recordings, against real MicroPython."""

import base64
import json
import threading

import pytest

BOARD = "bd9486f-pico"


def lines_of(path):
    return list(map(json.loads, path.read_text().splitlines()))


def replayed(backlight, board, path):
    result = json.loads(backlight("replay", board, path, "--json").out)
    assert (result["agrees"], result["notes"]) == (True, [])
    return [verdict["cause"] for verdict in result["verdicts"]]


@pytest.mark.parametrize("board", ["sc442-pico", "bd9486f-esp32"])
def test_a_minute_is_recorded_whole_and_the_light_is_not_disturbed(
    backlight, plug_in, tmp_path, board
):
    rig = plug_in(board)
    backlight("on", 60)
    before, start_s = rig.circuit.led_charge, rig.now_s
    rig.run(1)
    usual_a = (rig.circuit.led_charge - before) / (rig.now_s - start_s)
    before, start_s = rig.circuit.led_charge, rig.now_s
    outcome = backlight("record", "-o", tmp_path / "run")
    assert (outcome.status, outcome.err) == (0, "")
    mean_a = (rig.circuit.led_charge - before) / (rig.now_s - start_s)
    assert (mean_a, rig.log()) == (pytest.approx(usual_a, rel=0.006), [])
    times_s = [
        s[0] for line in lines_of(tmp_path / "run") for s in line.get("samples", [])
    ]
    assert times_s[-1] > 59.8
    assert len(times_s) > 60 / 0.0024
    assert replayed(backlight, board, tmp_path / "run") == []


def test_a_start_into_a_fault_is_recorded_and_so_is_its_log(
    backlight, plug_in, tmp_path
):
    rig = plug_in(BOARD)
    rig.inject("led-open")
    outcome = backlight("record", "-o", tmp_path / "run", "--time", "4.5s", "--on")
    assert "2 faults" in outcome.out
    assert replayed(backlight, BOARD, tmp_path / "run") == ["led-open"] * 2
    (tmp_path / "log").write_text(backlight("log", "--json").out)
    assert set(replayed(backlight, BOARD, tmp_path / "log")) == {"led-open"}


def test_a_recorder_that_nobody_empties_stops_by_itself(plug_in):
    rig = plug_in(BOARD)
    rig.execute("bl._record()")
    rig.run(20)
    clip, *batches = rig.evaluate("list(bl._recorder.take())")
    samples = sum(len(base64.b64decode(batch["samples"])) // 8 for batch in batches)
    assert (list(clip), samples) == (["clip"], 768)  # three quarters of its ring
    rig.run(1)
    assert rig.evaluate("list(bl._recorder.take())") == []


def test_serve_is_recorded_through_its_serial_port(backlight, serve, tmp_path):
    served = serve(BOARD)
    assert backlight("on", 80, "--port", served.port).status == 0
    threading.Timer(1.5, served.type, ["inject led-short 1 3"]).start()
    path = tmp_path / "run"
    outcome = backlight("record", "-o", path, "--time", "6s", "--port", served.port)
    assert (outcome.status, outcome.err) == (0, "")
    assert replayed(backlight, BOARD, path) == ["led-short"]


def test_calibrate_shows_what_it_learnt_and_an_update_keeps_it(backlight, plug_in):
    rig = plug_in("ncs29001-pico")
    outcome = backlight("calibrate", "--vout", "137,5 V")
    assert outcome.status == 0
    (top_row,) = (row for row in outcome.out.splitlines() if row.startswith("100 %"))
    assert float(top_row.split()[2]) == pytest.approx(137.5, abs=0.03)
    assert "The OVP tap reads -5 % against the meter" in outcome.out
    assert backlight("flash", "ncs29001-pico").status == 0
    assert rig.status()["calibration"] == "done"


def test_calibrate_refuses_a_faulty_panel_and_a_bad_reading(backlight, plug_in):
    rig = plug_in(BOARD)
    assert backlight("calibrate", "--vout", "forty").status == 2
    rig.inject("led-open")
    outcome = backlight("calibrate")
    assert (outcome.status, "calibration was refused" in outcome.err) == (1, True)
