"""What earlier findings say about the next one.

A retry is an experiment: the cause must fit each time, so the list of suspects shrinks.
And once VOUT has moved for good, what passes for usual may itself be the fault.
"""

from backlight.diagnose.past import MAYBE_WORN
from backlight.diagnose.signs import Signs
from backlight.protect.retry import may_pass


class History:
    def __init__(self, earlier: "list[str]", memory: "dict | None" = None) -> None:
        memory = memory or {}
        # The suspects of the last trip, until a start has lit the panel.
        self._earlier: list[str] = memory.get("earlier", earlier)
        # Those of a finding in this run that left VOUT at another level.
        self._unsettled: list[str] = memory.get("unsettled", [])
        # VOUT has risen too fast for ageing: since `clear`; in this run or the one that
        # it retries; and then as far as the OVP level.
        self.jumped, self._crept, self._topped = memory.get("risen", (False,) * 3)
        self._tripped = bool(self._earlier)
        # The highest VOUT since it was last held at an ordinary level. A large output
        # can take longer to sink from there than the recording lasts.
        self.top_mv: int = memory.get("top_mv", 0)

    def memory(self) -> dict:
        risen = [self.jumped, self._crept, self._topped]
        memory = {"earlier": self._earlier, "unsettled": self._unsettled}
        return dict(memory, risen=risen, top_mv=self.top_mv)

    def begin_run(self) -> None:
        self._crept, self._tripped = self._crept and self._tripped, False
        self._unsettled = []

    def on_trip(self) -> None:
        self._tripped = True

    def on_lit(self) -> None:
        self._earlier = []

    def on_rise(self) -> None:
        """It is no rise if VOUT has only come back from where a fault had left it."""
        if "overload" not in self._unsettled:
            self.jumped = self._crept = True

    def on_unsettled(self, suspects: "list[str]") -> None:
        self._unsettled = suspects

    def on_frame(self, near_ovp: bool, long_calm: bool) -> None:
        self._crept = self._crept and (near_ovp or not long_calm)
        self._topped = self._crept and (self._topped or near_ovp)

    def follow_top(self, peak_mv: int, settled: bool) -> None:
        if settled or peak_mv > self.top_mv:
            self.top_mv = peak_mv

    def add_signs(self, signs: Signs, wear: int) -> None:
        earlier = self._earlier
        signs.note("crept", self._crept)
        signs.note("jumped", self.jumped)
        signs.note("strained", self._topped)
        signs.note("relit", earlier and signs.saw("flowed") and signs.saw("starting"))
        sudden = self._crept or signs.saw("rose") and not earlier
        suspected = "led-ageing" in earlier and not self.jumped
        signs.note("worn", suspected or wear > MAYBE_WORN * sudden)
        signs.note("outgrown", suspected and wear > MAYBE_WORN and signs.saw("ovp"))

    def widen(self, suspects: "list[str]") -> "list[str]":
        others = [] if self._topped else self._unsettled
        return suspects + [cause for cause in others if cause not in suspects]

    def narrow(self, suspects: "list[str]", proven: "list[str]") -> dict:
        """Unless signs have `proven` a new cause, where the old one may have passed."""
        earlier = self._earlier
        both = [cause for cause in earlier if cause in suspects]
        firm = both[:1] == earlier[:1] and not may_pass(earlier)
        narrows = bool(both) and (firm or not proven or any(c in both for c in proven))
        self._earlier = both if narrows else suspects
        return {"suspects": self._earlier, "narrows": narrows}
