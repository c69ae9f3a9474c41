"""A hardware PWM counter, whose period and pulse widths are double-buffered."""

from backlight_host.sim.signals import Signal


class Counter:
    """Each period is `steps` counts of `step_ns`. The caller numbers the outputs."""

    def __init__(self) -> None:
        self.running = False
        self.step_ns = self._next_step_ns = 8.0
        self.steps = self.next_steps = 65536
        self.compares: dict[int, int] = {}
        self.next_compares: dict[int, int] = {}
        self._start_ns = self._stopped_count = 0

    def count(self, now_ns: int) -> int:
        if not self.running:
            return self._stopped_count
        self._latch(now_ns)
        return min(int((now_ns - self._start_ns) / self.step_ns), self.steps - 1)

    def set_count(self, count: int, now_ns: int) -> None:
        self._latch(now_ns)
        self._stopped_count = count
        self._start_ns = now_ns - round(count * self.step_ns)

    def set_running(self, running: bool, now_ns: int) -> None:
        if running != self.running:
            self.set_count(self.count(now_ns), now_ns)
            self.running = running
            self._latch(now_ns)

    def set_steps(self, steps: int, now_ns: int) -> None:
        self._latch(now_ns)
        self.next_steps = steps
        self._latch(now_ns)

    def set_compare(self, output: int, compare: int, now_ns: int) -> None:
        self._latch(now_ns)
        self.next_compares[output] = compare
        self._latch(now_ns)

    def set_step(self, step_ns: float, now_ns: int, at_wrap: bool = False) -> None:
        self._latch(now_ns)
        self._next_step_ns = step_ns
        if not at_wrap:
            gone_ns = (now_ns - self._start_ns) * step_ns / self.step_ns
            self._start_ns, self.step_ns = now_ns - round(gone_ns), step_ns

    def is_pending(self, output: int, now_ns: int) -> bool:
        self._latch(now_ns)
        return self.compares.get(output) != self.next_compares.get(output)

    def signal(self, output: int, now_ns: int) -> Signal:
        self._latch(now_ns)
        compare = self.compares.get(output, 0)
        if not self.running:
            return Signal(inverted=self._stopped_count < compare)
        period_ns = round(self.steps * self.step_ns)
        return Signal(
            self._start_ns,
            period_ns,
            round(compare * self.step_ns),
            self._start_ns + period_ns,
            round(self.next_steps * self._next_step_ns),
            round(self.next_compares.get(output, 0) * self._next_step_ns),
        )

    def _latch(self, now_ns: int) -> None:
        """Buffered values take hold at a wrap, or at once in a stopped counter."""
        wrap_ns = self._start_ns + round(self.steps * self.step_ns)
        if self.running and now_ns < wrap_ns:
            return
        self.steps, self.step_ns = self.next_steps, self._next_step_ns
        self.compares = self.next_compares.copy()
        if self.running:
            period_ns = round(self.steps * self.step_ns)
            self._start_ns = now_ns - (now_ns - wrap_ns) % period_ns
