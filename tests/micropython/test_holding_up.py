"""On an ESP32's UART and heap, no call of ours is logged as trouble."""

import json
from contextlib import contextmanager

import pytest
import rigs.full_log
from backlight_host.device.build import build_tree
from backlight_host.sim.mcu import Mcu
from backlight_host.sim.signals import square
from rigs.lockstep import plug_in  # noqa: F401
from rigs.served import backlight  # noqa: F401
from rigs.simulated import board_named

BOARD = "bd9486f-esp32"
STALL_MS = 600
KEPT = ("state", "boot", "totals")
# Of an ESP32's heap, beside a program. The unix port's words are twice as wide, but its
# text is not. The emulator's tests have the smaller heap that leaves room for Wi-Fi.
FREE_BYTES = 3 * 41_000 // 2
LEAVE_FREE = """
import gc
bl.status()
gc.collect()
ballast = []
while gc.mem_free() > {free_bytes}:
    ballast.append(bytearray(min(gc.mem_free() // 400, 1000)))
"""


@pytest.fixture(scope="module")
def full_log():
    files, records = rigs.full_log.full_log(BOARD)
    return files | build_tree(board_named(BOARD)), records


@contextmanager
def taking_its_time(rig):
    """Whatever is done in here must leave the light on, and the totals unchanged."""
    before = rig.status()
    with rig.timed():
        yield
    rig.run(1)
    after = rig.status()
    assert [after[key] for key in KEPT] == [before[key] for key in KEPT]


def lit(rig):
    rig.execute("bl.on(60)")
    rig.run(2)
    return rig


def test_the_rig_does_see_one_long_print(lockstep):
    rig = lit(lockstep(BOARD))
    with pytest.raises(AssertionError), taking_its_time(rig):
        rig.execute("print('x' * 12_000)")
    assert [record["cause"] for record in rig.log()] == ["stall"]


@pytest.mark.parametrize(
    "call",
    [
        "print(bl.status())",
        "print(bl.log(True))",
        "bl.help(); bl.calibration(); bl.on_change(print)",
    ],
)
def test_no_call_on_bl_is_logged(lockstep, full_log, call):
    rig = lit(lockstep(BOARD, full_log[0]))
    with taking_its_time(rig):
        rig.execute(call)


def test_nor_is_the_printing_of_a_full_log_taken_for_a_lost_signal(lockstep, full_log):
    board = board_named("bd9470a-esp32-scanning")
    logs = {path: text for path, text in full_log[0].items() if "data/" in path}
    rig = lockstep(board, build_tree(board) | logs)
    rig.set_input("vsync", square(rig.mcu.now_ns, 60, 0.02))
    with taking_its_time(lit(rig)):
        rig.execute("print(bl.log(True))")


@pytest.mark.parametrize("words", ["status", "log --json", "brightness 30"])
def test_no_host_command_is_logged(plug_in, backlight, full_log, words):  # noqa: F811
    rig = lit(plug_in(BOARD, full_log[0]))
    with taking_its_time(rig):
        assert backlight(*words.split()).status == 0


@pytest.mark.parametrize("after_reads", [3, 60, 200])
def test_a_short_is_cut_in_the_middle_of_our_own_write(
    lockstep, full_log, after_reads, record_property
):
    rig, times_s = lit(lockstep(BOARD, full_log[0])), []
    read, drive = rig.mcu.flash_read, rig.harness.drive

    def count_reads():
        read()
        times_s.append(rig.now_s)
        if len(times_s) == after_reads:
            rig.harness.advance(rig.mcu.now_ns)
            rig.inject("output-short")

    def note_cut(gpio, signal, now_ns):
        drive(gpio, signal, now_ns)
        if gpio == rig.board.pins.enable:
            cuts_s.append(now_ns / 1e9)

    cuts_s, rig.mcu.flash_read, rig.harness.drive = [], count_reads, note_cut
    rig.mcu.stall = lambda ns, masks_irqs=True: masks_irqs or Mcu.stall(
        rig.mcu, ns, False
    )
    rig.execute("bl.brightness(30)")
    with rig.timed():
        rig.run(0.6)
    cut_ms = (cuts_s[0] - times_s[after_reads - 1]) * 1000
    record_property("short to cut, in a write", f"{cut_ms:.1f} ms")
    assert cut_ms < STALL_MS
    assert rig.status()["state"] == "locked"


def test_a_full_log_shows_in_what_is_left_of_an_esp32s_heap(lockstep, full_log):
    files, records = full_log
    rig = lit(lockstep(BOARD, files))
    rig.execute(LEAVE_FREE.format(free_bytes=FREE_BYTES))
    shown = json.loads(rig.execute("print(bl.log(True))"))
    assert len(records) >= 20
    assert [r["summary"] for r in shown] == [r["summary"] for r in records]
    assert [len(r["trace"]) for r in shown] == [len(r["trace"]) for r in records]
    assert rig.evaluate("[r['number'] for r in bl.log()[-2:]]") == [
        record["number"] for record in records[-2:]
    ]


def test_with_room_the_log_is_a_list_and_every_way_to_print_gives_the_same_json(
    lockstep, full_log
):
    rig = lockstep(BOARD, full_log[0])
    rig.execute("import json\nlog = bl.log()")
    ways = ("log", "repr(log)", "str(log)", "json.dumps(log)", "'%s' % (log,)")
    texts = {rig.execute(f"print({way})") for way in ways}
    assert [len(json.loads(text)) for text in texts] == [len(full_log[1])]
    assert rig.evaluate("isinstance(log, list)")
