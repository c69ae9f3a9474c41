"""The firmware's costs on the emulated RP2040, in emulated time at 125 MHz.

They are measured as in use: after a `status`, and the CPU with no collection first.
"""

from bisect import bisect_left
from functools import partial
from itertools import pairwise

from backlight_host.board import load_board
from backlight_host.device.build import build_tree
from backlight_host.sim.mcu.esp32_heap import WIFI_HEAP_BYTES, heap_holding
from backlight_host.sim.signals import square
from rigs import programs
from rigs.built import as_built
from rigs.emulated_pico import DeviceError, Pico
from rigs.emulator import PICO_BOARDS, Emulator, flash_image

# From power-up to enable, in release 0.2.0.
RELEASED_BOOT_MS = {
    "bd9486f-pico": 362,
    "bd9470a-pico": 392,
    "ncs29001-pico": 335,
    "sc442-pico": 425,
}
# The loops that a user's program gets through in two seconds.
SPIN = """
import time
def spin():
    began, loops = time.ticks_ms(), 0
    while time.ticks_diff(time.ticks_ms(), began) < 2000:
        loops += 1
    return loops
"""
# Each part of a share, and what takes it away. The plain tick is what is left.
WITHOUT = "s.tick.jobs = [job for job in s.tick.jobs if job.work != {}]"
CUT = {"the cut's hard timer": "s.port._timer.deinit(); s.port._timer = None"}
JOBS = {"other jobs": "s.tick.jobs = [s.observing]", "frames": "s.tick.jobs = []"}
SCANNING = {
    "the main board's signals": WITHOUT.format("s.inputs.listen"),
    "fading and pacing": WITHOUT.format("s.drive.move"),
}
FADE = "bl.brightness(90); time.sleep_ms(300); bl.brightness(20, 2500)"
# What stays loaded, by the module of a build that brings it in.
MODULES = {
    "the core's code": "backlight.core, backlight.ports_rp2",
    "diagnosis's code": "backlight.diagnose",
    "the code of bl and its status": "backlight.api",
}
# It takes the largest gaps first, as a program's buffers would.
LEAVE_FREE = """
import gc
def leave_free(free_bytes):
    kept, size = None, 1 << 17
    gc.collect()
    while size >= 16:
        try:
            if gc.mem_free() - size < free_bytes:
                raise MemoryError
            kept = kept, bytearray(size)
        except MemoryError:
            size //= 2
    return kept
"""
HEAP = "(__import__('gc').collect(), __import__('gc').mem_alloc())[1]"


def rows(uf2):
    bare = Pico(uf2)
    bare.connect()
    bare_bytes = bare.evaluate(HEAP)
    bare.execute(SPIN)
    share = partial(cpu_percent, bare.evaluate("spin()"))

    for name in PICO_BOARDS:
        rig = Emulator(uf2, load_board(name))
        rig.turn_on(60)
        rig.run(1)
        yield boot_row(name, rig)
        rig.run(2.5)
        rig.status()
        used_bytes = rig.try_out(partial(rig.pico.evaluate, HEAP))
        target = "90 KB" if len(rig.board.pins.pwm) == 1 else ""
        held = kilobytes(used_bytes - bare_bytes)
        yield f"Heap after a status, {name}", held, f"bare: {bare_bytes} B", target
        if name == "bd9486f-pico":
            yield from heap_rows(uf2, rig.board, used_bytes)
        rig.pico.execute(SPIN)
        steady = share(rig)
        yield f"CPU, steady, {name}", f"{steady:.1f} %", "", "8 %"
        if name == "bd9486f-pico":
            yield from profile_rows(rig, share, CUT | JOBS)
            yield from esp32_rows(rig, used_bytes)
        if name == "bd9470a-pico":
            yield from cut_rows(rig)

    rig = Emulator(uf2, load_board("bd9470a-tv"))
    rig.set_input("vsync", square(rig.pico.now_ns, 60, 0.02))
    rig.turn_on(90)
    rig.pico.execute(SPIN + "bl.scan(True)")
    rig.run(2.5)
    rig.status()

    def fading_share(rig):
        rig.pico.execute(FADE)
        return share(rig)

    fading = rig.try_out(partial(fading_share, rig))
    yield "CPU, scanning and fading, bd9470a-tv", f"{fading:.1f} %", "", "18 %"
    yield from profile_rows(rig, fading_share, CUT | SCANNING | JOBS)


