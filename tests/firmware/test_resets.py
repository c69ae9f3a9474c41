"""What MCUs do to their pins at a reset, and how the firmware stays dark through it."""

import dis
import random
import sys

import pytest
from backlight_host.errors import InputError
from backlight_host.sim import interpreter
from backlight_host.sim.bench import SETTINGS_PATH
from backlight_host.sim.filesystem import Filesystem
from rigs.simulated import (
    EVERY_PORT,
    PICO_BOARDS,
    Rig,
    inverted,
    simulate,
    variant,
)

BOTH_PORTS = ["bd9470a-pico", "bd9470a-esp32"]
POLARITIES = [(), ("enable",), ("pwm",), ("enable", "pwm", "fail")]
JUMPS = {*dis.hasjrel, *dis.hasjabs}


def is_dark(rig):
    now_ns, outputs = rig.mcu.now_ns, rig.harness.outputs
    disabled = outputs["enable"].at(now_ns)[0] != rig.board.spec.runs_high
    return disabled and outputs["pwm"].duty(now_ns) == 0


@pytest.mark.parametrize("signals", POLARITIES, ids="+".join)
@pytest.mark.parametrize("board", [*BOTH_PORTS, "ncs29001-pico", "ncs29001-esp32"])
def test_every_polarity_is_dark_with_no_flash_at_boot_off_fault_and_exception(
    board, signals
):
    rig = Rig(inverted(board, *signals), record=True)
    rig.run(0.3)
    assert (rig.starts(), rig.pulses(), rig.circuit.led_charge) == ([], [], 0)
    rig.play("0.3s on 20%; 1.5s off; 3s end")
    assert is_dark(rig)
    rig.play("3s on; 4s inject output-short; 4.1s repair; 4.2s end")
    assert is_dark(rig)
    rig.play("4.2s clear; 5s end")
    rig.set_emergency(True)
    rig.supervisor.channels[0].protection.on_frame = lambda *_: 1 // 0
    rig.run(0.6)
    assert is_dark(rig)
    assert max(width for _, width in rig.pulses()) * rig.board.dimming.frequency < 0.06
    assert rig.finish() == []


@pytest.mark.parametrize("board", BOTH_PORTS)
def test_every_stop_leaves_plain_pins_whatever_the_moment_in_the_period(board):
    rig = Rig(board)
    for sixth in range(6):
        rig.bl.clear()
        rig.bl.on(95)
        rig.run(0.6 + sixth / 720)
        rig.inject("output-short")
        rig.run(0.02)
        assert is_dark(rig)
        rig.repair()


def test_gp5_and_gp21_are_refused_together_by_name():
    with pytest.raises(InputError, match=r"GP5 .* GP21 .* one PWM output"):
        variant("bd9470a-pico", "[2, 4, 6,", "[2, 5, 21,")


def test_on_an_esp32_no_pulse_of_a_new_pwm_is_at_half_duty():
    rig = simulate("bd9470a-esp32", "0 on 5%; 0.5s off; 2.5s on; 3s end", record=True)
    assert max(width for _, width in rig.pulses()) < 100e-6
    assert rig.pulses()[0][0] < rig.starts()[0]


@pytest.mark.parametrize("gap_s", [0, 0.003, 0.006])
def test_on_an_esp32_brightness_and_then_off_at_once_ends_off(gap_s):
    rig = simulate("sc442-esp32", f"0 on; 1s brightness 90%; {1 + gap_s} off; 1.1s end")
    assert (rig.state, is_dark(rig), rig.finish()) == ("off", True, [])


def test_on_an_esp32_the_second_of_two_quick_levels_is_not_lost():
    rig = simulate(
        "sc442-esp32",
        "0 on; 1s brightness 90%; 1.003s brightness 8%; 1.1s end",
        record=True,
    )
    assert rig.duties()[-1] == pytest.approx(0.004 + 0.996 * 8 / 903.3, rel=0.01)


def test_on_an_esp32_the_timer_is_set_up_once():
    rig = Rig("sc442-esp32")
    for _ in range(10):
        rig.bl.on()
        rig.run(0.3)
        rig.bl.off()
        rig.run(0.05)
    assert rig.mcu._timer_inits == 1


@pytest.mark.parametrize("board", EVERY_PORT)
def test_a_soft_reset_returns_to_a_level_set_a_moment_before(board):
    rig = simulate(board, "0 on 80%; 1s end")
    rig.bl.brightness(12.5)
    rig.reset("soft")
    booted_s = rig.now_s
    assert is_dark(rig)
    rig.run(4)
    status = rig.bl.status()
    assert (status["state"], status["brightness"]) == ("on", 12.5)
    # Until boot.py runs, enable stays on while the analog pin's PWM has stopped.
    broken = [
        violation
        for violation in rig.finish()
        if not (violation.rule == "analog-range" and 1 <= violation.t <= booted_s)
    ]
    assert (rig.records, broken) == ([], [])


