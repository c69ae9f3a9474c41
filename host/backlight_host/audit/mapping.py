"""Decides which channel of a capture shows which of the chip's signals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from backlight_host.audit.chips import profile_for
from backlight_host.audit.rules import ANY_PWM
from backlight_host.board import Board
from backlight_host.errors import InputError, suggest

_INVERTED = "not:"
_LISTED_CHANNELS = 32

# The datasheets' names for the pins, as people label their probes.
_PIN_NAMES = {
    **dict.fromkeys(("stb", "stby", "en"), "enable"),
    **dict.fromkeys(("pwm", "pwmin"), "pwm1"),
    **dict.fromkeys(("adim", "fbp"), "analog"),
    "failb": "fail",
}
# A scope's first input is 1, C1, CH1 or Channel 1, or the same with A.
_INPUT_PREFIX = re.compile(r"^(?:channel|kanal|canale?|chan|ch|c)(?=\d+$|[a-h]$)")

# A name, and the index of the channel that goes by it.
Names = Sequence[tuple[str, int]]


@dataclass(frozen=True)
class Connection:
    channel: int
    inverted: bool = False


def audited_signals(board: Board) -> list[str]:
    """Every signal that this board's rules can use."""
    chip = profile_for(board)
    signals = ["enable", *(f"pwm{number + 1}" for number in range(chip.pwm_pins))]
    if chip.fails_when_high is not None:
        signals.append("fail")
    needed = {signal for rule in chip.rules for signal in rule.needs}
    return [*signals, *sorted(needed - {*signals, ANY_PWM}), "emergency", "vout"]


def connect(
    board: Board, channels: Sequence[str], pairs: Sequence[str], aliases: Names = ()
) -> dict[str, Connection]:
    """By signal: as the `SIGNAL=CHANNEL` pairs say, or without any, by name."""
    signals = audited_signals(board)
    connections: dict[str, Connection] = {}
    problems = []
    for pair in pairs:
        try:
            signal, connection = _read_pair(pair, signals, channels, aliases)
            if connections.setdefault(signal, connection) != connection:
                raise ValueError(f"{signal} is mapped twice. Remove one.")
        except ValueError as error:
            problems.append(f"--map {pair}: {error}")
    if problems:
        raise InputError(*problems)
    if not pairs:
        connections = _by_name(signals, channels, aliases)
    return {signal: connections[signal] for signal in signals if signal in connections}


def list_channels(channels: Sequence[str]) -> str:
    more = ", ..." if len(channels) > _LISTED_CHANNELS else ""
    return ", ".join(channels[:_LISTED_CHANNELS]) + more


def _by_name(
    signals: list[str], channels: Sequence[str], aliases: Names
) -> dict[str, Connection]:
    connections: dict[str, Connection] = {}
    for name, index in [*_numbered(channels), *aliases]:
        signal = signal_named(name.rpartition(".")[2])  # without a VCD's scope
        if signal not in signals:
            continue
        first = connections.setdefault(signal, Connection(index)).channel
        if first != index:
            raise InputError(
                f"Both {channels[first]} and {channels[index]} could be {signal}. "
                f"Choose one: {map_option(signal, channels[first])}"
            )
    return connections


def map_option(signal: str, channel: str) -> str:
    """As it is typed. Double quotes suit the shells of Windows as well."""
    pair = f"{signal}={channel}"
    return f"--map {pair}" if re.fullmatch(r"[\w.=-]+", pair) else f'--map "{pair}"'


def _read_pair(
    pair: str, signals: list[str], channels: Sequence[str], aliases: Names
) -> tuple[str, Connection]:
    typed, equals, name = (part.strip() for part in pair.partition("="))
    if not (typed and equals and name):
        raise ValueError("needs a signal and a channel, as in pwm1=D0 or pwm1=CH1.")
    signal = signal_named(typed)
    if signal not in signals:
        raise ValueError(
            f"this board's rules use no {typed}. Use one of: {', '.join(signals)}."
        )
    inverted = name.lower().startswith(_INVERTED)
    if inverted:
        name = name[len(_INVERTED) :]
        if signal in ("analog", "vout"):
            raise ValueError(f"{signal} is a voltage, not a level. Leave out not:.")
    return signal, Connection(_channel_named(name, channels, aliases), inverted)


def _channel_named(name: str, channels: Sequence[str], aliases: Names) -> int:
    for spelling in (str, _plain, _input_number):
        for names in (_numbered(channels), aliases):
            found = {at for each, at in names if spelling(each) == spelling(name)}
            if len(found) > 1:
                raise ValueError(
                    f"{len(found)} channels are called {name}. Give the full name, or "
                    "rename one."
                )
            if found:
                return found.pop()
    cure = suggest(name, channels[:_LISTED_CHANNELS])
    raise ValueError(f"the capture has no channel {name}. {cure}")


def _numbered(channels: Sequence[str]) -> Names:
    return [(name, index) for index, name in enumerate(channels)]


def _input_number(name: str) -> str:
    return _INPUT_PREFIX.sub("", _plain(name))


def signal_named(name: str) -> str:
    return _PIN_NAMES.get(_plain(name), _plain(name))


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()
