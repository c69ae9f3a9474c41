"""In the heap of an original ESP32, for which the emulated Pico stands in."""

import json
import re

import pytest
from backlight_host.board import load_board
from backlight_host.device.build import build_tree
from backlight_host.sim.mcu.esp32_heap import LARGEST_HEAP_BYTES, WIFI_HEAP_BYTES
from board_edits import board_with
from rigs.emulator import Emulator
from rigs.families import TWO_SC442S
from rigs.full_log import full_log
from rigs.programs import in_a_heap_of

FREE = "(__import__('gc').collect(), __import__('gc').mem_free())[1]"
# The last two load the most code.
BOARDS = {
    "one pin": (load_board("bd9486f-pico"), "bd9486f-pico"),
    "six pins": (load_board("bd9470a-pico"), "bd9470a-pico"),
    "main board": (load_board("bd9470a-tv"), "bd9470a-pico"),
    "two chips": (board_with("sc442-pico", TWO_SC442S), "sc442-pico"),
}


def lit_in_a_small_heap(uf2, board, files, heap_bytes=LARGEST_HEAP_BYTES):
    tree = in_a_heap_of(heap_bytes, build_tree(board) | files)
    rig = Emulator(uf2, board, tree=tree)
    rig.turn_on(60)
    assert rig.status()["state"] == "on"
    return rig


@pytest.mark.parametrize("name", ["bd9486f-pico", "ncs29001-pico", "sc442-pico"])
def test_one_pwm_pin_runs_and_locks_in_the_heap_that_leaves_room_for_wifi(
    uf2, name, record_property
):
    """Naming and the log need more, so on a real ESP32 they make the heap grow."""
    rig = lit_in_a_small_heap(uf2, load_board(name), {}, WIFI_HEAP_BYTES)
    free_kb = rig.pico.evaluate(FREE) / 1000
    record_property(f"free beside Wi-Fi, {name}", f"{free_kb:.0f} KB")
    rig.run(1)
    with rig.emergency():
        rig.inject("output-short")
        rig.run(1.5)
    rig.power_cycle()
    assert rig.state() == "locked"


@pytest.mark.parametrize("kind", BOARDS)
def test_a_full_log_prints(uf2, kind, record_property):
    board, logged_on = BOARDS[kind]
    files, records = full_log(logged_on)
    logs = {path: text for path, text in files.items() if "log" in path}
    rig = lit_in_a_small_heap(uf2, board, logs)
    free_kb = rig.pico.evaluate(FREE) / 1000
    record_property(f"free after status, {kind}", f"{free_kb:.0f} KB")
    shown = json.loads(rig.pico.execute("print(bl.log(True))", 30))
    assert [r["number"] for r in shown] == [r["number"] for r in records]
    assert rig.state() == "on"


def test_one_boot_has_room_for_a_whole_repair_job(uf2):
    rig = lit_in_a_small_heap(uf2, BOARDS["main board"][0], {})
    rig.pico.execute("bl.calibrate()")
    rig.pico.run_until(lambda: rig.status()["calibration"] != "running", 40, 2)
    assert rig.status()["calibration"] == "done"
    assert rig.pico.evaluate("bl.calibration()")["levels"]
    rig.run(3)
    rig.inject("led-open", 3)
    rig.wait_for("degraded", timeout_s=10)
    rig.run(1)
    assert [record["cause"] for record in rig.log()] == ["led-open"]
    rig.power_cycle()
    status = rig.status()
    assert (status["calibration"], status["cause"]) == ("done", "led-open")


def test_two_chips_have_room_to_log_a_short_and_save_its_lock(uf2):
    rig = lit_in_a_small_heap(uf2, BOARDS["two chips"][0], {})
    rig.run(2)
    with rig.emergency():
        rig.inject("output-short", 17)
        rig.run(1)
    rig.power_cycle()
    assert (rig.state(), [record["chip"] for record in rig.log()]) == ("locked", [2])


def test_a_board_with_one_pwm_pin_records(uf2):
    rig = lit_in_a_small_heap(uf2, BOARDS["one pin"][0], {})
    rig.pico.execute("bl._record()")
    sent = "".join(rig.pico.execute("bl._recorder.send('', 250)") for _ in range(3))
    text = "".join(sent.splitlines())
    assert (text.count('"clip"'), set(re.findall(r'"lost": (\d+)', text))) == (1, {"0"})


def test_a_board_with_one_pwm_pin_names_an_open_string(uf2):
    rig = lit_in_a_small_heap(uf2, BOARDS["one pin"][0], {})
    rig.run(1)
    rig.inject("led-open")
    rig.wait_for("retrying", "locked")
    assert rig.status()["suspects"] == ["led-open"]


def test_a_faults_frames_are_kept_with_its_record(uf2):
    rig = lit_in_a_small_heap(uf2, BOARDS["six pins"][0], {})
    rig.run(2)
    rig.inject("led-open", 3)
    rig.wait_for("degraded", timeout_s=10)
    rig.run(1)
    assert rig.pico.evaluate("sum('frames' in clip for clip in bl._clips())") == 1