@pytest.mark.parametrize(
    ("policy", "before", "after"),
    [
        ("restore", "on", "on"),
        ("restore", "off", "off"),
        ("off", "on", "off"),
        ("on", "off", "on"),
    ],
)
def test_a_board_setting_decides_after_a_loss_of_power(policy, before, after):
    board = variant("sc442-pico", add=f'[recovery]\npower_up = "{policy}"')
    assert simulate(board, f"0 {before}; 1s reboot; 2s end").state == after


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_first_boot_is_off(board):
    assert simulate(board, "1s end").states == ["off"]


@pytest.mark.parametrize("board", BOTH_PORTS)
def test_a_stopped_tick_is_one_watchdog_record_and_the_light_returns(board):
    rig = simulate(board, "0 on 40%; 1s hang; 6s end")
    rig.reset("soft")
    rig.run(2)
    assert (rig.causes, rig.state, rig.finish()) == (["watchdog"], "on", [])


@pytest.mark.parametrize("board", BOTH_PORTS)
def test_a_deliberate_reboot_logs_nothing(board):
    rig = simulate(board, "0 on; 1s end")
    rig.reset("hard")
    rig.run(3)
    assert (rig.records, rig.state) == ([], "on")


@pytest.mark.parametrize("board", BOTH_PORTS)
def test_a_long_cp_trips_no_watchdog_and_is_never_reentered_by_the_log(board):
    rig = simulate(board, "0 on; 1s inject led-open; 1.01s end")
    boot = rig.bl.status()["boot"]
    for _ in range(100):
        with rig.filesystem.open("/big.bin", "ab") as file:
            file.write(bytes(4096))
        rig.run(0.003)
    rig.run(0.2)
    assert (rig.filesystem.reentries, rig.bl.status()["boot"]) == (0, boot)
    rig.reset("power")
    assert [record["cause"] for record in rig.bl.log()] == ["led-open"]


@pytest.mark.parametrize("stall_ms", [80, 400])
@pytest.mark.parametrize("board", EVERY_PORT)
def test_a_flash_stall_raises_no_false_fault(board, stall_ms):
    rig = Rig(board)
    rig.bl.on(70, fade_ms=1000)
    for gap_s in (0.01, 0.03, 0.05, 0.2, 0.005, 0.3, 1, 0.01):
        rig.run(gap_s)
        rig.mcu.stall(stall_ms * 1_000_000)
    rig.run(2)
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])


@pytest.mark.parametrize("board", BOTH_PORTS)
@pytest.mark.parametrize(
    "settings", [None, b"", b'{"version": 1}', b'{"version": 2}', b"[]"]
)
def test_without_good_settings_it_boots_dark_says_why_and_stays_up(board, settings):
    rig = simulate(board, "0 on 100%; 1s end")
    del rig.filesystem.files[SETTINGS_PATH]
    if settings is not None:
        rig.filesystem.files[SETTINGS_PATH] = settings
    rig.reset("soft")
    lives = rig.interpreter
    rig.run(10)
    assert (is_dark(rig), rig.interpreter) == (True, lives)
    assert "backlight.json" in lives.printed[0]


def test_after_an_esp32_watchdog_reset_boot_darkens_the_pins_even_with_no_package():
    rig = simulate(inverted("bd9470a-esp32", "pwm"), "0 on 100%; 1s end")
    rig.mcu.hard_reset(by_watchdog=True)
    assert not is_dark(rig)
    broken = interpreter.Interpreter(rig.mcu, Filesystem(rig.mcu))
    broken.modules["backlight"] = None
    rig.boot(broken)
    assert is_dark(rig)
    assert "no module named 'backlight'" in broken.printed[0]


def test_an_old_micropython_is_told_so(monkeypatch):
    monkeypatch.setattr(interpreter, "MICROPYTHON_VERSION", (1, 25, 0, ""))
    assert (
        "needs MicroPython 1.26 or later; this is 1.25"
        in Rig("sc442-pico").interpreter.printed[0]
    )


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("Raspberry Pi Pico2 with RP2350", "RP2350 is not supported"),
        ("ESP32C3 module with ESP32C3", "ESP32C3 is not supported"),
    ],
)
def test_an_unknown_mcu_is_refused_before_any_register_is_touched(description, message):
    rig = Rig("sc442-pico")
    rig.mcu.description = description
    rig.mcu.mem_write = rig.mcu.mem_read = None
    rig.boot()
    assert message in rig.interpreter.printed[0]