def kilobytes(length_bytes):
    return f"{length_bytes / 1000:.1f} KB"


def cpu_percent(free_loops, rig):
    return 100 - 100 * rig.pico.evaluate("spin()") / free_loops


def boot_row(name, rig):
    cut_s = rig.now_s
    rig.power_cycle()
    rig.wait_for("on")
    boot_ms = (rig.running().rises(cut_s)[0] - cut_s) * 1000
    released = f"{RELEASED_BOOT_MS[name]} ms"
    return f"Power-up to enable, {name}", f"{boot_ms:.0f} ms", released, released


def heap_rows(uf2, board, used_bytes):
    """Each module is loaded in turn on a Pico that starts no supervisor."""
    pico = Pico(uf2, flash_image(uf2, build_tree(board) | {"boot.py": b""}))
    pico.connect()
    before_bytes = pico.evaluate(HEAP)
    for part, modules in MODULES.items():
        pico.execute(f"import {modules}")
        after_bytes = pico.evaluate(HEAP)
        yield f"Of that, {part}", kilobytes(after_bytes - before_bytes), "", ""
        before_bytes = after_bytes
    yield "Of that, data and the reserve", kilobytes(used_bytes - before_bytes), "", ""


def profile_rows(rig, share, parts):
    def take_apart():
        shares = [share(rig)]
        for code in parts.values():
            rig.pico.execute(as_built(f"s = bl._supervisor\n{code}"))
            shares.append(share(rig))
        return [*shares, 0]

    steps = pairwise(rig.try_out(take_apart))
    for part, (before, after) in zip([*parts, "the plain tick"], steps, strict=True):
        yield f"Of that, {part}", f"{before - after:.1f} %", "", ""


def least_free_to_name_bytes(rig):
    """To the next 1,000 bytes: with less, an open string has more suspects."""

    def suspects(free_bytes):
        rig.pico.execute(LEAVE_FREE)
        try:
            rig.pico.execute(f"kept = leave_free({free_bytes})")
            rig.inject("led-open")
            rig.run(1.2)
            return rig.pico.execute(as_built("print(bl._supervisor.faults.stopped_by)"))
        except DeviceError:
            return None

    sizes = range(1000, 64_001, 1000)
    named = rig.try_out(partial(suspects, sizes[-1]))
    assert "led-open" in named
    return sizes[
        bisect_left(
            sizes, True, key=lambda n: rig.try_out(partial(suspects, n)) == named
        )
    ]


def esp32_rows(rig, used_bytes):
    """What the model of its growing heap makes of the Pico's figures."""
    naming_bytes = least_free_to_name_bytes(rig)
    yield "Least free heap that names an open string", kilobytes(naming_bytes), "", ""
    for when, peak_bytes in (
        ("after a status", used_bytes),
        ("naming a fault", used_bytes + naming_bytes),
    ):
        wifi = "Wi-Fi fits" if heap_holding(peak_bytes).fits_wifi else "no Wi-Fi"
        room = kilobytes(WIFI_HEAP_BYTES - peak_bytes)
        yield f"ESP32, {when}", f"{kilobytes(peak_bytes)}, {wifi}", "", "112 KB"
        yield "Room for a program beside that and Wi-Fi", room, "", ""


def cut_rows(rig):
    def worst_ms(begin):
        begin()
        rig.run(0.01)
        return rig.worst_cut_s(0.05, moments=20) * 1000

    for when, begin, target in (
        ("idle", lambda: None, "10 ms"),
        ("amid collections", partial(rig.pico.begin, programs.COLLECTIONS), "10 ms"),
        ("in a long C call", partial(rig.pico.begin, programs.LONG_CALL), "10 ms"),
        ("with a full heap", partial(programs.fill_heap, rig), "10 ms"),
        ("in a 45 ms erase", partial(rig.pico.begin, programs.ERASE), ""),
    ):
        cut_ms = rig.try_out(partial(worst_ms, begin))
        yield f"Short to enable low, {when}", f"{cut_ms:.1f} ms", "", target
