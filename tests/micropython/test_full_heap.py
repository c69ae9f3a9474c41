"""With no room in the heap, not even what the reserve gives back.

A locked heap stands for that, since the rig's link needs memory of its own. The
emulator's tests fill a real one.
"""

import pytest
from backlight_host.serve.bench import DeviceException
from backlight_host.sim.signals import HIGH, LOW
from rigs.simulated import variant, with_pins

BOARDS = ["bd9470a-pico", "sc442-esp32", "bd9486f-pico", "ncs29001-esp32"]
LOCK_HEAP = """
import micropython, time
micropython.heap_lock()
time.sleep_us(0)
micropython.heap_unlock()
"""


def lit(lockstep, board):
    rig = lockstep(board)
    rig.execute("bl.on(60)")
    rig.run(2.5)
    return rig


def without_room(rig, *steps):
    """Each step is a time to let pass, or something to do."""

    def play(_length_us):
        del rig.mcu.sleep_us
        for step in steps:
            step() if callable(step) else rig.run(step)

    rig.mcu.sleep_us = play
    rig.execute(LOCK_HEAP)


@pytest.mark.parametrize("board", BOARDS)
def test_a_healthy_panel_stays_on(lockstep, board):
    rig = lit(lockstep, board)
    without_room(rig, 3)
    assert (rig.status()["state"], rig.log(), rig.status()["boot"]) == ("on", [], 1)


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("fault", ["output-short", "led-to-ground"])
def test_a_trip_cuts_the_light_and_is_logged_once_there_is_room(lockstep, board, fault):
    rig, dark = lit(lockstep, board), []
    within_s = 0.01 if fault == "output-short" else 13
    look = lambda: dark.append(not rig.harness.outputs["enable"].inverted)  # noqa: E731
    without_room(rig, 0.7, lambda: rig.inject(fault), within_s, look, 7, look)
    assert dark == [rig.board.spec.runs_high] * 2
    rig.run(0.7)
    assert (fault in rig.log()[0]["suspects"], rig.status()["boot"]) == (True, 1)
    rig.run_to("locked")  # after a trial, where the suspects call for one
    rig.reset("power")
    assert (rig.status()["state"], bytes(rig.printed).count(b"Error")) == ("locked", 0)


@pytest.mark.parametrize("board", BOARDS[:2])
def test_a_reset_before_there_was_room_keeps_the_lock(lockstep, board):
    rig = lit(lockstep, board)
    without_room(rig, 0.7, lambda: rig.inject("output-short"), 1, rig.repair)
    rig.reset("soft")
    rig.run(2)
    assert (rig.status()["state"], rig.log()[0]["trip"]) == ("locked", "collapse")
    rig.execute("bl.clear()")
    rig.run(1)
    rig.reset("soft")
    assert (rig.run_to("on")["totals"]) == {"output-short": 1}


@pytest.mark.parametrize("mode", ['"level"', '"blink"'])
def test_the_main_board_hears_of_a_trip_that_has_no_name_yet(lockstep, mode):
    rig, levels = lit(lockstep, variant("bd9470a-tv", '"blink"', mode)), []
    outputs = rig.harness.outputs
    look = lambda: levels.append(outputs["error"].duty(rig.mcu.now_ns))  # noqa: E731
    short = lambda: rig.inject("output-short")  # noqa: E731
    without_room(rig, 0.7, look, short, 0.05, *(look, 0.13) * 8)
    assert levels == [0] + [1] * 8


@pytest.mark.parametrize("begun", [False, True])
def test_a_recording_ends_and_the_picture_stays(lockstep, begun):
    rig = lockstep("bd9470a-pico")
    rig.execute("bl.on(60)\nbl._record()")
    while begun and not rig.circuit.lit:
        rig.run(0.005)
    without_room(rig, 1.5)
    assert (rig.run_to("on")["totals"], rig.log()) == ({}, [])
    with pytest.raises(DeviceException, match="MemoryError: no room"):
        rig.execute("bl._recorder.send('', 0)")


def test_a_supply_that_went_in_that_time_does_not_lock_for_good(lockstep):
    rig = lit(lockstep, "bd9470a-pico")
    without_room(rig, 0.7, lambda: rig.inject("undervoltage"), 3, rig.repair, 1)
    assert "undervoltage" in (rig.run_to("on") and rig.log())[0]["suspects"]


def test_the_main_board_can_still_turn_the_light_off(lockstep):
    rig, lights = lockstep(with_pins("sc442-pico", bl_on=18)), []
    rig.set_input("bl_on", HIGH)
    rig.run(2.5)
    look = lambda: lights.append(not rig.is_dark())  # noqa: E731
    without_room(rig, 0.7, look, lambda: rig.set_input("bl_on", LOW), 0.3, look)
    rig.run(1)
    assert (lights, rig.status()["state"], rig.log()) == ([True, False], "off", [])
