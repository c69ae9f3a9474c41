from contextlib import nullcontext

import pytest
from backlight_host.device import connection
from rigs.lockstep import LockStepRepl, lockstep
from rigs.served import backlight

__all__ = ["backlight", "lockstep"]


@pytest.fixture(autouse=True)
def no_usb_ports(monkeypatch):
    """So that no test can find a real board."""
    monkeypatch.setattr("serial.tools.list_ports.comports", list)


@pytest.fixture
def plug_in(lockstep, monkeypatch):
    """Boots real MicroPython, and makes it the board that the commands reach."""

    def boot(*arguments):
        rig = lockstep(*arguments)
        repl = LockStepRepl(rig)
        monkeypatch.setattr(connection, "connect", lambda port: nullcontext(repl))
        return rig

    return boot
