"""A generic driver and a pair of chips, compiled and packed, on real MicroPython."""

import pytest
from board_edits import board_with
from rigs.families import TWO_SC442S

ESP32_PAIR = TWO_SC442S | {"pins.sync": 27}
ESP32_PAIR["taps.ovp2"] = {"pin": 35, "top": "10k"}
BOARDS = {
    "generic-pico": board_with("generic-pico", {}),
    "generic-esp32": board_with("generic-esp32", {}),
    "pair-pico": board_with("sc442-pico", TWO_SC442S),
    "pair-esp32": board_with("sc442-esp32", ESP32_PAIR),
}


@pytest.mark.parametrize("name", BOARDS)
def test_a_steady_and_a_fading_tick_need_no_heap(lockstep, name):
    rig = lockstep(BOARDS[name])
    rig.execute("import micropython, time\nbl.on(100)")
    rig.run(4)
    locked = "micropython.heap_lock()\ntime.sleep_ms({})\nmicropython.heap_unlock()"
    printed = rig.execute(locked.format(1500))
    printed += rig.execute("bl.brightness(1, 900)\ntime.sleep_ms(5)")
    printed += rig.execute(locked.format(800))
    assert (printed, bytes(rig.printed), rig.has_its_reserve()) == ("", b"", True)
    assert (rig.log(), rig.status()["state"], rig.finish()) == ([], "on", [])


@pytest.mark.parametrize("name", list(BOARDS)[1:])
def test_it_calibrates_and_then_a_grounded_string_locks_it_for_good(lockstep, name):
    rig = lockstep(BOARDS[name])
    rig.execute("bl.on(60)\nbl.calibrate()")
    rig.run(30)
    assert (rig.status()["calibration"], rig.log()) == ("done", [])
    rig.inject("led-to-ground", rig.board.leds.strings)
    rig.run_to("locked", within_s=40)
    rig.reset("soft")
    status = rig.run_to("locked")
    assert "led-to-ground" in status["suspects"]
    assert rig.log()[0]["chip"] == (2 if rig.board.chips == 2 else None)
    assert b"Traceback" not in rig.printed


@pytest.mark.parametrize("name", list(BOARDS)[2:])
def test_a_pair_is_still_cut_and_locked_with_the_heap_locked(lockstep, name):
    rig = lockstep(BOARDS[name])
    rig.execute("import micropython, time\nbl.on(60)")
    rig.run(4)
    rig.inject("output-short", 20)
    rig.execute("micropython.heap_lock()\ntime.sleep_ms(12)\nmicropython.heap_unlock()")
    assert rig.is_dark()
    rig.run(2)
    assert "the output is shorted (chip 2, " in rig.status()["summary"]
