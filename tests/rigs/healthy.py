"""A rough but healthy board, put through a random tour of all that users do to it."""

import random
from dataclasses import dataclass, field

from backlight_host import bundled
from backlight_host.board.mcus import MCUS
from backlight_host.errors import InputError
from backlight_host.sim.run import perform
from backlight_host.sim.scenario import Step

from rigs.families import FAMILIES
from rigs.proposed import proposed_board
from rigs.simulated import CORNERS, LOWEST, Rig, board_named, with_pins

MOVES = 9
_WAITS_S = (0.02, 0.15, 0.23, 0.4, 0.9, 1.6, 2.5)
_SETTLE_S = 2.0  # after the last move
_LIT_STATES = {"off", "starting", "on", "stopping"}


@dataclass
class Outcome:
    board: str
    seconds: float
    # The longest that PWM stood still while the chip was enabled.
    longest_gap_s: float
    wrong: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    moves: list = field(default_factory=list)


def board_for(seed, family=None):
    """Unless a family is named, bundled boards and boards from `new` take turns."""
    if family:
        return FAMILIES[family](seed // 4)
    names = [name for name in bundled.board_names() if not name.startswith("generic")]
    if seed % 2:
        return proposed_board(seed // 2 // 20 * 4 + seed // 2 % 4)
    return board_named(names[seed // 2 % len(names)])


def with_main_board(board):
    used = {gpio for _, gpio in board.gpios()}
    spare = (gpio for gpio in MCUS[board.mcu].spare_gpios if gpio not in used)
    pins = {
        name: getattr(board.pins, name) or next(spare, None)
        for name in ("vsync", "bl_on", "dim_in")
    }
    return with_pins(board, **pins)


class Tour:
    def __init__(self, seed, family=None):
        self.chance = chance = random.Random(f"tour {seed}")
        board = board_for(seed, family)
        board = with_main_board(board) if chance.random() < 0.3 else board
        try:
            self.rig = Rig(board, chance.choice(CORNERS), seed, rough=True)
        except InputError:  # at that corner, the supply alone lights the LEDs
            self.rig = Rig(board, "max", seed, rough=True)
        self.moves, self.longest_gap_s, self._gap_since_s = [], 0.0, None
        self._watch_pins()

    def run(self):
        rig, chance = self.rig, self.chance
        self._do("on", self._level(), self._fade_s())
        for _ in range(MOVES):
            rig.run(chance.choice(_WAITS_S) + chance.uniform(0, 0.02))
            chance.choice(self._choices())()
        main = rig.board.mainboard  # whose last word counts once its delays are over
        rig.run(0.3 + max(main.on_delay, main.off_delay, main.min_off))
        if len(rig.board.pins.outputs) > 1:
            rig.bl.zones([100] * len(rig.board.pins.outputs))
        self._do("on", max(self._level(), 20), 0)
        driver = rig.board.driver
        delays_s = (
            driver.min_off + driver.soft_start + driver.start_delay + driver.stop_delay
        )
        rig.run(_SETTLE_S + delays_s * rig.board.is_generic)
        return self._outcome()

    def _outcome(self):
        rig = self.rig
        outcome = Outcome(rig.board.name, rig.now_s, self.longest_gap_s)
        outcome.moves = self.moves
        for record in rig.records:
            found = outcome.wrong if record["kind"] == "fault" else outcome.warnings
            found.append(f"{record['t']:.2f} s: {record['summary']}")
        outcome.wrong += sorted(set(rig.states) - _LIT_STATES) + rig.finish()
        if rig.state != "on" or len(rig.circuit.lit) != rig.board.leds.strings:
            outcome.wrong.append(f"ends {rig.state}, with {rig.circuit.lit} lit")
        return outcome

    def _choices(self):
        chance, do, pins = self.chance, self._do, self.rig.board.pins
        choices = [
            *[lambda: do("brightness", self._level(), self._fade_s())] * 3,
            *[lambda: do("on", self._level(), self._fade_s())] * 2,
            lambda: do("off"),
            lambda: do("temperature", chance.uniform(0, 85)),
            self._stall,
        ]
        if len(pins.outputs) > 1:
            choices.append(self._zones)
        if (
            self.rig.supervisor.drive.pacer
            and self.rig.supervisor.drive.pacer.groups > 1
        ):
            choices += [lambda: do("scan", chance.choice(("on", "on", "off")))] * 2
        if pins.vsync and not any(move[1] == "vsync" for move in self.moves):
            choices += [lambda: do("vsync", chance.choice((50, 59.94, 60, 120)))] * 2
        if pins.bl_on:
            choices += [lambda: do("bl_on", chance.choice(("high", "high", "low")))] * 2
        if pins.dim_in:
            hz = chance.uniform(100, 240)
            choices += [
                lambda: do("dim_in", chance.choice((1, 5, 40, 90, 100)), hz)
            ] * 2
        return choices

    def _level(self):
        return self.chance.choice((LOWEST, 100, 100, *[self.chance.uniform(1, 99)] * 4))

    def _fade_s(self):
        return self.chance.choice((0, 0, 0.2, 1, 3))

    def _do(self, command, *arguments):
        self.moves.append((round(self.rig.now_s, 3), command, *arguments))
        perform(self.rig, Step(0, command, arguments, ""))

    def _zones(self):
        zones = [self.chance.choice((0, 20, 100)) for _ in self.rig.board.pins.outputs]
        self.moves.append((round(self.rig.now_s, 3), "zones", zones))
        self.rig.bl.zones(zones)

    def _stall(self):
        length_ms = self.chance.choice((11, 80, 400))
        self.moves.append((round(self.rig.now_s, 3), "stall", length_ms))
        self.rig.mcu.stall(length_ms * 1_000_000)

    def _watch_pins(self):
        harness, drive = self.rig.harness, self.rig.harness.drive
        if len(self.rig.board.pins.pwm) > 1 or self.rig.board.is_generic:
            return  # a dark zone is no experiment, nor is a driver's own delay

        def watched(gpio, signal, now_ns):
            drive(gpio, signal, now_ns)
            outputs, now_s = harness.outputs, now_ns / 1e9
            enabled = outputs["enable"].at(now_ns)[0] == self.rig.board.spec.runs_high
            if self._gap_since_s is not None:
                gap_s = now_s - self._gap_since_s
                self.longest_gap_s = max(self.longest_gap_s, gap_s)
            still = outputs["pwm"].duty(now_ns + 10**9) == 0
            self._gap_since_s = (
                (self._gap_since_s or now_s) if enabled and still else None
            )

        harness.drive = watched


def tour(seed, family=None):
    return Tour(seed, family).run()
