import pytest
from rigs.lockstep import lockstep, plug_in
from rigs.served import backlight

__all__ = ["backlight", "lockstep", "plug_in"]


@pytest.fixture(autouse=True)
def no_real_board(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.delenv("BACKLIGHT_PORT", raising=False)
