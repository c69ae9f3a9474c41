import pytest


@pytest.fixture(autouse=True)
def no_port_from_the_environment(monkeypatch):
    """So that no test can reach the real board of whoever runs it."""
    monkeypatch.delenv("BACKLIGHT_PORT", raising=False)
