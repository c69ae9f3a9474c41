"""Board file to validated board to device settings."""

from backlight_host.board.load import load_board, parse_board
from backlight_host.board.model import Board
from backlight_host.board.settings import device_settings

__all__ = ["Board", "device_settings", "load_board", "parse_board"]
