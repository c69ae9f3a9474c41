"""The simulator's and the command's speed on this computer."""

import subprocess
import sys
import time
import tracemalloc

from rigs.scanning import tour_of_rates
from rigs.simulated import PICO_BOARDS, Rig, variant


def seconds_to_simulate(board, length_s, setup="0 on 60%", rough=False):
    rig = Rig(board, rough=rough)
    began = time.process_time()
    rig.play(f"{setup}; {length_s} end").finish()
    return time.process_time() - began


def peak_kb(length_s):
    rig = Rig("bd9470a-pico")
    tracemalloc.start()
    rig.play(f"0 on 60%; {length_s} end").finish()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1000


def best_wall_s(*command, runs=7):
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def rows():
    _, spacing_us, hold_us = tour_of_rates("bd9470a-esp32", 80)
    yield "Scanning on the stand-in ESP32, spacing", f"{spacing_us:.1f} µs", "", ""
    yield "Scanning on the stand-in ESP32, hold", f"{hold_us:.0f} µs", "", ""

    cases = {name: (name, "0 on 60%") for name in PICO_BOARDS}
    cases["sc442-pico at 25 kHz"] = variant("sc442-pico", "200Hz", "25kHz"), "0 on 60%"
    cases["scanning"] = "bd9470a-pico", "0 on 60%; 0 scan on; 0 vsync 60Hz"
    for name, (board, setup) in cases.items():
        speed = 20 / seconds_to_simulate(board, 20, setup)
        yield f"Simulator, {name}", f"{speed:.0f} x", "real time", "20 x"
        speed = 20 / seconds_to_simulate(board, 20, setup, rough=True)
        yield f"Simulator, {name}, rough", f"{speed:.0f} x", "real time", "10 x"
    short_s, long_s = (seconds_to_simulate("bd9470a-pico", s) for s in (30, 300))
    growth = f"{long_s / short_s:.1f} x"
    yield "300 s against 30 s, time", growth, f"{short_s:.2f} s", "11 x"
    long_kb, short_kb = f"{peak_kb(60):.0f} KB", f"{peak_kb(6):.0f} KB"
    yield "60 s against 6 s, memory", long_kb, short_kb, "no more"

    bare = f"python alone: {best_wall_s(sys.executable, '-c', ''):.2f} s"
    for arguments in (["--help"], ["check", "bd9470a-pico"]):
        wall_s = best_wall_s(sys.executable, "-m", "backlight_host", *arguments)
        yield f"backlight {arguments[0]}", f"{wall_s:.2f} s", bare, "0.5 s"
    # Those two would have mypy take a folder for `micropython`, and run the emulator.
    wall_s = best_wall_s("env", "-u", "PYTHONPATH", "make", "test", "UF2=", runs=1)
    yield "make test", f"{wall_s:.0f} s", "", "180 s"
