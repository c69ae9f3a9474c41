"""On an ESP32's UART and heap, nothing that we do keeps the tick waiting for 15 ms."""

import json
from contextlib import contextmanager
from itertools import pairwise

import pytest
import rigs.full_log
from backlight_host.device.build import build_tree
from backlight_host.sim.mcu import Mcu
from rigs.lockstep import plug_in  # noqa: F401
from rigs.served import backlight  # noqa: F401
from rigs.simulated import board_named

BOARD = "bd9486f-esp32"
# Our share of an ESP32's heap is 125 KB, with reporting. The unix port's words are
# twice as wide, but its text is not.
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
def longest_gap_ms(rig):
    """Between two samples of VOUT. Flash erases and writes are left out."""
    mcu, gaps_ms, erased_ns = rig.mcu, [], 0
    samples_ns, stall, read = [mcu.now_ns], mcu.stall, mcu.adc_read_uv

    def noting_erases(length_ns, masks_irqs=True):
        nonlocal erased_ns
        erased_ns += length_ns * masks_irqs
        stall(length_ns, masks_irqs)

    def noting_samples(gpio):
        if gpio == rig.board.taps.ovp.pin:
            samples_ns.append(mcu.now_ns - erased_ns)
        return read(gpio)

    mcu.stall, mcu.adc_read_uv = noting_erases, noting_samples
    with rig.timed():
        yield gaps_ms
    rig.run(0.003)
    gaps_ms.append(max(b - a for a, b in pairwise(samples_ns)) / 1e6)


def lit(rig):
    rig.execute("bl.on(60)")
    rig.run(2)
    return rig


def test_the_rig_does_see_one_long_print(lockstep):
    rig = lit(lockstep(BOARD))
    with longest_gap_ms(rig) as gap:
        rig.execute("print('x' * 700)")
    assert gap[0] == pytest.approx((700 - 128) / 11.52, abs=3)


@pytest.mark.parametrize(
    "call",
    [
        "print(bl.status())",
        "print(bl.log(True))",
        "bl.help(); bl.calibration(); bl.on_change(print)",
    ],
)
def test_no_call_on_bl_does(lockstep, full_log, call):
    rig = lit(lockstep(BOARD, full_log[0]))
    with longest_gap_ms(rig) as gap:
        rig.execute(call)
    assert gap[0] < 15


def test_the_longest_status_does_not_either_and_is_still_json(lockstep):
    rig = lockstep("sc442-esp32")
    rig.execute("bl.on(60)")
    rig.run(2)
    rig.inject("switch-short")
    rig.run_to("retrying", 9)
    with longest_gap_ms(rig) as gap:
        printed = rig.execute("status = bl.status()\nprint(status)")
    assert json.loads(printed) == rig.evaluate("dict(status.items())")
    assert (len(json.loads(printed)["summary"]) > 128, gap[0] < 15) == (True, True)


@pytest.mark.parametrize("words", ["status", "log --json", "brightness 30"])
def test_no_host_command_does(plug_in, backlight, full_log, words):  # noqa: F811
    rig = lit(plug_in(BOARD, full_log[0]))
    with longest_gap_ms(rig) as gap:
        assert backlight(*words.split()).status == 0
    assert gap[0] < 15


@pytest.mark.parametrize("after_reads", [3, 60, 200])
def test_a_short_is_cut_in_the_middle_of_our_own_write(lockstep, full_log, after_reads):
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
    assert cuts_s[0] - times_s[after_reads - 1] < 0.01
    assert rig.status()["state"] == "locked"


def test_a_full_log_shows_in_what_is_left_of_an_esp32s_heap(lockstep, full_log):
    files, records = full_log
    rig = lit(lockstep(BOARD, files))
    rig.execute(LEAVE_FREE.format(free_bytes=3 * (rig.mcu.heap_bytes - 125_000) // 2))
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
