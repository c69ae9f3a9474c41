from contextlib import nullcontext

import pytest
from backlight_host.device import connection
from rigs.lockstep import LockStepRepl, lockstep
from rigs.served import backlight, serve

__all__ = ["backlight", "lockstep", "serve"]


@pytest.fixture(autouse=True)
def usb_ports(monkeypatch):
    """What the host seems to have plugged in, so that no test can find a real board."""
    ports = []
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    return ports


@pytest.fixture
def plug_in(lockstep, monkeypatch):
    """Boots a rig in lock step, and makes it the board that the commands reach."""

    def boot(*arguments):
        rig = lockstep(*arguments)
        repl = LockStepRepl(rig)
        monkeypatch.setattr(connection, "connect", lambda port: nullcontext(repl))
        return rig

    return boot
