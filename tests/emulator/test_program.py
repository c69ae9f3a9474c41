"""Beside a user's program, on stock MicroPython with its real heap and scheduler."""

import json

import pytest
from backlight_host import bundled
from backlight_host.board import load_board
from backlight_host.device.build import build_tree, library_sources
from backlight_host.device.selftest import judge
from backlight_host.sim.mcu.esp32_heap import WIFI_HEAP_BYTES
from rigs import programs
from rigs.built import as_built
from rigs.emulated_pico import DeviceError
from rigs.emulator import Emulator

READ_ADC = """
import machine, time
def highest(read):
    began, most = time.ticks_ms(), 0
    while time.ticks_diff(time.ticks_ms(), began) < 1500:
        most = max(most, read(), read(), read(), read(), read(), read())
    return most
print(highest(machine.ADC(machine.Pin(28)).read_u16))
"""
# It goes where the cut has no room, but not to the very end, where a callback
# leaves MicroPython itself stuck until the watchdog bites.
OVERFLOW_STACK = """
from micropython import stack_use
def dive():
    return dive() if stack_use() < 7050 else max(range(10_000))
dive()
"""
DEEP = (
    "import time\ndef deep(n, ms): return deep(n - 1, ms) if n else time.sleep_ms(ms)"
)


@pytest.fixture
def board_name():
    return "bd9470a-pico"


def test_ctrl_c_reaches_the_program_wherever_in_the_tick_it_lands(rig):
    rig.turn_on(60)
    # A second terminal can type it at a chosen moment, which USB cannot.
    rig.pico.execute(as_built("""
from backlight.core import pass_on_ctrl_c as type_ctrl_c
import time
sensors = bl._supervisor.channels[0].sensors
def once(*_):
    global armed
    if armed:
        armed = False
        type_ctrl_c()
    return sensors.sample()
bl._supervisor.tick.sample_with(once)
armed = False
"""))
    for busy in ("time.sleep(1)", "for _ in range(200_000): pass"):
        with pytest.raises(DeviceError, match="KeyboardInterrupt"):
            rig.pico.execute(f"armed = True\n{busy}")
    for step in range(40):
        rig.pico.begin("time.sleep(1)")
        rig.run(0.003 + step * 0.00137)
        rig.pico.interrupt()
        with pytest.raises(DeviceError, match="KeyboardInterrupt"):
            rig.pico.result(0.1)
    assert (rig.state(), rig.log()) == ("on", [])


@pytest.mark.parametrize(
    ("code", "pin"),
    [
        ("I2C(0)", "GP4"),
        ("PWM(Pin(3), freq=20_000, duty_u16=99)", "GP2"),
        ("PWM(Pin(22)).duty_u16(65535)", "GP6"),
        ("Pin(15, Pin.IN)", "GP15"),
        ("Pin(26, Pin.IN, Pin.PULL_UP)", "GP26"),
    ],
)
def test_a_pin_that_is_taken_is_named_and_taken_back(uf2, code, pin):
    rig = Emulator(uf2, load_board("bd9470a-pico"))
    rig.turn_on(60)
    before_a = rig.mean_led_current_a()
    rig.pico.execute(f"from machine import *\n{code}")
    rig.run(0.6)
    assert [(r["cause"], r["pin"]) for r in rig.log()] == [("pin-taken", pin)]
    rig.wait_for("on")
    assert rig.mean_led_current_a() == pytest.approx(before_a, rel=0.03)


def test_importing_boot_gives_the_same_supervisor_without_a_blink(rig):
    rig.turn_on(60)
    rig.pico.execute("import boot, backlight\nfrom backlight import bl as same")
    rig.run(0.6)
    assert rig.pico.evaluate("boot.bl is same is bl is backlight.start()")
    assert (rig.running().falls(), rig.log()) == ([], [])


def test_ctrl_c_in_a_long_call_reaches_the_program_and_spares_the_cut(rig):
    rig.turn_on(60)
    rig.run(0.5)
    rig.pico.begin(programs.LONG_CALL + "\nwhile True: pass")
    rig.run(0.02)
    rig.pico.interrupt()
    assert rig.worst_cut_s(0.03, moments=5) < 0.010
    with pytest.raises(DeviceError, match="KeyboardInterrupt"):
        rig.pico.result(2)
    assert (rig.state(), rig.log()) == ("on", [])


