"""Shorthand for tests that run the firmware on the simulated bench."""

from bisect import bisect_left
from functools import cache

from backlight_host import bundled
from backlight_host.board import load_board, parse_board
from backlight_host.sim.bench import Bench
from backlight_host.sim.run import perform
from backlight_host.sim.scenario import parse_scenario

PICO_BOARDS = ["bd9470a-pico", "bd9486f-pico", "ncs29001-pico", "sc442-pico"]
ESP32_BOARDS = [name.replace("pico", "esp32") for name in PICO_BOARDS]
EVERY_PORT = [*PICO_BOARDS, *ESP32_BOARDS, "bd9486f-esp32s3"]
CORNERS = ["min", "typ", "max"]
LOWEST = 0.01

board_named = cache(load_board)


def variant(name, *swaps, add=""):
    """A bundled board with pairs of (old, new) text swapped, and sections added."""
    text = (bundled.BOARDS / f"{name}.toml").read_text(encoding="utf-8")
    for old, new in zip(swaps[::2], swaps[1::2], strict=True):
        assert old in text, f"{name} has no {old!r}"
        text = text.replace(old, new, 1)
    return parse_board(f"{text}\n{add}")


def with_pins(name, **pins):
    board = board_named(name) if isinstance(name, str) else name
    return board.model_copy(update={"pins": board.pins.model_copy(update=pins)})


def without_taps(name, *taps):
    board = board_named(name) if isinstance(name, str) else name
    kept = board.taps.model_copy(update=dict.fromkeys(taps))
    return board.model_copy(update={"taps": kept})


def inverted(name, *signals):
    board = board_named(name) if isinstance(name, str) else name
    return with_pins(board, inverted=tuple(set(board.pins.inverted) ^ set(signals)))


class Rig(Bench):
    def __init__(self, board, corner="typ", seed=0, record=False, **circuit):
        board = board_named(board) if isinstance(board, str) else board
        super().__init__(board, corner, seed, record, **circuit)

    def play(self, text):
        """Scenario lines, separated by semicolons, timed from the bench's start."""
        for step in parse_scenario(text.replace(";", "\n"), self.board):
            self.run_until(step.t_s)
            perform(self, step)
        return self

    @property
    def state(self):
        return self.bl.status()["state"]

    @property
    def records(self):
        """Each diagnosis as it was made, repeats included."""
        return [event for event in self.events if event.get("cause")]

    @property
    def causes(self):
        return [record["cause"] for record in self.records]

    @property
    def states(self):
        return [event["state"] for event in self.events if event["kind"] == "state"]

    def firmware(self, module):
        return self.interpreter.load(f"backlight.{module}")

    def sleep(self, seconds):
        """Passes a long time quickly, by running each timer only ten times a second."""
        state = vars(self.mcu)
        names = {"_timer_period_ns", "_hard_period_ns"} & set(state)
        periods_ns = {name: state[name] for name in names}
        state.update(dict.fromkeys(names, 101_000_000))
        self.run(seconds)
        state.update(periods_ns)

    def mean_current(self, seconds=0.1):
        """Lets that much time pass."""
        before, start_s = self.circuit.led_charge, self.now_s
        self.run(seconds)
        return (self.circuit.led_charge - before) / (self.now_s - start_s)

    def edges(self, signal, level):
        """The times at which a recorded signal went to `level`."""
        self.harness.catch_up(self.mcu.now_ns)
        return [
            t_ns / 1e9
            for t_ns, name, high in self.recording.edges
            if name == signal and high == level and t_ns
        ]

    def pulses(self, signal="pwm1", after=0, before=float("inf")):
        """(rise, width) of each whole pulse."""
        falls = self.edges(signal, False)
        return [
            (rise, falls[index] - rise)
            for rise in self.edges(signal, True)
            if after <= rise < before
            and (index := bisect_left(falls, rise)) < len(falls)
        ]

    def duties(self, signal="pwm1", after=0, before=float("inf")):
        pulses = self.pulses(signal, after, before)
        return [
            width / (next_rise - rise)
            for (rise, width), (next_rise, _) in zip(pulses, pulses[1:], strict=False)
        ]

    def starts(self):
        return self.edges("enable", self.board.spec.runs_high)

    def stops(self):
        return self.edges("enable", not self.board.spec.runs_high)


def simulate(board, text, corner="typ", seed=0, record=False, **circuit):
    return Rig(board, corner, seed, record, **circuit).play(text)
