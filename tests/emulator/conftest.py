"""These tests need a MicroPython image, which is named by the variable UF2."""

import os
from pathlib import Path

import pytest
from backlight_host.board import load_board
from rigs.emulator import PICO_BOARDS, Emulator


def pytest_runtest_setup():
    if not os.environ.get("UF2"):
        pytest.skip(
            "no MicroPython image: download the RPI_PICO one from micropython.org, "
            "and run `make test-emulator UF2=path`"
        )


def pytest_terminal_summary(terminalreporter):
    """Prints the figures that the tests gave to `record_property`."""
    stats = terminalreporter.stats
    reports = stats.get("passed", []) + stats.get("failed", [])
    figures = sorted(pair for report in reports for pair in report.user_properties)
    if figures:
        terminalreporter.section("measured on the emulator")
    for name, value in figures:
        terminalreporter.line(f"{name}: {value}")


@pytest.fixture(scope="session")
def uf2():
    path = Path(os.environ["UF2"]).expanduser()
    if not path.is_file():
        pytest.fail(f"UF2={path} is not a file", pytrace=False)
    return path


@pytest.fixture(params=PICO_BOARDS)
def board_name(request):
    """Each chip in turn, unless a test names its own."""
    return request.param


@pytest.fixture
def rig(uf2, board_name):
    """A board at its first boot. Whatever the test does, no audit rule may break."""
    rig = Emulator(uf2, load_board(board_name))
    yield rig
    assert rig.finish() == []