@pytest.mark.parametrize("program", ["COLLECTIONS", "LONG_CALL"])
def test_a_short_is_cut_within_10_ms_while_the_tick_cannot_run(
    rig, program, record_property
):
    rig.turn_on(60)
    rig.run(0.5)
    rig.pico.begin(getattr(programs, program))
    rig.run(0.01)
    worst_s = rig.worst_cut_s(0.03, moments=12)
    record_property(f"worst short, {program.lower()}", f"{worst_s * 1e3:.1f} ms")
    with rig.emergency():
        rig.inject("output-short")
        rig.run(0.01)
    assert (worst_s < 0.010, rig.running().is_high) == (True, False)
    assert not rig.pico.finished
    rig.pico.result()
    rig.run(0.5)
    rig.power_cycle()
    assert (rig.state(), [r["cause"] for r in rig.log()]) == (
        "locked",
        ["output-short"],
    )


@pytest.mark.parametrize(
    ("board_name", "fault", "within_s"),
    [
        ("bd9470a-pico", "output-short", 0.010),
        ("ncs29001-pico", "output-short", 0.010),
        ("sc442-pico", "led-to-ground", 3),
    ],
)
def test_with_the_heap_full_a_trip_is_judged_and_its_lock_saved(rig, fault, within_s):
    rig.turn_on(60)
    rig.run(1)
    programs.fill_heap(rig)
    rig.run(0.5)
    assert rig.running().falls() == []
    with rig.emergency():
        injected_s = rig.now_s
        rig.inject(fault)
        rig.pico.run_until(lambda: rig.running().falls(), within_s, within_s / 100)
        assert rig.running().falls()[0] - injected_s < within_s
        rig.pico.run_until(lambda: b'"locked":true' in rig.pico.flash_image(), 12, 0.2)
        rig.run(0.3)
    assert (rig.pico.finished, rig.pico.resets) == (False, [])
    rig.power_cycle()
    assert rig.status()["state"] == "locked"


@pytest.mark.parametrize("board_name", ["bd9470a-pico"])
def test_a_fault_with_no_room_to_be_named_is_logged_as_that(rig):
    rig.turn_on(60)
    rig.run(1)
    programs.fill_heap(rig)
    rig.inject("led-open", string=3)
    rig.run(3)
    times_ms = rig.sample_times_ms()
    rig.run(1)
    assert len(times_ms) > 600  # 345 by the cut, and most of the tick's 430
    rig.pico.interrupt()
    with pytest.raises(DeviceError, match="KeyboardInterrupt"):
        rig.pico.result()
    rig.run(0.5)
    (record,) = rig.log()
    assert "no memory to name a fault" in record["summary"]
    assert rig.running().falls() == []


def test_a_program_that_reads_the_adc_neither_gets_nor_gives_a_wrong_value(rig):
    rig.turn_on(60)
    rig.pico.set_volts(28, 0)  # which the cut would take for a short
    assert rig.pico.execute(READ_ADC) == "0"
    assert (rig.running().falls(), rig.log()) == ([], [])


def test_the_cut_outlives_a_program_that_once_leaves_it_no_stack(rig):
    rig.turn_on(60)
    rig.run(0.5)
    assert "IRQ" in rig.pico.execute(
        OVERFLOW_STACK
    )  # MicroPython has dropped the timer
    rig.run(0.3)
    assert (rig.state(), rig.log()) == ("on", [])
    rig.pico.begin(programs.LONG_CALL)
    assert rig.worst_cut_s(0.01, moments=4) < 0.010


@pytest.mark.parametrize("depth", [0, 4])
@pytest.mark.parametrize("board_name", ["bd9470a-pico", "bd9486f-pico"])
def test_an_open_string_is_named_on_top_of_the_programs_calls(rig, depth):
    rig.turn_on(60)
    rig.run(0.5)
    rig.pico.begin(f"{DEEP}\ndeep({depth}, 60_000)")
    rig.inject("led-open")
    rig.run(2.5)
    assert (bytes(rig.pico.console), rig.pico.resets) == (b"OK", [])
    rig.power_cycle()  # so that nothing is named after the program has ended
    record, *_ = rig.log()
    assert (record["cause"], record["boot"]) == ("led-open", 1)
    assert record["vout_peak"], "it has no frames"


