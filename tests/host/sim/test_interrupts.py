"""Timers, the scheduler and the ADC's registers, under CPython and on the unix port."""

import json
from itertools import pairwise

import pytest
from backlight_host import bundled
from backlight_host.sim import interpreter
from backlight_host.sim.interpreter import Interpreter, Pace
from rigs.lockstep import lockstep  # noqa: F401
from rigs.simulated import Rig

# Nothing here allocates in a callback.
PRELUDE = """
import json, micropython, time
from machine import *
stamps, count = [0] * 400, 0
def stamp(_):
    global count
    stamps[count] = time.ticks_us()
    count += 1
timer = Timer(-1)
def start(callback=stamp):
    timer.init(period=1000, tick_hz=1_000_000, callback=callback, hard=True)
"""
CS, RESULT = 0x4004C000, 0x4004C004


class Bare:
    """An MCU with no firmware on it."""

    def __init__(self, rig, execute):
        self.rig, self.mcu, self.execute = rig, rig.mcu, execute
        execute(PRELUDE)

    def value(self, expression):
        return json.loads(self.execute(f"print(json.dumps({expression}))"))

    def gaps_us(self):
        return [b - a for a, b in pairwise(self.value("stamps[:count]"))]


def under_cpython(board="sc442-pico", pace=None):
    rig = Rig(board)
    rig.mcu.hard_reset()
    python = Interpreter(rig.mcu, rig.filesystem, pace)
    rig.mcu.dispatch = python.dispatch

    def execute(source):
        python.execute(source)
        return python.printed.pop() if python.printed else ""

    return Bare(rig, execute)


@pytest.fixture
def unix(lockstep):  # noqa: F811
    rig = lockstep("sc442-pico", {})
    return Bare(rig, rig.execute)


@pytest.fixture(params=["cpython", "unix"])
def pico(request):
    if request.param == "unix":
        return request.getfixturevalue("unix")
    return under_cpython()


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """Gives a Pico with a pace, whose only firmware is these modules."""

    def boot(**sources):
        bare = under_cpython(pace=Pace())
        (tmp_path / "backlight").mkdir()
        for name, source in {"__init__": "", **sources}.items():
            (tmp_path / "backlight" / f"{name}.py").write_text(source)
        monkeypatch.setattr(bundled, "FIRMWARE", tmp_path)
        interpreter._find.cache_clear()
        return bare

    yield boot
    interpreter._find.cache_clear()


@pytest.mark.parametrize(
    "work",
    [
        "time.sleep_ms(20)",
        "time_pulse_us(Pin(20), 1, 20_000)",
        "pin = Pin(20)\nfor _ in range(3400): pin.value()",
        "micropython.schedule(time.sleep_ms, 20); time.sleep_ms(1)",
    ],
)
def test_hard_timer_is_on_time_during(pico, work):
    pico.execute(f"start()\n{work}")
    assert pico.gaps_us() == pytest.approx([1000] * 19, abs=6)


def test_hard_timer_is_on_time_in_a_collection_and_a_hang(pico):
    pico.execute("start()")
    pico.mcu.stall(10_000_000, masks_irqs=False)
    pico.mcu.hung = True
    pico.rig.run(0.0105)
    assert pico.gaps_us() == [1000] * 19


def test_hard_timer_catches_up_at_once_after_an_erase(pico):
    pico.execute("start()")
    pico.mcu.stall(45_500_000)
    pico.rig.run(0.001)
    assert pico.gaps_us() == [0] * 44 + [500]


def test_hard_timer_waits_for_the_outermost_enable_irq(pico):
    pico.execute("start(); a = disable_irq(); b = disable_irq(); time.sleep_ms(3)")
    pico.execute("enable_irq(b)")
    assert pico.value("count") == 0
    pico.execute("enable_irq(a)")
    assert pico.value("count") == 3


def test_hard_timer_stops_and_starts_again_beside_the_soft_one(pico):
    pico.execute("ticks = []; Timer(-1).init(period=2, callback=ticks.append)")
    pico.execute("start(); Timer(-1).deinit(); time.sleep_ms(4)")
    pico.execute("timer.deinit(); time.sleep_ms(4); start(); time.sleep_ms(2)")
    assert pico.value("[count, len(ticks)]") == [6, 5]


def test_hard_timer_ends_when_the_watchdog_bites():
    pico = under_cpython()
    pico.execute("WDT(timeout=5); start()")
    pico.mcu.stall(20_000_000, masks_irqs=False)
    assert pico.value("count") == 4


