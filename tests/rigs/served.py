"""`backlight serve` in a process of its own, and the commands that work it."""

import queue
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass

import pytest
from backlight_host import cli

from rigs.lockstep import micropython_or_skip

DEADLINE_S = 60
BACKLIGHT = (sys.executable, "-m", "backlight_host")


class Served:
    def __init__(self, *arguments, stdin=subprocess.PIPE, prefix=()):
        self.process = subprocess.Popen(
            [*prefix, *BACKLIGHT, "serve", *arguments],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.lines = []
        self._arrivals = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def port(self):
        return self.lines[0] if self.lines else self.expect("")

    def expect(self, *words):
        """Reads on to a line of output with all these words."""
        deadline_s = time.monotonic() + DEADLINE_S
        while line := self._arrivals.get(timeout=max(deadline_s - time.monotonic(), 0)):
            self.lines.append(line.strip())
            if all(word in line for word in words):
                return self.lines[-1]
        pytest.fail(f"ended without {words}: {self.lines}")

    def type(self, event):
        assert self.port
        print(event, file=self.process.stdin, flush=True)

    def do(self, event):
        self.type(event)
        self.expect("do", event)

    def mpremote(self, *arguments):
        result = subprocess.run(
            [sys.executable, "-m", "mpremote", "connect", self.port, *arguments],
            capture_output=True,
            text=True,
            timeout=DEADLINE_S,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def stop(self):
        """Sends SIGTERM, gathers the rest of the output, and returns the status."""
        self.process.terminate()
        try:
            self.process.wait(DEADLINE_S)
        finally:
            self.process.kill()
        self._reader.join()
        while not self._arrivals.empty():
            self.lines += self._arrivals.get().strip().splitlines()
        if self.process.stdin:
            self.process.stdin.close()
        return self.process.returncode

    def _read(self):
        with self.process.stdout as output:
            for line in output:
                self._arrivals.put(line)
        self._arrivals.put("")


@pytest.fixture
def serve():
    micropython_or_skip()
    with ExitStack() as servers:

        def start(*arguments, **options):
            served = Served(*arguments, **options)
            servers.callback(served.stop)
            return served

        yield start


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def backlight(monkeypatch, capsys):
    """Runs the command in this process, which spares it the imports."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["backlight", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            cli.main()
        return Outcome(exit_.value.code, *capsys.readouterr())

    return run
