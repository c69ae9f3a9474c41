"""Users' programs that make life hard for the supervisor, for the emulated Pico."""

# Each keeps MicroPython from running the tick, or from giving it memory, for 0.1 s or
# more.
COLLECTIONS = "import gc\nfor _ in range(20): gc.collect()"
LONG_CALL = "max(range(200_000))"
# It never lets go, so only a reset ends it. It says "full" when that is so.
FULL_HEAP = """
import time
def hog():
    kept, size = None, 1 << 16
    while size:
        try:
            kept = [kept, bytearray(size)] if size > 1 else (kept,)
        except MemoryError:
            size //= 4
    print("full")
    while True:
        time.sleep_ms(1000)
hog()
"""
# The emulator's flash is instant. A real one masks interrupts for 45 ms, typically.
ERASE = """
import machine, time
time.sleep_ms(15)
state, began = machine.disable_irq(), time.ticks_us()
while time.ticks_diff(time.ticks_us(), began) < 45_000:
    pass
machine.enable_irq(state)
"""


def fill_heap(rig):
    rig.pico.begin(FULL_HEAP)
    rig.pico.run_until(lambda: b"full" in rig.pico.console, step_s=0.01)


def in_a_heap_of(heap_bytes, tree):
    """The same files, with a boot that first takes the rest of the heap away."""
    ballast = (
        "import gc\ngc.collect()\n"
        f"ballast = bytearray(gc.mem_free() + gc.mem_alloc() - {heap_bytes})\n"
    )
    return tree | {"boot.py": ballast.encode() + tree["boot.py"]}