def test_no_call_of_ours_is_logged_as_trouble(rig):
    rig.turn_on(60)
    for call in ("print(bl.status())", "bl.brightness(20)", "bl.log()", "bl._record()"):
        rig.pico.execute(call)
        rig.run(0.5)
    assert (rig.running().falls(), rig.log(), rig.pico.resets) == ([], [], [])


@pytest.mark.parametrize("board_name", ["bd9470a-pico", "sc442-pico"])
def test_the_self_test_passes(rig):
    found = json.loads(
        rig.pico.execute("import json\nprint(json.dumps(bl._selftest()))")
    )
    assert [check for check in judge(found) if check.verdict not in "pass info"] == []
    assert (rig.running().rises(), rig.log()) == ([], [])


def source_tree(board):
    """As `package.json` installs it."""
    tree = {k: v for k, v in build_tree(board).items() if not k.startswith("lib/")}
    for source in library_sources():
        tree[f"lib/{source.as_posix()}"] = (bundled.FIRMWARE / source).read_bytes()
    return tree


@pytest.mark.parametrize("name", ["sc442-pico", "bd9470a-tv"])
def test_installed_as_source_it_outlasts_the_watchdog_and_names_a_fault(
    uf2, name, record_property
):
    board = load_board(name)
    rig = Emulator(uf2, board, tree=source_tree(board))
    rig.turn_on(60)
    began_s = rig.now_s
    rig.soft_reset()
    record_property(f"boot from source, {name}", f"{rig.now_s - began_s:.1f} s")
    rig.wait_for("on")
    assert (rig.status()["state"], rig.log()) == ("on", [])
    rig.run(1)
    rig.inject("led-open")
    rig.wait_for("degraded", "retrying", "locked")
    assert (rig.pico.resets, [r["cause"] for r in rig.log()]) == ([], ["led-open"])


def test_installed_as_source_in_too_small_a_heap_it_says_what_to_do(uf2):
    board = load_board("sc442-pico")
    rig = Emulator(
        uf2, board, tree=programs.in_a_heap_of(WIFI_HEAP_BYTES, source_tree(board))
    )
    said = rig.soft_reset()
    assert ("no room to compile" in said, "backlight flash" in said) == (True, True)
    assert (rig.running().rises(), rig.pico.resets) == ([], [])


def test_a_fat_filesystem_is_refused_in_so_many_words(uf2):
    # Settings for another MCU make the boot give up, so that it can be tried again.
    board = load_board("bd9470a-pico")
    tree = build_tree(board)
    tree["backlight.json"] = tree["backlight.json"].replace(b"rp2040", b"esp32")
    rig = Emulator(uf2, board, tree=tree)
    rig.pico.execute("""
import backlight, os, rp2, sys, vfs
import backlight.setup, backlight.chips_bd9470a, backlight.ports_rp2
settings = open("/backlight.json").read().replace("esp32", "rp2040")
vfs.umount("/")
vfs.VfsFat.mkfs(rp2.Flash())
vfs.mount(vfs.VfsFat(rp2.Flash()), "/")
with open("/backlight.json", "w") as file:
    file.write(settings)
""")
    with pytest.raises(DeviceError, match="Unsupported: its flash is not littlefs"):
        rig.pico.execute("backlight.start()")


def test_no_depth_of_the_programs_calls_is_taken_for_a_failure(rig):
    rig.turn_on(60)
    rig.pico.execute(DEEP)
    for depth in range(8, 21, 2):  # each try at a save is paid for from its budget
        rig.pico.execute(f"bl.brightness({30 + depth}); deep({depth}, 400)")
        rig.run(0.12)
    rig.run(1)
    assert (rig.running().falls(), rig.log()) == ([], [])
    rig.power_cycle()
    assert rig.status()["brightness"] == 50


@pytest.mark.parametrize("depth", [10, 13, 16])
def test_a_short_is_cut_and_locks_from_deep_in_the_programs_calls(rig, depth):
    rig.turn_on(60)
    rig.pico.begin(f"{DEEP}\nbl.brightness(50); deep({depth}, 3000)")
    rig.run(2.5)
    assert rig.running().falls() == []
    with rig.emergency():
        rig.inject("output-short")
        rig.run(0.016)  # 9 ms, and a turn of the jobs, for which the cut is held off
        assert not rig.running().is_high
        rig.pico.result()
    rig.run(0.6)
    assert ([r["cause"] for r in rig.log()], rig.pico.resets) == (["output-short"], [])
