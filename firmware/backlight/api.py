"""`bl`, the object on the REPL. Its calls leave a request for the next tick."""

from micropython import const

from backlight.supervisor import NEXT_TICK_MS, Supervisor
from backlight.wish import Wish

_LONGEST_FADE_MS = const(3_600_000)

_HELP = """\
bl.on(60)                       light the panel; without a level, at the last one
bl.off()                        shut down as the datasheet asks
bl.brightness(30, fade_ms=500)  perceived lightness, 0 to 100; without one, returns it
bl.status()                     state, readings and the standing diagnosis
bl.log()                        the fault log; bl.log(trace=True) adds the traces
bl.clear()                      lift a lock-out and forget the diagnosis; keeps the log
bl.locate()                     find bad strings by lighting each alone (it flashes)"""


def _within(name: str, value: object, most: int) -> float:
    number = isinstance(value, (int, float)) and not isinstance(value, bool)
    if not number or not 0 <= value <= most:  # type: ignore[operator]
        raise ValueError("%s is a number from 0 to %d, not %r" % (name, most, value))
    return value  # type: ignore[return-value]


def _level(percent: object) -> int:
    hundredths = _within("brightness", percent, 100) * 100
    return max(round(hundredths), 1) if hundredths else 0


def _fade(fade_ms: object) -> int:
    return int(_within("fade_ms", fade_ms, _LONGEST_FADE_MS))


class Backlight:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor

    def on(self, percent: "float | None" = None, fade_ms: int = 0) -> None:
        old = self._supervisor.wish
        level = old.level if percent is None else _level(percent)
        self._ask(Wish(True, level, old.scan, _fade(fade_ms)))
        if self._supervisor.recovery.locked:
            print("Locked out: see bl.status(), repair, then call bl.clear().")

    def off(self) -> None:
        old = self._supervisor.wish
        self._supervisor.search = None
        self._ask(Wish(False, old.level, old.scan))

    def brightness(
        self, percent: "float | None" = None, fade_ms: int = 0
    ) -> "float | None":
        old = self._supervisor.wish
        if percent is None:
            return old.level / 100
        self._ask(Wish(old.on, _level(percent), old.scan, _fade(fade_ms)))
        return None

    def clear(self) -> None:
        self._supervisor.clear_asked = True
        self._supervisor.wait_ms = NEXT_TICK_MS

    def locate(self) -> None:
        supervisor = self._supervisor
        if supervisor.outputs.count < 2:
            raise ValueError("locate needs a chip and a board with a PWM pin a string")
        if not (supervisor.sensors.vout or supervisor.sensors.has_fail):
            raise ValueError("locate needs the OVP tap or the FAIL line")
        if supervisor.recovery.locked and not supervisor.clear_asked:
            raise ValueError(
                "locate lights the panel, which is locked out; clear first"
            )
        from backlight.locate import Search  # loaded on demand, to spare the heap

        supervisor.search = Search(
            supervisor.sensors, supervisor.monitor, supervisor.panel, supervisor.chip
        )
        supervisor.wait_ms = NEXT_TICK_MS

    def status(self) -> dict:
        from backlight import report

        return report.status(self._supervisor)

    def log(self, trace: bool = False) -> list:
        from backlight import report

        return report.log(self._supervisor, trace)

    def help(self) -> None:
        print(_HELP)

    def __repr__(self) -> str:
        return "<backlight: %s; bl.help() lists the calls>" % self._supervisor.state

    def _ask(self, wish: Wish) -> None:
        wish.keep(self._supervisor.port)
        self._supervisor.wish = wish
        self._supervisor.wait_ms = NEXT_TICK_MS
