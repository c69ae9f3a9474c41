"""On an RP2040, nothing but a flash erase may hold up the cut of a short."""

import pytest
from board_edits import board_with
from rigs.families import TWO_SC442S
from rigs.full_heap import fill_heap
from rigs.simulated import PICO_BOARDS, simulate

PROMISED_S = 0.010
# From the pico-sdk's `regs/adc.h`.
ADC_CS, ADC_RESULT = 0x4004C000, 0x4004C004
CONVERT_TEMPERATURE = 4 << 12 | 0b111


def lit(board="bd9470a-pico"):
    return simulate(board, "0 on; 1s end", record=True)


def long_call(rig, seconds=0.1):
    """As a collection or a long C call, it lets interrupts in but not the tick."""
    rig.mcu.stall(int(seconds * 1e9), masks_irqs=False)
    rig.harness.advance(rig.mcu.now_ns)


def short(rig, string=1):
    rig.harness.advance(rig.mcu.now_ns)
    rig.inject("output-short", string)
    return rig.now_s


def assert_cut_in_time(rig, shorted_s):
    (stopped_s,) = rig.stops()
    assert 0 < stopped_s - shorted_s <= PROMISED_S
    for number in range(1, len(rig.board.pins.pwm) + 1):
        rises, falls = (rig.edges(f"pwm{number}", level) for level in (True, False))
        assert rises[-1] < falls[-1] <= shorted_s + PROMISED_S


def assert_locks(rig):
    rig.run(1)
    assert (rig.state, rig.causes, len(rig.starts())) == ("locked", ["output-short"], 1)


@pytest.mark.parametrize("into_s", [0, 0.001, 0.002])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_short_is_cut_within_10_ms_in_the_middle_of_a_long_call(board, into_s):
    rig = lit(board)
    long_call(rig, into_s)
    shorted_s = short(rig)
    long_call(rig)
    assert_cut_in_time(rig, shorted_s)
    assert_locks(rig)


def test_a_short_is_cut_within_10_ms_while_the_program_hangs():
    rig = lit().play("1s hang; 1.2s end")
    shorted_s = short(rig)
    rig.run(0.1)
    assert rig.mcu.hung
    assert_cut_in_time(rig, shorted_s)


def test_a_short_is_cut_within_10_ms_while_the_heap_is_full():
    rig = lit()
    fill_heap(rig)
    shorted_s = short(rig)
    rig.run(1)
    assert_cut_in_time(rig, shorted_s)
    assert (len(rig.starts()), rig.records) == (1, [])


def test_a_short_in_a_flash_erase_is_cut_within_10_ms_of_its_end():
    rig = lit()
    short(rig)
    rig.mcu.stall(45_000_000)
    erased_s = rig.now_s
    long_call(rig)
    assert_cut_in_time(rig, erased_s)


@pytest.mark.parametrize("string", [1, 20], ids=["first chip", "second chip"])
def test_a_short_on_either_chip_of_a_pair_cuts_both(string):
    rig = lit(board_with("sc442-pico", TWO_SC442S))
    assert len(rig.circuit.lit) == 20
    shorted_s = short(rig, string)
    long_call(rig)
    assert_cut_in_time(rig, shorted_s)
    assert rig.circuit.lit == []
    assert_locks(rig)


def test_a_long_call_on_a_healthy_board_cuts_nothing():
    rig = lit()
    long_call(rig, 0.5)
    rig.run(0.5)
    assert (rig.state, rig.stops(), rig.records) == ("on", [], [])


def test_a_tap_that_loses_contact_for_two_samples_cuts_nothing():
    rig, cut_reads = lit(), [0, 0]
    cut = rig.supervisor.channels[0].protection.cut
    read = cut._read
    cut._read = lambda: cut_reads.pop() if cut_reads else read()
    rig.run(0.1)
    assert (cut_reads, rig.stops()) == ([], [])


def test_the_cut_waits_for_the_board_files_delay():
    rig = lit(board_with("bd9470a-pico", {"trips.collapse.delay": "30ms"}))
    shorted_s = short(rig)
    long_call(rig)
    assert_cut_in_time(rig, shorted_s + 0.030)


