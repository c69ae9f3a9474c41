import pytest
from rigs.lockstep import lockstep, plug_in
from rigs.served import backlight, serve

__all__ = ["backlight", "lockstep", "plug_in", "serve"]


@pytest.fixture(autouse=True)
def usb_ports(monkeypatch):
    """What the host seems to have plugged in, so that no test can find a real board."""
    ports = []
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    return ports
