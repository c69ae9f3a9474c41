"""A steady, fading or scanning tick allocates nothing.

The unix port shows every allocation but one: its small ints have 63 bits, where the
MCUs' have 31. So the same runs are repeated under CPython, with every sum checked.
"""

import ast

import pytest
from backlight_host.sim import interpreter
from backlight_host.sim.run import perform
from backlight_host.sim.scenario import parse_scenario
from rigs.built import as_built
from rigs.lockstep import lockstep  # noqa: F401
from rigs.simulated import EVERY_PORT, Rig, board_named

SCANNING = "0 vsync 59.94Hz\n0 dim_in 40% 180Hz"
CASES = [
    *((board, "") for board in EVERY_PORT),
    ("bd9470a-tv", SCANNING),
    ("bd9470a-esp32-scanning", "0 vsync 24Hz"),
]


def feed_inputs(rig, inputs):
    for step in parse_scenario(inputs, rig.board) if inputs else ():
        perform(rig, step)


@pytest.mark.parametrize(("board", "inputs"), [CASES[n] for n in (0, 1, 6, 9, 10)])
def test_the_tick_runs_with_the_heap_locked(lockstep, board, inputs):  # noqa: F811
    rig = lockstep(board)
    feed_inputs(rig, inputs)
    rig.execute("import micropython, time\nbl.on(100)")
    rig.run(2.2)
    locked = "micropython.heap_lock()\ntime.sleep_ms({})\nmicropython.heap_unlock()"
    rig.execute(locked.format(1100))
    rig.execute("bl.brightness(1, 900)\ntime.sleep_ms(5)\n" + locked.format(800))
    rig.run(0.3)
    assert rig.printed == b""
    assert rig.has_its_reserve()
    assert (rig.log(), rig.status()["state"]) == ([], "on")


def test_an_allocation_in_the_tick_would_show(lockstep):  # noqa: F811
    rig = lockstep("bd9470a-pico")
    rig.execute(as_built("bl._supervisor.channels[0].supply.on_frame = lambda _: [0]"))
    rig.run(0.2)
    assert (rig.unlocked_jobs(), rig.log()) == ({"observe"}, [])
    rig.reset("power")
    rig.unlocked_jobs().clear()  # or else the fixture would fail this test


def test_a_calibrated_tick_runs_with_the_heap_locked_too(lockstep):  # noqa: F811
    rig = lockstep("ncs29001-pico")
    rig.execute("import micropython, time\nbl.on(70)\nbl.calibrate()")
    rig.run(26)
    rig.execute(
        "bl.brightness(50, 6000)\ntime.sleep_ms(5)\n"
        "micropython.heap_lock()\ntime.sleep_ms(6000)\nmicropython.heap_unlock()"
    )
    assert (bytes(rig.printed), rig.log(), rig.has_its_reserve()) == (b"", [], True)
    assert (rig.status()["state"], rig.status()["calibration"]) == ("on", "done")


class CheckEveryResult(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return self.checked(self.generic_visit(node))

    def visit_AugAssign(self, node):
        target = ast.parse(ast.unparse(node.target), mode="eval").body
        value = self.checked(ast.BinOp(target, node.op, self.visit(node.value)))
        return ast.copy_location(ast.Assign([node.target], value), node)

    def checked(self, node):
        source = ast.Constant(ast.unparse(node)[-60:])
        return ast.Call(ast.Name("small", ast.Load()), [node, source], [])


@pytest.mark.parametrize(("board", "inputs"), CASES)
def test_the_tick_stays_within_31_bit_ints_and_uses_no_floats(
    monkeypatch, board, inputs
):
    def compiled(path):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        if "standin" not in path.parts:
            tree = ast.fix_missing_locations(CheckEveryResult().visit(tree))
        return compile(tree, str(path), "exec")

    def small(value, source):
        if isinstance(value, float | int) and not (
            isinstance(value, int) and -(2**30) <= value < 2**30
        ):
            large.add(source)
        return value

    large = set()
    monkeypatch.setattr(interpreter, "_compiled", compiled)
    monkeypatch.setattr("builtins.small", small, raising=False)
    rig = Rig(board_named(board), "max")
    feed_inputs(rig, inputs)
    rig.bl.on(100)
    rig.run(2)
    calibrates = board == "ncs29001-pico"  # which then has the most to work out
    if calibrates:
        rig.play("2s calibrate; 30s end")
    assert large, "the set-up uses floats, so the check must have seen some"
    rig.bl.brightness(0.01, 12_000 if calibrates else 1000)
    large.clear()
    rig.run(13 if calibrates else 3)
    assert large == set()


def test_finding_and_losing_vsync_needs_no_heap_either(lockstep):  # noqa: F811
    rig = lockstep("bd9470a-tv")
    rig.execute("bl.on(50)")
    for rate, seconds in (("50Hz", 1), ("144Hz", 1), ("30kHz", 0.6), ("off", 0.3)):
        feed_inputs(rig, f"0 vsync {rate}")
        rig.run(seconds)
    assert (rig.unlocked_jobs(), rig.status()["state"]) == (set(), "on")
