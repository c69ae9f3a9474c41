"""Requests: the REPL's, the main board's, and those of a search for bad strings."""

from micropython import const

from backlight.drive import Drive
from backlight.drive.outputs import FULL_SHARE
from backlight.inputs.request import Request
from backlight.ports.base import Port
from backlight.store import Store

# A burst of requests, such as a held key, costs one write.
_SAVE_DELAY_MS = const(250)


class Inputs:
    """Holds what has been asked for until `grant` passes it on to the drive."""

    def __init__(
        self,
        port: Port,
        drive: Drive,
        store: Store,
        request: Request,
        mainboard: "MainBoard | None",
    ) -> None:
        self._port = port
        self._drive = drive
        self._store = store
        self.mainboard = mainboard

        self.request = request
        self._zones = (FULL_SHARE,) * drive.outputs.count
        self.search: Search | None = None
        self.refusal = ""  # why the last calibration was not kept
        self.clear_asked = False

        # What the drive has been given.
        self._granted = Request()
        self._granted_zones: object = None
        self._left_out: object = None
        self._any_string = True

    def ask(self, **changes: object) -> None:
        if self.request is not self._granted:  # then its fade is still to begin
            changes.setdefault("fade_ms", self.request.fade_ms)
        self._replace(self.request.but(**changes))

    def set_zones(self, shares: "tuple[int, ...]") -> None:
        self._zones = shares

    def begin_search(self, search: "Search") -> None:
        self.end_search("another request took its place")
        self.search = search

    def end_search(self, reason: str) -> None:
        """`reason` is empty if it ran to its end, and its result was taken."""
        if self.search and self.search.calibrates:
            self.refusal = reason
        self.search = None

    def set_clear(self, asked: bool) -> None:
        self.clear_asked = asked

    def wants_on(self) -> bool:
        if self.mainboard and self.mainboard.has_turned_off(self.request):
            return False  # even if the heap has no room for the new request
        return self.search is not None or self._granted.on

    def wants_light(self) -> bool:
        if self.search:
            return self.search.wants_light
        return self._any_string and self._drive.wants_light()

    def listen(self, elapsed_ms: int) -> int:
        """The job that reads the main board."""
        mainboard = self.mainboard
        assert mainboard
        wait_ms = mainboard.poll(elapsed_ms)
        if mainboard.has_turned_off(self.request):
            self.end_search("the main board turned the panel off")
        if (
            not self.search
            and mainboard.duty_for(self._granted) != self._drive.fixed_duty
        ):
            self._drive.fix_duty(mainboard.duty_for(self._granted))
            return 0
        return 0 if mainboard.has_news(self.request) else wait_ms

    def grant(self, left_out: "list[int] | None") -> None:
        """`left_out` holds the numbers of the PWM pins that must stay dark."""
        drive, search, mainboard = self._drive, self.search, self.mainboard
        if mainboard and mainboard.has_news(self.request):
            self._replace(mainboard.amend(self.request))
        if self.request is not self._granted:
            self._grant(self.request)
        if drive.pacer:
            drive.pacer.scan(self._granted.scan and not search)
        if search:
            drive.fix_duty(search.duty, search.current)
            zones, left_out = search.shares, None
        else:
            drive.fix_duty(mainboard.duty_for(self._granted) if mainboard else None)
            zones = self._zones
        if zones is not self._granted_zones or left_out is not self._left_out:
            self._share_out(zones, left_out)

    def saved(self) -> dict:
        request = self.request
        return {"on": request.on, "level": request.level, "scan": request.scan}

    def _replace(self, request: Request) -> None:
        request.keep(self._port)
        self.request = request

    def _grant(self, request: Request) -> None:
        drive, fade = self._drive, self._drive.fade
        if not self._granted.on:
            fade.to(0, 0)  # a fade that begins with `on` begins in the dark
        if request.level != fade.target or request.fade_ms is not None:
            # With no light to fade out, the level is there at once.
            gradual = request.on and (request.level or drive.sequencer.enabled)
            fade.to(request.level, request.fade_ms or 0 if gradual else 0)
        # A panel that was turned off must not light at the next power-up.
        turned_off = self._store.loaded.get("on", False) and not request.on
        self._store.save_within(_SAVE_DELAY_MS, overdraw=turned_off)
        self._granted = request

    def _share_out(
        self, zones: "tuple[int, ...]", left_out: "list[int] | None"
    ) -> None:
        dark = left_out or ()
        shares = tuple(0 if n in dark else share for n, share in enumerate(zones, 1))
        self._drive.set_shares(shares)
        self._any_string = any(shares)
        self._granted_zones = zones
        self._left_out = left_out


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.mainboard import MainBoard
    from backlight.tools.search import Search
