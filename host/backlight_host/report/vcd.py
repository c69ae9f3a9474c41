"""A recording as a value change dump, for PulseView and GTKWave."""

from heapq import merge
from pathlib import Path

from vcd import VCDWriter

from backlight_host.outputs import replacing
from backlight_host.sim.probe import Recording

_WIRES = ("enable", *(f"pwm{n}" for n in range(1, 7)), "fail", "vsync")
# The last two are no pins, but the audit needs them to reach the simulator's verdict.
_OPTIONAL_WIRES = ("bl_on", "dim_in", "error", "supply", "emergency")
_REALS = ("vout", "iled")
# PulseView makes a sample of every unit, so a finer one would make it crawl.
_UNIT_NS = 10


def write_vcd(path: Path, recording: Recording) -> None:
    recorded = {name for _, name, _ in recording.edges}
    wires = [*_WIRES, *(name for name in _OPTIONAL_WIRES if name in recorded)]
    levels = ((t, name, float(high)) for t, name, high in recording.edges)
    reals = (
        (t_ns, name, round(value, 4))
        for t_ns, vout, iled, _ in recording.samples
        for name, value in zip(_REALS, (vout, iled), strict=True)
    )
    with replacing(path) as file:
        # In sigrok's words, which is how the audit learns the sample period.
        rate = f"Simulation of {len(wires)} channels at {1000 // _UNIT_NS} MHz"
        writer = VCDWriter(file, timescale=f"{_UNIT_NS} ns", date="", comment=rate)
        variables = {
            name: writer.register_var("chip", name, "wire", size=1, init=0)
            for name in wires
        } | {name: writer.register_var("chip", name, "real") for name in _REALS}
        for t_ns, name, value in merge(levels, reals, key=lambda change: change[0]):
            if name in variables:
                shown = value if name in _REALS else int(value)
                writer.change(variables[name], round(t_ns / _UNIT_NS), shown)
        writer.close(round(recording.end_ns / _UNIT_NS))
