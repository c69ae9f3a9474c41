"""The built firmware on stock MicroPython on an emulated RP2040, in its circuit.

    rig = Emulator(uf2, load_board("bd9470a-pico"))
    rig.turn_on(60)
    rig.inject("led-open", string=3)
    rig.wait_for("degraded")
    assert rig.finish() == []

With `circuit=False` the pins are bare: set them with `rig.pico.set_pin` and
`rig.pico.set_volts`, and play inputs with `rig.set_input`.
"""

import multiprocessing
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from backlight_host.audit import Violation
from backlight_host.board import Board
from backlight_host.device.build import build_tree, compiled_library
from backlight_host.sim.circuit import build_circuit
from backlight_host.sim.harness import Harness
from backlight_host.sim.probe import Recording
from backlight_host.sim.signals import LOW, Signal

from rigs.emulated_pico import Pico
from rigs.emulated_traces import Trace
from rigs.emulated_wiring import Source, Wiring

PICO_BOARDS = ("bd9470a-pico", "bd9486f-pico", "ncs29001-pico", "sc442-pico")

_INPUTS = ("vsync", "bl_on", "dim_in")
_POLL_S = 0.05

# Several blocks a call, so that most ticks run from inside the filesystem.
_LONG_WRITE = """
import binascii, time
chunk, crc, began = bytes(range(251)) * 40, 0, time.ticks_ms()
with open({path!r}, "wb") as file:
    while time.ticks_diff(time.ticks_ms(), began) < {ms}:
        file.write(chunk)
        crc = binascii.crc32(chunk, crc)
        time.sleep_ms({pause_ms})
print(crc)
"""

Files = tuple[tuple[str, bytes], ...]


def flash_image(uf2: Path, tree: Mapping[str, bytes]) -> bytes:
    """The flash of a Pico that has been given these files, and has not yet run them."""
    # Every board has the same library, so that is installed once for them all.
    library = tuple(compiled_library().items())
    if all(tree.get(name) == content for name, content in library):
        own = tuple(file for file in tree.items() if file not in library)
        return _install(uf2, own, on_top_of=library)
    return _install(uf2, tuple(tree.items()))


@cache
def _install(uf2: Path, files: Files, on_top_of: Files = ()) -> bytes:
    pico = Pico(uf2, _install(uf2, on_top_of) if on_top_of else None)
    pico.connect()
    folders = {parent for name, _ in files for parent in PurePosixPath(name).parents}
    for folder in sorted(folders - {PurePosixPath()}):
        pico.execute(f"import os;os.mkdir('/{folder}')")
    for name, content in files:
        pico.write_file(f"/{name}", content)
    return pico.flash_image()


