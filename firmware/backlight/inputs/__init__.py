"""Requests: the REPL's, the main board's, and those of a search for bad strings."""

from micropython import const

from backlight.drive import Drive
from backlight.drive.outputs import FULL_SHARE
from backlight.inputs.request import Request, restore
from backlight.ports.base import Port
from backlight.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.calibrate import Walk
    from backlight.inputs.locate import Search

# A burst of requests, such as a held key, costs one write.
_SAVE_DELAY_MS = const(250)
_POLL_MS = const(19)


class Inputs:
    """Holds what has been asked for until `apply` passes it on to the drive."""

    def __init__(self, port: Port, drive: Drive, store: Store, settings: dict) -> None:
        self._port, self._drive, self._store = port, drive, store
        self.mainboard = None
        if any(signal in settings["pins"] for signal in ("bl_on", "dim_in", "error")):
            from backlight.inputs.mainboard import MainBoard

            self.mainboard = MainBoard(port, settings)
        self.request = restore(port, store.loaded, settings)
        self.search: Search | Walk | None = None
        self.refusal = ""  # why the last calibration was not kept
        self.clear_asked = False
        # As of the last `apply`: whether the panel is to be on, and to give any light.
        self.wants_on = self.wants_light = False
        self._granted = Request()
        self._zones = (FULL_SHARE,) * drive.outputs.count
        self._shared_zones: object = None
        self._left_out: object = None
        self._any_string = True
        self._unpolled_ms = 0
        store.add_owner(self._saved)

    def ask(self, request: Request) -> None:
        request.keep(self._port)
        self.request = request

    def set_zones(self, shares: "tuple[int, ...]") -> None:
        self._zones = shares

    def begin_search(self, search: "Search | Walk") -> None:
        self.end_search("another request took its place")
        self.search = search

    def end_search(self, reason: str) -> None:
        """`reason` is empty if it ran to its end, and its result was taken."""
        if self.search and self.search.calibrates:
            self.refusal = reason
        self.search = None

    def set_clear(self, asked: bool) -> None:
        self.clear_asked = asked

    def poll(self, elapsed_ms: int) -> int:
        """The job that reads the main board."""
        mainboard, request = self.mainboard, self.request
        assert mainboard
        wait_ms = mainboard.dim_in.poll(elapsed_ms) if mainboard.dim_in else _POLL_MS
        self._unpolled_ms = since_ms = self._unpolled_ms + elapsed_ms
        if since_ms >= _POLL_MS:
            self._unpolled_ms = 0
            request = mainboard.poll(request, since_ms)
        if request is not self.request:
            if self.request.bl_on and not request.bl_on:
                self.end_search("the main board turned the panel off")
            self.ask(request)
            return 0
        if not self.search and mainboard.duty_for(request) != self._drive.fixed_duty:
            return 0
        return min(wait_ms, _POLL_MS - self._unpolled_ms)

    def apply(self, left_out: "list[int] | None") -> None:
        """`left_out` holds the numbers of the strings that must stay dark."""
        drive, search, mainboard = self._drive, self.search, self.mainboard
        if self.request is not self._granted:
            self._grant(self.request)
        if drive.pacer:
            drive.pacer.scan(self._granted.scan and not search)
        if search:
            drive.fix_duty(search.duty, search.current)
            if search.shares is not self._shared_zones:
                self._share_out(search.shares, None)
            self.wants_on, self.wants_light = True, search.wants_light
            return
        drive.fix_duty(mainboard.duty_for(self._granted) if mainboard else None)
        if self._zones is not self._shared_zones or left_out is not self._left_out:
            self._share_out(self._zones, left_out)
        self.wants_on = self._granted.on and not (mainboard and mainboard.wants_off)
        self.wants_light = self._any_string and drive.wants_light()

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
        shares = tuple(share * (n not in dark) for n, share in enumerate(zones, 1))
        self._drive.set_shares(shares)
        self._any_string = any(shares)
        self._shared_zones, self._left_out = zones, left_out

    def _saved(self) -> dict:
        request = self.request
        return {"on": request.on, "level": request.level, "scan": request.scan}