def test_settings_for_another_mcu_are_refused():
    rig = Rig("sc442-esp32")
    rig.mcu.description = "Generic ESP32S3 module with ESP32-S3"
    rig.boot()
    assert "board file is for an esp32" in rig.interpreter.printed[0]


def interrupt_at_a_jump(rig, skip):
    """Raises Ctrl-C in the tick, where MicroPython would: after a branch."""
    seen = 0

    def on_opcode(frame, event, _):
        nonlocal seen
        jumps = event == "opcode" and frame.f_code.co_code[frame.f_lasti] in JUMPS
        if jumps and frame.f_code.co_name != "run":
            seen += 1
            if seen > skip:
                sys.settrace(None)
                raise KeyboardInterrupt
        return on_opcode

    def on_call(frame, *_):
        frame.f_trace_opcodes = True
        in_firmware = "firmware/backlight" in frame.f_code.co_filename.replace(
            "\\", "/"
        )
        return on_opcode if in_firmware else None

    dispatch = rig.interpreter.dispatch

    def traced(source):
        nonlocal seen
        seen = 0
        previous = sys.gettrace()
        sys.settrace(on_call)
        try:
            dispatch(source)
        finally:
            sys.settrace(previous)

    return traced


@pytest.mark.parametrize("board", ["bd9486f-pico", "bd9470a-esp32"])
@pytest.mark.parametrize("seed", range(8))
def test_ctrl_c_inside_the_tick_leaves_nothing_half_done(board, seed):
    rig, chance = Rig(board, record=True), random.Random(seed)
    whole = rig.interpreter.dispatch

    def sometimes_interrupted(source):
        due = (
            rig.supervisor.tick._wait_ms < 90
            or rig.supervisor.channels[0].protection.tripped
        )
        if due and chance.random() < 0.4:
            rig.interpreter.dispatch = whole
            interrupt_at_a_jump(rig, chance.randrange(150))(source)
            rig.interpreter.dispatch = sometimes_interrupted
        else:
            whole(source)

    rig.interpreter.dispatch = sometimes_interrupted
    rig.play("0 on 70% 300ms; 1s off; 2.5s end")
    assert (rig.state, is_dark(rig)) == ("off", True)
    rig.play("2.5s on; 4s inject led-to-ground; 8s end")
    assert (rig.state, is_dark(rig), len(rig.starts())) == ("locked", True, 2)
    rig.reset("power")
    assert [(r["cause"], r["count"]) for r in rig.bl.log()] == [("led-to-ground", 1)]
    assert (rig.state, rig.finish()) == ("locked", [])


@pytest.mark.parametrize("counter_us", [2**30, 2**30 * 1000], ids=["us", "ms"])
def test_it_runs_across_the_wrap_of_each_tick_counter(counter_us):
    for wrap_s in (0.01, 0.2, 1.3, 2.2, 3.1, 4.5):
        rig = Rig("bd9470a-pico")
        rig.mcu.ticks_offset_us = counter_us - int(wrap_s * 1e6)
        rig.reset("soft")
        rig.play(
            "0 vsync 60Hz; 0 scan on; 0 on; 1s brightness 90% 500ms;"
            "2s inject led-open; 3.9s end"
        )
        assert (rig.state, rig.bl.status()["vsync"]) == (
            "degraded",
            pytest.approx(60, abs=0.01),
        )
        rig.play("4s off; 5.6s end")
        assert (rig.causes, rig.state, rig.finish()) == (["led-open"], "off", [])


@pytest.mark.parametrize("state", ["off", "on", "locked"])
@pytest.mark.parametrize("board", ["bd9470a-pico", "sc442-pico"])
def test_it_can_stay_in_a_state_for_longer_than_half_a_wrap(board, state):
    setup = {"off": "1s off", "on": "1s on", "locked": "1s inject output-short"}
    rig = simulate(board, f"0 on; {setup[state]}; 3s repair; 3s end")
    for _ in range(8 * 24):  # 8 days, an hour between ticks
        rig.mcu.ticks_offset_us += 3600 * 10**6
        rig.run(0.005)
    assert (rig.state, rig.bl.status()["uptime"] // 3600) == (state, 8 * 24)
    rig.bl.clear()
    rig.bl.on(30, fade_ms=200)
    rig.run(1)
    assert (rig.state, rig.finish()) == ("on", [])
    full_a = {"BD9470A": 0.72, "SC442": 0.3}[rig.board.chip]
    assert rig.mean_current() == pytest.approx(0.066 * full_a, rel=0.02)
