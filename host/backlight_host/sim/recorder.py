"""Records a simulated run with the firmware's own recorder, through every reset."""

from typing import Any, TextIO

from backlight_host.recording.writer import Writer
from backlight_host.sim.bench import Bench
from backlight_host.sim.mcu.base import HARD_TIMER

_TICKS_A_ROUND = 200


class Recorder:
    def __init__(self, bench: Bench, file: TextIO) -> None:
        self._bench, self._writer = bench, Writer(file, bench.board.name, "simulated")
        self._recorder: Any = None
        self._supervisor, self._ticks = None, 0
        self._dispatch, bench.mcu.dispatch = bench.mcu.dispatch, self._around_tick

    def finish(self) -> None:
        self._empty()
        self._writer.finish()

    def _around_tick(self, source: int) -> None:
        bench = self._bench
        if source == HARD_TIMER:
            self._dispatch(source)
            return
        if bench.supervisor is not self._supervisor:
            self._empty()
            self._supervisor, self._recorder = bench.supervisor, bench.bl._record()
            self._writer.begin_take(bench.now_s)
        self._dispatch(source)
        self._ticks += 1
        if not self._ticks % _TICKS_A_ROUND:
            self._empty()

    def _empty(self) -> None:
        if self._recorder:
            self._writer.add(list(self._recorder.take()))
