"""Beside a user's program, on stock MicroPython with its real heap and scheduler."""

import json
from itertools import pairwise

import pytest
from backlight_host import bundled
from backlight_host.board import load_board
from backlight_host.device.build import build_tree, library_sources
from backlight_host.device.selftest import judge
from rigs.built import as_built
from rigs.emulated_pico import DeviceError
from rigs.emulator import Emulator

FILL_HEAP = """
import time
def hog():
    kept, size = None, 4096
    while size:
        try:
            kept = [kept, bytearray(size)] if size > 1 else (kept,)
        except MemoryError:
            size //= 4
    time.sleep_ms(2500)
hog()
"""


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


def test_with_the_heap_full_a_short_is_cut_and_locks(rig, record_property):
    rig.turn_on(60)
    rig.run(1)
    rig.pico.begin(FILL_HEAP)
    rig.run(1.8)
    assert rig.running().falls() == []
    with rig.emergency():
        shorted_s = rig.now_s
        rig.inject("output-short")
        rig.pico.result()
    cut_ms = (rig.running().low_since_s() - shorted_s) * 1000
    record_property("short cut with the heap full", f"{cut_ms:.1f} ms")
    rig.run(0.7)
    assert (cut_ms < 40, rig.pico.resets, rig.state()) == (True, [], "locked")
    assert [record["cause"] for record in rig.log()] == ["output-short"]


@pytest.mark.parametrize(
    "call", ["print(bl.status())", "bl.brightness(20); time.sleep(1)", "bl._record()"]
)
def test_a_call_holds_up_the_samples_for_under_15_ms(rig, call, record_property):
    rig.turn_on(60)
    rig.run(1)
    rig.pico.execute("import gc, time; gc.collect()")  # so that none falls in the call
    times_ms = rig.sample_times_ms()
    rig.pico.execute(call)
    longest_ms = max(b - a for a, b in pairwise(times_ms))
    record_property(f"longest gap in {call}", f"{longest_ms:.1f} ms")
    assert longest_ms < 15


@pytest.mark.parametrize("board_name", ["bd9470a-pico", "sc442-pico"])
def test_the_self_test_passes(rig):
    found = json.loads(
        rig.pico.execute("import json\nprint(json.dumps(bl._selftest()))")
    )
    assert [check for check in judge(found) if check.verdict not in "pass info"] == []
    assert (rig.running().rises(), rig.log()) == ([], [])


@pytest.mark.parametrize("name", ["sc442-pico", "bd9470a-tv"])
def test_installed_as_source_it_outlasts_the_watchdog_at_each_soft_reset(
    uf2, name, record_property
):
    board = load_board(name)
    tree = {k: v for k, v in build_tree(board).items() if not k.startswith("lib/")}
    for source in library_sources():
        tree[f"lib/{source.as_posix()}"] = (bundled.FIRMWARE / source).read_bytes()
    rig = Emulator(uf2, board, tree=tree)
    rig.turn_on(60)
    began_s = rig.now_s
    rig.soft_reset()
    record_property(f"boot from source, {name}", f"{rig.now_s - began_s:.1f} s")
    rig.wait_for("on")
    assert (rig.pico.resets, rig.log()) == ([], [])


def test_a_fat_filesystem_is_refused_in_so_many_words(uf2):
    # Settings for another MCU make the boot load all the code, and then give up.
    board = load_board("bd9470a-pico")
    tree = build_tree(board)
    tree["backlight.json"] = tree["backlight.json"].replace(b"rp2040", b"esp32")
    rig = Emulator(uf2, board, tree=tree)
    rig.pico.execute("""
import backlight, os, rp2, sys, vfs
settings = open("/backlight.json").read().replace("esp32", "rp2040")
vfs.umount("/")
vfs.VfsFat.mkfs(rp2.Flash())
vfs.mount(vfs.VfsFat(rp2.Flash()), "/")
with open("/backlight.json", "w") as file:
    file.write(settings)
""")
    with pytest.raises(DeviceError, match="Unsupported: its flash is not littlefs"):
        rig.pico.execute("backlight.start()")


DEEP = (
    "import time\ndef deep(n, ms): return deep(n - 1, ms) if n else time.sleep_ms(ms)"
)


def test_no_depth_of_the_programs_calls_is_taken_for_a_failure(rig):
    rig.turn_on(60)
    rig.pico.execute(DEEP)
    for depth in range(8, 29):
        rig.pico.execute(f"bl.brightness({30 + depth}); deep({depth}, 400)")
        rig.run(0.12)
    rig.run(1)
    assert (rig.running().falls(), rig.log()) == ([], [])
    rig.power_cycle()
    assert rig.status()["brightness"] == 58


@pytest.mark.parametrize("depth", [10, 13, 16])
def test_a_short_is_cut_and_locks_from_deep_in_the_programs_calls(rig, depth):
    rig.turn_on(60)
    rig.pico.begin(f"{DEEP}\nbl.brightness(50); deep({depth}, 3000)")
    rig.run(2.5)
    assert rig.running().falls() == []
    with rig.emergency():
        rig.inject("output-short")
        rig.run(0.012)
        assert not rig.running().is_high
        rig.pico.result()
    rig.run(0.6)
    assert ([r["cause"] for r in rig.log()], rig.pico.resets) == (["output-short"], [])
