import pytest
from rigs.lockstep import lockstep, plug_in
from rigs.served import backlight

__all__ = ["backlight", "lockstep", "plug_in"]


@pytest.fixture(autouse=True)
def no_usb_ports(monkeypatch):
    """So that no test can find a real board."""
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
