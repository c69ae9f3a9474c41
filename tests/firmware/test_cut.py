"""Nothing that the firmware itself is doing may hold up the cut of a short."""

import pytest
from board_edits import board_with
from rigs.simulated import simulate


def in_long_work(board, fault=None):
    """Calls `meanwhile` as a long job would. Returns the rig and the time it took."""
    rig = simulate(board, "0 on; 2s end", record=True)
    if fault:
        rig.inject(fault)
    rig.mcu.stall(3_000_000)
    began_s, rig.mcu.in_callback = rig.now_s, True
    rig.supervisor._watch_for_collapse()
    rig.mcu.in_callback = False
    return rig, rig.now_s - began_s


def test_the_pins_go_dark_without_waiting_for_the_table():
    rig = simulate("bd9470a-pico", "0 on; 2s end", record=True)
    rig.supervisor.machine.follow_table = lambda: None
    rig.play("2s inject output-short; 2.01s end")
    assert len(rig.stops()) == 1


def test_a_sample_is_taken_between_two_slow_jobs():
    rig = simulate("bd9470a-pico", "0 on; 2s end", record=True)
    tick, began_s = rig.supervisor.tick, []

    def slow(_elapsed_ms):
        began_s.append(rig.now_s)
        rig.inject("output-short")
        rig.mcu.stall(4_000_000)
        return 100

    tick._jobs[-3:] = [slow] * 3
    tick.wake()
    rig.run(0.05)
    assert began_s[0] < rig.stops()[0] <= began_s[1]


def test_long_work_waits_for_the_samples_that_confirm_a_short():
    rig, took_s = in_long_work("bd9470a-pico", "output-short")
    assert len(rig.stops()) == 1
    assert 0.002 < took_s < 0.005  # two more samples, each a millisecond or two on
    rig.run(1)
    assert (rig.state, rig.causes) == ("locked", ["output-short"])


def test_long_work_does_not_wait_on_a_healthy_board():
    rig, took_s = in_long_work("bd9470a-pico")
    assert (rig.stops(), took_s) == ([], pytest.approx(0, abs=0.0005))


def test_long_work_does_not_wait_out_a_delay_that_rivals_the_watchdogs():
    board = board_with("bd9470a-pico", {"trips.collapse.delay": "1s"})
    rig, took_s = in_long_work(board, "output-short")
    assert (rig.stops(), took_s < 0.005) == ([], True)


def test_a_lost_pin_darkens_the_rest_even_while_the_heap_has_no_room_to_judge_it():
    rig = simulate("bd9470a-pico", "0 on 70%; 2s end", record=True)
    rig.supervisor.tick._heap.has_room_again = lambda: False
    rig.supervisor.tick.starve()
    rig.interpreter.execute("from machine import Pin; Pin(8, Pin.IN)")
    rig.run(1)
    assert (len(rig.stops()), rig.circuit.lit, rig.records) == (1, [], [])
