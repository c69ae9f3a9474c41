"""The firmware's costs on the emulated RP2040, in emulated time at 125 MHz."""

from backlight_host.board import load_board
from backlight_host.sim.signals import square
from rigs.emulated_pico import Pico
from rigs.emulator import PICO_BOARDS, Emulator

# The loops that a user's program gets through in a second, and the heap used meanwhile.
SPIN = """
import gc, time
def spin():
    gc.collect()
    before, began, loops = gc.mem_alloc(), time.ticks_ms(), 0
    while time.ticks_diff(time.ticks_ms(), began) < 1000:
        loops += 1
    return loops, gc.mem_alloc() - before
"""
TIME_CALLS = """
import machine, time
def median_us(function):
    times, now = [], time.ticks_us
    for _ in range(21):
        began = now()
        function(None)
        times.append(now() - began)
    return sorted(times)[10]
now, pin = time.ticks_ms, machine.Pin(14).value
a, b = (machine.ADC(machine.Pin(n)).read_u16 for n in (26, 27))
def floor(_):
    now(); pin(); a(); b()
"""
# The emulator's flash is instant. A real one masks interrupts for 45 ms, typically.
ERASE = """
time.sleep_ms(15)
state, began = machine.disable_irq(), time.ticks_us()
while time.ticks_diff(time.ticks_us(), began) < 45_000:
    pass
machine.enable_irq(state)
"""
HEAP = "(__import__('gc').collect(), __import__('gc').mem_alloc())[1]"


def lit(uf2, name):
    rig = Emulator(uf2, load_board(name))
    rig.turn_on(60)
    rig.run(2.5)
    rig.pico.execute(SPIN + TIME_CALLS)
    return rig


def short_to_dark_ms(uf2, busy_code):
    rig, worst_s = lit(uf2, "bd9470a-pico"), 0
    for step in range(8):
        if busy_code:
            rig.pico.begin(busy_code)
        rig.run(0.02 + step * 0.0017)
        shorted_s = rig.now_s
        rig.inject("output-short")
        rig.run(0.2)
        worst_s = max(worst_s, rig.running().low_since_s() - shorted_s)
        rig.circuit.repair()
        if busy_code:
            rig.pico.result()
        rig.pico.execute("bl.clear()")
        rig.wait_for("on")
    return worst_s * 1000


def rows(uf2):
    bare = Pico(uf2)
    bare.connect()
    bare_heap = bare.evaluate(HEAP)
    bare.execute(SPIN)
    free_loops, _ = bare.evaluate("spin()")

    def load(name, rig, target):
        loops, allocated = rig.pico.evaluate("spin()")
        share = f"{100 - 100 * loops / free_loops:.1f} %"
        yield f"CPU, {name}", share, f"{free_loops} loops a second", target
        yield f"Allocated in a second, {name}", f"{allocated} B", "", "0 B"

    for name in ("bd9470a-pico", "bd9486f-pico"):
        rig = lit(uf2, name)
        tick_us, floor_us = rig.pico.evaluate(
            "[median_us(bl._supervisor.tick.run), median_us(floor)]"
        )
        measured = f"{tick_us} µs, {tick_us / floor_us:.1f} x"
        yield f"Steady tick, {name}", measured, f"I/O floor: {floor_us} µs", "4 x"
        yield from load(f"{name} steady", rig, "6 %")

    rig = lit(uf2, "ncs29001-pico")
    rig.pico.execute("bl.calibrate()")
    rig.run(31)
    yield from load("ncs29001-pico steady, calibrated", rig, "6 %")

    rig = lit(uf2, "bd9470a-pico")
    rig.pico.execute("bl.brightness(90, 1500)")
    yield from load("fading", rig, "12 %")
    rig.set_input("vsync", square(rig.pico.now_ns, 60, 0.02))
    rig.pico.execute("bl.scan(True)")
    rig.run(2)
    yield from load("scanning", rig, "12 %")
    rig.pico.execute("bl.brightness(20, 1500)")
    yield from load("scanning and fading", rig, "12 %")

    for name, code, target in (
        ("Shorted output to enable low", "", "10 ms"),
        ("The same, amid collections", "for _ in range(12): gc.collect()", ""),
        ("The same, in a 45 ms erase", ERASE, ""),
    ):
        yield name, f"{short_to_dark_ms(uf2, code):.1f} ms", "", target

    for name in PICO_BOARDS:
        rig = Emulator(uf2, load_board(name))
        held = f"{(rig.pico.evaluate(HEAP) - bare_heap) / 1000:.0f} KB"
        yield f"Heap after boot, {name}", held, f"bare: {bare_heap} B", "60 KB"
        rig.turn_on(60)
        rig.run(1)
        cut_s = rig.now_s
        rig.power_cycle()
        rig.wait_for("on")
        boot_ms = (rig.running().rises(cut_s)[0] - cut_s) * 1000
        yield f"Power-up to enable, {name}", f"{boot_ms:.0f} ms", "", "450 ms"