def test_esp32_refuses_a_hard_timer():
    with pytest.raises(ValueError, match="hard Timers are not implemented"):
        under_cpython("sc442-esp32").execute("timer = Timer(0); start()")


def test_allocating_switches_a_hard_timer_off(unix):
    unix.execute("start(lambda _: (stamp(0), bytearray(99))); time.sleep_ms(5)")
    assert unix.value("count") == 1
    assert b"MemoryError" in unix.rig.printed


def test_hard_timers_exception_passes_by_the_code_that_it_broke_into():
    pico = under_cpython()
    pico.execute(
        "def careless(_):\n"
        "    try: time.sleep_ms(5)\n"
        "    except Exception: pass\n"
        "start(lambda _: stamp(0) or 1 // 0); micropython.schedule(careless, 0)"
    )
    with pytest.raises(ZeroDivisionError):
        pico.rig.run(0.01)
    pico.rig.run(0.01)
    assert pico.value("count") == 1


def test_hard_timer_can_schedule(pico):
    pico.execute("ran = []; add = ran.append")
    pico.execute("start(lambda _: micropython.schedule(add, 7))")
    pico.mcu.stall(3_500_000, masks_irqs=False)
    assert pico.value("ran") == []
    pico.rig.run(0)
    assert pico.value("ran") == [7, 7, 7]


def test_ninth_schedule_is_refused(pico):
    pico.execute(
        "ran = []\n"
        "try:\n"
        "    for n in range(20): micropython.schedule(ran.append, n)\n"
        "except RuntimeError: time.sleep_ms(1)"
    )
    assert pico.value("[n, ran]") == [8, list(range(8))]


def test_heap_unlock_returns_the_depth_that_is_left(pico):
    pico.execute(
        "from micropython import heap_lock, heap_unlock\n"
        "a = b = c = 9\n"
        "a = heap_lock(); heap_lock(); b = heap_unlock(); c = heap_unlock()"
    )
    assert pico.value("[a, b, c]") == [None, 1, 0]


def test_adc_registers_select_and_convert(pico):
    pico.rig.harness.read_volts = lambda gpio, _: gpio - 26.0
    pico.execute("ADC(Pin(27)).read_u16()")
    assert pico.value(f"mem32[{CS}]") == 0x1101
    pico.execute(f"mem32[{CS + 0x1000}] = 0x3000; mem32[{CS + 0x2000}] = 6")
    assert pico.value(f"mem32[{CS}]") == 0x2103
    assert pico.value(f"mem32[{RESULT}]") == pytest.approx(2 / 3.3 * 4095, rel=0.03)
    pico.execute(f"mem32[{CS + 0x3000}] = 0x7003")
    assert pico.value(f"mem32[{CS}]") == 0


@pytest.mark.parametrize(
    ("afterwards", "spoils"),
    [("pass", True), (f"mem32[{CS}] = cs", True), (f"mem32[{CS}] = cs | 4", False)],
)
def test_hard_timer_must_restore_the_adcs_channel_and_result(afterwards, spoils):
    pico = under_cpython()
    pico.rig.harness.read_volts = lambda gpio, _: gpio - 26.0
    pico.execute(
        "ours, theirs = ADC(Pin(26)), ADC(Pin(28))\n"
        f"def sample(_): cs = mem32[{CS}]; ours.read_u16(); {afterwards}\n"
        "start(sample)"
    )
    assert pico.value("min(theirs.read_u16() for _ in range(2000)) < 9999") == spoils


def test_hard_timer_is_on_time_and_charged_in_a_long_paced_callback(modules):
    pico = modules(work="def step(): pass\ndef run(_):\n for _ in range(700): step()")
    pico.execute(
        "from backlight import work\n"
        "start(lambda _: (stamp(0), work.step(), stamp(0)))\n"
        "micropython.schedule(work.run, 0); time.sleep_ms(1)"
    )
    gaps_us = pico.gaps_us()
    assert gaps_us[::2] == [30] * 21
    assert gaps_us[1::2] == pytest.approx([970] * 20, abs=30)


def test_forgotten_module_is_loaded_afresh_inside_a_paced_callback(modules):
    pico = modules(once="import sys\nmark = []\ndel sys.modules[__name__]")
    pico.execute(
        "marks = []\n"
        "def load(_):\n"
        "    import backlight.once\n"
        "    marks.append(backlight.once.mark)\n"
        "Timer(-1).init(period=2, callback=load); time.sleep_ms(5)"
    )
    assert pico.value("marks[0] is not marks[1]")
