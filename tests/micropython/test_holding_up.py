"""On an ESP32's UART and heap, nothing that we do keeps the tick waiting for 15 ms."""

import json
from contextlib import contextmanager

import pytest
from backlight_host.device.build import build_tree
from rigs.lockstep import plug_in  # noqa: F401
from rigs.served import backlight  # noqa: F401
from rigs.simulated import Rig, board_named

BOARD = "bd9486f-esp32"
FAULTS = ("undervoltage", "led-open", "output-short", "overtemperature", "rt-short")
# Our share of an ESP32's heap is 125 KB, with reporting. The unix port's words are
# twice as wide, but its text is not.
LEAVE_FREE = """
import gc
bl.status()
gc.collect()
ballast = [bytearray(1000) for _ in range((gc.mem_free() - {free_bytes}) // 1040)]
"""


@pytest.fixture(scope="module")
def full_log():
    rig = Rig(BOARD)
    rig.bl.on(60)
    while len(rig.filesystem.files.get("/backlight-data/log.old", "")) < 7000 or (
        len(rig.filesystem.files.get("/backlight-data/log", "")) < 6300
    ):
        rig.run(2)
        rig.inject(FAULTS[rig.bl.status()["boot"] % len(FAULTS)])
        rig.run(3)
        rig.repair()
        rig.bl.clear()
        rig.run(0.5)
        rig.reset("power")
    files = {path[1:]: content for path, content in rig.filesystem.files.items()}
    return files | build_tree(board_named(BOARD)), list(rig.bl.log(trace=True))


@contextmanager
def longest_gap_ms(rig):
    """Flash erases aside."""
    ticks_ns, gaps_ms, dispatch = [rig.mcu.now_ns], [], rig.mcu.dispatch
    stall, erased_ns = rig.mcu.stall, 0

    def noting_erases(length_ns, masks_irqs=True):
        nonlocal erased_ns
        erased_ns += length_ns * masks_irqs
        stall(length_ns, masks_irqs)

    rig.mcu.stall = noting_erases
    rig.mcu.dispatch = lambda s: (
        ticks_ns.append(rig.mcu.now_ns - erased_ns),
        dispatch(s),
    )
    with rig.timed():
        yield gaps_ms
    rig.run(0.003)
    gaps_ms.append(
        max(b - a for a, b in zip(ticks_ns, ticks_ns[1:], strict=False)) / 1e6
    )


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
        "print(bl.log(True)[-6:] and bl.log(True))",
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
    assert (len(json.loads(printed)["summary"]) > 400, gap[0] < 15) == (True, True)


@pytest.mark.parametrize("words", ["status", "log --json", "brightness 30"])
def test_no_host_command_does(plug_in, backlight, full_log, words):  # noqa: F811
    rig = lit(plug_in(BOARD, full_log[0]))
    with longest_gap_ms(rig) as gap:
        assert backlight(*words.split()).status == 0
    assert gap[0] < 15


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
