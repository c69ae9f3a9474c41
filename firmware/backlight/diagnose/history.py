"""What earlier findings say about the next one.

A retry is an experiment: the cause must fit each time, so the list of suspects shrinks.
And once VOUT has moved for good, what passes for usual may itself be the fault.
"""


class History:
    def __init__(self, earlier: "list[str]") -> None:
        # The suspects of the last trip, until a start has lit the panel.
        self.earlier: list[str] | tuple[()] = earlier
        self._tripped = bool(earlier)
        # Those of a finding in this run that left VOUT at another level.
        self.unsettled: list[str] | tuple[()] = ()
        self.jumped = False  # since `clear`, VOUT has risen too fast for ageing
        self.crept = False  # it did so in this run, or in the one that this retries
        self.topped = False  # and then went on to the OVP level
        # The highest VOUT since it was last held at an ordinary level. A large output
        # can take longer to sink from there than the recording lasts.
        self.top_mv = 0

    def begin_run(self) -> None:
        if not self._tripped:
            self.crept = False
            self.topped = False
        self._tripped = False
        self.unsettled = ()

    def on_trip(self) -> None:
        self._tripped = True

    def on_named(self, suspects: "list[str]") -> None:
        self.earlier = suspects

    def on_lit(self) -> None:
        self.earlier = ()

    def on_rise(self) -> None:
        """It is no rise if VOUT has only come back from where a fault had left it."""
        if "overload" not in self.unsettled:
            self.jumped = True
            self.crept = True

    def on_unsettled(self, suspects: "list[str]") -> None:
        self.unsettled = suspects

    def follow_creep(self, near_ovp: bool, long_calm: bool) -> None:
        if near_ovp:
            self.topped = True
        elif long_calm:
            self.crept = False
            self.topped = False

    def follow_top(self, peak_mv: int, settled: bool) -> None:
        if settled or peak_mv > self.top_mv:
            self.top_mv = peak_mv
