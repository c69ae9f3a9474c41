"""Boards that have a history, for the commands that tell it."""

import time
from pathlib import Path

import pytest
from backlight_host.device.build import build_tree

from rigs.simulated import board_named

SAMPLES = Path(__file__).parents[1] / "samples"
DATED_BOARD = "bd9486f-pico"


def with_dated_log(board=None):
    """The board and its files. The sample's README says what its log holds."""
    board = board or board_named(DATED_BOARD)
    saved = (SAMPLES / "v1-dated" / "backlight-data").iterdir()
    files = {f"backlight-data/{path.name}": path.read_bytes() for path in saved}
    return board, build_tree(board) | files


@pytest.fixture
def in_india(monkeypatch):
    """The computer's time zone is five and a half hours ahead of UTC."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "IST-5:30")
        time.tzset()
        yield
    time.tzset()