def test_the_cut_leaves_the_adcs_channel_and_result_as_it_found_them():
    rig = lit()
    rig.mcu.mem_write(ADC_CS, CONVERT_TEMPERATURE)
    control, result = rig.mcu.mem_read(ADC_CS), rig.mcu.mem_read(ADC_RESULT)
    shorted_s = short(rig)
    long_call(rig)
    assert_cut_in_time(rig, shorted_s)
    assert rig.mcu.mem_read(ADC_CS) == control
    # It is a new conversion of the same channel, with noise of its own.
    assert rig.mcu.mem_read(ADC_RESULT) == pytest.approx(result, abs=12)


def test_the_cut_and_a_program_that_reads_the_adc_never_get_each_others_readings():
    rig = lit()
    read_volts = rig.harness.read_volts
    rig.harness.read_volts = lambda pin, ns: 0 if pin == 28 else read_volts(pin, ns)
    rig.interpreter.execute(
        "from machine import ADC, Pin\n"
        "adc = ADC(Pin(28))\n"
        "highest = max(adc.read_u16() for _ in range(10_000))"
    )
    assert rig.interpreter.globals["highest"] < 65535 // 100
    assert rig.stops() == []


def test_a_pending_ctrl_c_neither_stops_the_cut_nor_is_lost():
    """A long call leaves it pending, so it is raised in each interrupt in turn."""
    rig, taken = lit(), []
    cut = rig.supervisor.channels[0].protection.cut
    read = cut._read

    def interrupted():
        if rig.mcu.interrupts > len(taken):
            taken.append(rig.now_s)
            raise KeyboardInterrupt
        return read()

    cut._read = interrupted
    rig.mcu.mem_write(ADC_CS, CONVERT_TEMPERATURE)
    control = rig.mcu.mem_read(ADC_CS)
    rig.mcu.interrupt()
    shorted_s = short(rig)
    long_call(rig)
    assert_cut_in_time(rig, shorted_s)
    assert taken[-1] > rig.now_s - 0.005
    assert rig.mcu.interrupts == len(taken) + 1  # which is left for the program
    assert rig.mcu.mem_read(ADC_CS) == control


@pytest.mark.parametrize("into_s", [0.01, 0.05, 0.09])
def test_a_hard_timer_that_has_died_is_back_within_two_frames(into_s):
    rig = lit()
    rig.run(into_s)
    rig.mcu.timer_deinit(hard=True)  # as MicroPython does when it finds the stack full
    rig.run(0.21)
    shorted_s = short(rig)
    long_call(rig)
    assert_cut_in_time(rig, shorted_s)


@pytest.mark.parametrize("into_s", [0.01, 0.05, 0.09])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_short_that_comes_while_the_timer_is_dead_is_cut_on_its_return(board, into_s):
    rig = lit(board)
    rig.run(into_s)
    rig.mcu.timer_deinit(hard=True)
    shorted_s = short(rig)
    rig.run(0.5)
    assert rig.stops()[0] - shorted_s < 0.21
    assert (rig.state, rig.records[0]["trip"]) == ("locked", "collapse")


def test_a_step_that_the_cut_broke_into_cannot_set_enable_again():
    rig = simulate("bd9470a-pico", "0 on; 0.1s end", record=True)
    assert (rig.state, len(rig.starts())) == ("starting", 1)  # each step sets enable
    short(rig)
    long_call(rig, PROMISED_S)
    rig.supervisor.drive.step()
    assert (len(rig.starts()), rig.supervisor.port.enable_reads_run()) == (1, False)
    assert_locks(rig)
    rig.play("2s repair; 2s clear; 4s end")
    assert rig.state == "on"


@pytest.mark.parametrize("board", ["bd9470a-pico", "bd9470a-esp32"])
def test_the_pins_go_dark_without_waiting_for_any_job(board):
    rig = lit(board)
    rig.supervisor.tick.jobs.clear()
    shorted_s = short(rig)
    rig.run(0.1)
    assert_cut_in_time(rig, shorted_s)


def test_a_lost_pin_darkens_the_rest_even_while_the_heap_has_no_room_to_judge_it():
    rig = simulate("bd9470a-pico", "0 on 70%; 2s end", record=True)
    fill_heap(rig)
    rig.interpreter.execute("from machine import Pin; Pin(8, Pin.IN)")
    rig.run(1)
    assert (len(rig.stops()), rig.circuit.lit, rig.records) == (1, [], [])
