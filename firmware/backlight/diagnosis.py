"""A named fault, and what it asks of the supervisor."""

from micropython import const

WARN = const(0)  # worth a record; nothing is wrong with the light
PASSED = const(1)  # the light went out and came back by itself
DEGRADE = const(2)  # lasting, but the picture stays on
STOP = const(3)
WAIT = const(4)  # do not start
LOCK = const(5)


class Diagnosis:
    def __init__(self, suspects: "list[str]", action: int) -> None:
        self.suspects = suspects  # likeliest first
        self.action = action
        self.strings: list[int] = []
        # What was measured, under the keys of the log record.
        self.details: dict = {}
        self.record: dict | None = None
