"""Who asks for what: the REPL, the main board, and a search for bad strings."""

from micropython import const

from backlight import wish
from backlight.drive import Drive
from backlight.journal import Journal
from backlight.outputs import FULL_SHARE, Outputs
from backlight.ports.base import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.locate import Search

# A burst of requests, such as a held key, costs one write.
_SAVE_DELAY_MS = const(250)


class Controls:
    """Requests are left in `wish`, `zones` and `search`; `apply` passes them on."""

    def __init__(
        self,
        port: Port,
        outputs: Outputs,
        drive: Drive,
        journal: Journal,
        settings: dict,
    ) -> None:
        self._port, self._outputs = port, outputs
        self._drive, self._journal = drive, journal
        self.mainboard = None
        if any(signal in settings["pins"] for signal in ("bl_on", "dim_in", "error")):
            from backlight.mainboard import MainBoard

            self.mainboard = MainBoard(port, settings)
        self.wish = wish.restore(port, journal.state, settings)
        self.zones = self._shares = (FULL_SHARE,) * outputs.count
        self.search: Search | None = None
        self.granted = wish.Wish()
        # Whether the user wants any light, and whether the chip should run now.
        self.wants_light = self.wants_chip = False
        self._zones: object = None
        self._located: object = None
        self._any_string = True

    def ask(self, asked: wish.Wish) -> None:
        asked.keep(self._port)
        self.wish = asked

    def poll(self, elapsed_ms: int) -> bool:
        """True if the main board has asked for something."""
        assert self.mainboard
        asked = self.mainboard.poll(self.wish, elapsed_ms)
        if asked is not self.wish:
            self.ask(asked)
            return True
        duty = self.mainboard.duty_for(asked)
        return duty != self._drive.fixed_duty and not self.search

    def apply(self, enabled: bool) -> None:
        drive, outputs, search = self._drive, self._outputs, self.search
        if self.wish is not self.granted:
            self._grant(self.wish, enabled)
        if search:
            drive.fixed_duty, self._shares = search.duty, search.shares
            self._zones = None
            self.wants_chip = search.wants_light
        elif self._zones is None and enabled:
            self.wants_chip = False  # a search has ended, but not its last turn
        else:
            mainboard, located = self.mainboard, self._journal.state.get("located")
            drive.fixed_duty = mainboard.duty_for(self.granted) if mainboard else None
            if self.zones is not self._zones or located is not self._located:
                self._share_out(self.zones, located)
            self.wants_light = self._any_string and drive.wants_light()
            self.wants_chip = self.wants_light and self.granted.on
        # The strings that were lit at a stop must go on draining the output.
        if self.wants_chip and (enabled or not outputs.attached):
            outputs.shares = self._shares

    def _grant(self, asked: wish.Wish, enabled: bool) -> None:
        fade, pacer = self._drive.fade, self._drive.pacer
        if not self.granted.on:
            fade.to(0, 0)  # a fade that begins with `on` begins in the dark
        if asked.level != fade.target or asked.fade_ms is not None:
            # With no light to fade out, the level is there at once.
            gradual = asked.on and (asked.level or enabled)
            fade.to(asked.level, asked.fade_ms or 0 if gradual else 0)
        if pacer:
            pacer.scan(asked.scan)
        self._journal.state.update(on=asked.on, level=asked.level, scan=asked.scan)
        self._journal.save_within(_SAVE_DELAY_MS)
        self.granted = asked

    def _share_out(self, zones: "tuple[int, ...]", located: "dict | None") -> None:
        shares = list(zones)
        for string in located["strings"] if located else ():
            if string <= len(shares):
                shares[string - 1] = 0
        self._shares, self._any_string = tuple(shares), any(shares)
        self._zones, self._located = zones, located