class Emulator:
    """A board at its first power-up, booted as far as the raw REPL.

    `tree` takes the place of the files that `backlight build` would write, and
    `rough_seed` draws a rough board.
    """

    def __init__(
        self,
        uf2: Path,
        board: Board,
        circuit: bool = True,
        tree: Mapping[str, bytes] | None = None,
        rough_seed: int | None = None,
    ) -> None:
        self.board = board
        self.pico = pico = Pico(uf2, flash_image(uf2, tree or build_tree(board)))
        self._wired = circuit
        if circuit:
            rough = rough_seed is not None
            self.circuit = build_circuit(board, seed=rough_seed or 0, rough=rough)
            self.recording = Recording()
            self.harness = Harness(board, self.circuit, self.recording)
            Wiring(pico, self.harness)
        gpios = {name: getattr(board.pins, name) for name in _INPUTS}
        self._sources = {
            name: Source(pico, gpio) for name, gpio in gpios.items() if gpio is not None
        }
        for name in self._sources:
            self.set_input(name, LOW)
        pico.connect()

    # The firmware

    def status(self) -> dict[str, Any]:
        return self.pico.evaluate("dict(bl.status().items())")

    def log(self) -> list[dict[str, Any]]:
        return self.pico.evaluate("list(bl.log())")

    def state(self) -> str:
        """Far lighter than `status`, so that polling hardly disturbs the board."""
        return self.pico.execute("print(bl)").split()[1].rstrip(";")

    def wait_for(self, *states: str, timeout_s: float = 5) -> None:
        try:
            self.pico.run_until(lambda: self.state() in states, timeout_s, _POLL_S)
        except TimeoutError:
            raise TimeoutError(f"never {states}: {self.status()['summary']}") from None

    def write_long_file(self, path: str, duration_s: float, pause_ms: int = 0) -> None:
        """Begins a write of that length. `pico.result()` is then the file's CRC-32.

        With no pause between its 10 KB pieces, it fills the flash in about 1.5 s.
        """
        ms = round(duration_s * 1000)
        self.pico.begin(_LONG_WRITE.format(path=path, ms=ms, pause_ms=pause_ms))

    def turn_on(self, percent: float) -> None:
        self.pico.execute(f"bl.on({percent})")
        self.wait_for("on")

    # The world around it

    @property
    def now_s(self) -> float:
        return self.pico.now_s

    def run(self, duration_s: float) -> None:
        self.pico.run(duration_s)

    def set_input(self, name: str, signal: Signal) -> None:
        """One of the main board's signals, ahead of any inverting stage."""
        self._sources[name].play(signal.invert(name in self.board.pins.inverted))
        if self._wired:
            self.harness.set_input(name, signal, self.pico.now_ns)

    def inject(self, fault: str, string: int = 1, count: int = 1) -> None:
        self.harness.advance(self.pico.now_ns)
        self.circuit.inject(fault, string, count)

    @contextmanager
    def emergency(self) -> Iterator[None]:
        """Tells the audit that a stop in here may cut a pulse and skip the drain."""
        self.harness.set_emergency(True, self.pico.now_ns)
        yield
        self.harness.set_emergency(False, self.pico.now_ns)

    def try_out(self, trial: Callable[[], Any]) -> Any:
        """Runs it on a copy of the whole rig, which leaves this one as it is."""
        forks = multiprocessing.get_context("fork")
        inbox, outbox = forks.Pipe(duplex=False)
        copy = forks.Process(target=lambda: outbox.send(trial()))
        copy.start()
        outbox.close()  # so that a trial which fails ends the wait
        try:
            return inbox.recv()
        finally:
            copy.join()

    def worst_cut_s(self, span_s: float, string: int = 1, moments: int = 150) -> float:
        """From a short to enable low, at moments all through that time, on copies."""

        def cut_s() -> float:
            shorted_s = self.now_s
            self.inject("output-short", string)
            self.pico.run_until(lambda: not self.running().is_high, 0.1, 0.004)
            return self.running().low_since_s() - shorted_s

        delays_s = []
        for _ in range(moments):
            delays_s.append(self.try_out(cut_s))
            self.run(span_s / moments)
        assert min(delays_s) > 0
        return max(delays_s)

    def soft_reset(self) -> str:
        with self.emergency():
            return self.pico.soft_reset()

    def power_cycle(self) -> None:
        """Of the MCU alone."""
        with self.emergency():
            self.pico.power_cycle()

    # What was seen at the chip's pins

    def trace(self, signal: str) -> Trace:
        """`enable`, `pwm1` to `pwm6`, `fail`, `error`, or one of the inputs."""
        edges = self.recording.edges
        return Trace([(t_ns, high) for t_ns, name, high in edges if name == signal])

    def pwm_traces(self) -> list[Trace]:
        return [self.trace(f"pwm{n + 1}") for n in range(len(self.board.pins.pwm))]

    def running(self) -> Trace:
        """High while the chip is told to run, whatever its enable's polarity."""
        enable = self.trace("enable")
        return enable if self.board.spec.runs_high else enable.inverse()

    def mean_led_current_a(self, duration_s: float = 0.1) -> float:
        """Runs for that long, and takes the mean over all the strings together."""
        self.harness.advance(self.pico.now_ns)
        before_c = self.circuit.led_charge
        self.run(duration_s)
        self.harness.advance(self.pico.now_ns)
        return (self.circuit.led_charge - before_c) / duration_s

    def sample_times_ms(self) -> list[float]:
        """Of each ADC reading from now on, in a list that goes on growing."""
        adc, times_ms = self.pico.mcu.adc, []
        convert = adc.on_adc_read
        adc.on_adc_read = lambda n: (times_ms.append(self.now_s * 1000), convert(n))
        return times_ms

    def finish(self) -> list[Violation]:
        return self.harness.finish(self.pico.now_ns)
