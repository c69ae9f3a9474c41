"""A scripted driver, which does to the pins exactly what a test says."""

import json
import sys

import pytest
from backlight_host.audit import Auditor
from backlight_host.cli import main
from board_edits import board_with

NO_LSP = {"parts.r_lsp_top": None, "parts.r_lsp_bottom": None}


class Driver:
    """Collects levels in any order, and audits the signals that were given one."""

    def __init__(self, chip, frequency=None, board=None, **parts):
        """A BD9470A has no LSP divider unless it is given one, and so drains slowly."""
        changes = NO_LSP if chip == "bd9470a" else {}
        board = (board or board_with(f"example:{chip}-pico", changes)).with_parts(
            **parts
        )
        if frequency:
            dimming = board.dimming.model_copy(update={"frequency": frequency})
            board = board.model_copy(update={"dimming": dimming})
        self.board = board
        self._runs_when_high = chip != "ncs29001"
        self._events = []
        self._initial = {"enable": not self._runs_when_high, "pwm1": False}

    def initially(self, **levels):
        self._initial |= levels
        return self

    def set(self, t, signal, value):
        if signal != "analog":
            self._initial.setdefault(signal, False)
        self._events.append((t, signal, value))
        return self

    def on(self, t):
        return self.set(t, "enable", self._runs_when_high)

    def off(self, t):
        return self.set(t, "enable", not self._runs_when_high)

    def pulse(self, t, width, pin="pwm1"):
        return self.set(t, pin, True).set(t + width, pin, False)

    def pwm(self, start, end, hz, width=None, duty=None, pin="pwm1"):
        for cycle in range(round((end - start) * hz)):
            self.pulse(start + cycle / hz, width or duty / hz, pin)
        return self

    def audit(self, end=None, resolution_s=0.0):
        events = sorted(self._events, key=lambda event: event[0])
        signals = set(self._initial) | {signal for _, signal, _ in events}
        auditor = Auditor(self.board, signals, resolution_s)
        for signal, high in self._initial.items():
            auditor.edge(0.0, signal, high)
        for t, signal, value in events:
            if signal == "analog":
                auditor.analog(t, value)
            else:
                auditor.edge(t, signal, value)
        auditor.finish(end or events[-1][0])
        return auditor

    def broken(self, end=None, resolution_s=0.0):
        violations = self.audit(end, resolution_s).violations
        return [violation.rule for violation in violations]


@pytest.fixture
def driver():
    return Driver


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["backlight", "audit", *map(str, arguments)])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def audit(run, tmp_path):
    """Saves a capture, and gives the command's JSON with its `status` and `text`."""

    def audit(content, *options, chip="bd9470a"):
        path = tmp_path / "capture"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status, out, err = run(f"{chip}-pico", path, *options, "--json")
        if status == 2:
            return {"status": status, "text": err}
        result = json.loads(out)
        return result | {
            "status": status,
            "text": " ".join(run(f"{chip}-pico", path, *options)[1].split()),
            "broken": [violation["rule"] for violation in result["violations"]],
        }

    return audit
