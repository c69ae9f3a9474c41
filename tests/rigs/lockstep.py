"""The built firmware on real MicroPython, in lock step with the simulator's clock.

    from rigs.lockstep import lockstep  # in the test module, or its conftest.py

    def test_something(lockstep):
        rig = lockstep("bd9470a-pico")
        rig.execute("bl.on(60)")
        rig.run(1.0)
        assert rig.evaluate("bl.status()['state']") == "on"

A rig is a `Bench`, so `inject`, `reset`, `circuit` and `finish` are there too. A
snippet's `time.sleep_ms` runs the ticks. The link to the simulator is exempt from
`micropython.heap_lock`, so a sleep under the lock tests the tick's own allocations.
What the tick prints, tracebacks included, gathers in `printed`. A test fails if a job
that is meant to take no memory has taken any, in any life of today's firmware.
"""

import json
from contextlib import ExitStack, contextmanager, nullcontext

import pytest
from backlight_host.board import load_board
from backlight_host.device import connection
from backlight_host.device.build import build_tree
from backlight_host.device.connection import RemoteError, evaluate
from backlight_host.errors import InputError
from backlight_host.serve.bench import DeviceException, MicroPythonBench
from backlight_host.serve.process import find_micropython

from rigs.built import as_built

_LOCKED_JOBS = ("protect", "observe", "listen", "step", "move", "check_pins")
_ALLOCATING_JOBS = ("take_requests", "file", "save", "run_user_jobs", "fill_reserve")
_LIST_ALLOCATING_JOBS = """
try:
    print(*(job.work.__name__ for job in bl._supervisor.tick.jobs if job.allocates))
except (NameError, AttributeError):  # it has not started, or it is a release
    pass
"""


def micropython_or_skip():
    try:
        return find_micropython()
    except InputError as error:
        pytest.skip(str(error))


def _by_built_name(names):
    return {as_built(f".{name}")[1:]: name for name in names}


class LockStep(MicroPythonBench):
    def __init__(self, *arguments, **options):
        self._unlocked_jobs = set()
        self._is_open = True
        super().__init__(*arguments, **options)

    def reset(self, kind):
        self.unlocked_jobs()
        super().reset(kind)

    def close(self):
        self._is_open = False
        super().close()

    def unlocked_jobs(self):
        """Those that have allocated although they must not, in any life so far."""
        if self._is_open:
            start = len(self.printed)
            names = self.execute(as_built(_LIST_ALLOCATING_JOBS)).split()
            del self.printed[start:]
            self._unlocked_jobs |= {
                _by_built_name(_LOCKED_JOBS).get(name, name)
                for name in names
                if name not in _by_built_name(_ALLOCATING_JOBS)
            }
        return self._unlocked_jobs

    def has_its_reserve(self):
        """It is let go when a job that may allocate finds no room."""
        return self.evaluate(as_built("bool(bl._supervisor.tick._reserve)"))

    def evaluate(self, expression):
        return evaluate(LockStepRepl(self), expression)

    def status(self):
        return json.loads(self.execute("print(repr(bl.status()))"))

    def log(self):
        return json.loads(self.execute("print(repr(bl.log(trace=True)))"))

    def run_to(self, state, within_s=5.0):
        deadline_s = self.now_s + within_s
        while True:
            self.run(0.05)
            status = self.status()
            if status["state"] == state:
                return status
            assert self.now_s < deadline_s, status["summary"]

    def files(self, folder=""):
        """Everything in flash, by path from the root."""
        files = {}
        for name, kind, *_ in self.evaluate(
            f"list(__import__('os').ilistdir({folder + '/'!r}))"
        ):
            path = f"{folder}/{name}"
            if kind == 0x4000:
                files |= self.files(path)
            else:
                content = self.evaluate(f"open({path!r}, 'rb').read().hex()")
                files[path[1:]] = bytes.fromhex(content)
        return files

    @contextmanager
    def instant_flash(self):
        """For bulk writes, whose stalls and the ticks in them would only cost time."""
        self.mcu.flash_access = self.mcu.stall = lambda length_ns: None
        yield
        del self.mcu.flash_access, self.mcu.stall

    def is_dark(self):
        """Whether the chip is disabled, with every PWM input low."""
        outputs, now_ns = self.harness.outputs, self.mcu.now_ns
        enabled = outputs["enable"].at(now_ns)[0] == self.board.spec.runs_high
        return not (enabled or outputs["pwm"].duty(now_ns) or self.circuit.lit)


class LockStepRepl:
    """A rig as the host commands see a board, with no serial port between."""

    name = "rig"
    stopped_program = runs_program = False

    def __init__(self, rig):
        self.rig = rig

    def execute(self, source):
        try:
            printed = self.rig.execute(source)
        except DeviceException as error:
            raise RemoteError(str(error).splitlines()[-1]) from None
        self.rig.run(0)  # the ticks that a flash write held up
        return printed

    def soft_reset(self):
        self.rig.reset("soft")


@pytest.fixture
def lockstep():
    """Boots a board, or one by name, on its build, on files, or on a flash image."""
    micropython_or_skip()
    booted = []
    with ExitStack() as rigs:

        def boot(board, contents=None, **options):
            board = load_board(board) if isinstance(board, str) else board
            flashed = build_tree(board) if contents is None else contents
            rig = rigs.enter_context(LockStep(board, flashed, **options))
            assert contents is not None or not rig.printed, rig.printed.decode()
            booted.append(rig)
            return rig

        yield boot
        for rig in booted:
            assert not rig.unlocked_jobs(), "these jobs allocated with the heap locked"


@pytest.fixture
def plug_in(lockstep, monkeypatch):
    """Boots a rig in lock step, and makes it the board that the commands reach."""

    def boot(*arguments):
        rig = lockstep(*arguments)
        repl = LockStepRepl(rig)
        monkeypatch.setattr(connection, "connect", lambda port: nullcontext(repl))
        return rig

    return boot
