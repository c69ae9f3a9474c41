"""Reaching a board over a serial port, and each way in which that fails."""

import json
import os
import subprocess
from types import SimpleNamespace

import pytest
import serial
from backlight_host.board import load_board
from backlight_host.device import connection
from backlight_host.device.build import build_tree
from backlight_host.device.flash import flash
from backlight_host.errors import InputError
from rigs.served import BACKLIGHT, DEADLINE_S

BOARD = "bd9470a-pico"


def usb(device):
    return SimpleNamespace(device=device, vid=0x2E8A)


@pytest.fixture
def silent_port():
    """A serial port with nothing behind it."""
    far_end, near_end = os.openpty()
    yield os.ttyname(near_end)
    os.close(far_end)
    os.close(near_end)


def refusal(outcome):
    assert (outcome.status, outcome.out) == (2, "")
    return outcome.err


def test_no_board_or_several_ask_for_a_port(backlight, usb_ports):
    usb_ports.append(SimpleNamespace(device="built-in", vid=None))
    assert "No board found" in refusal(backlight("status"))
    usb_ports += [usb("first"), usb("second")]
    assert "first, second. Choose one with --port" in refusal(backlight("status"))


def test_port_that_is_missing_or_a_plain_file_is_named(backlight, tmp_path):
    path = tmp_path / "port"
    assert f"{path}: no such device" in refusal(backlight("off", "--port", path))
    path.touch()
    assert "not a serial port" in refusal(backlight("off", "--port", path))
    assert path.read_bytes() == b""


def test_busy_port_is_reported(backlight, silent_port):
    with serial.Serial(silent_port, exclusive=True):
        assert "busy" in refusal(backlight("status", "--port", silent_port))


def test_port_without_micropython_is_reported(backlight, silent_port, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_TIMEOUT_S", 0.1)
    assert "no MicroPython" in refusal(backlight("log", "--port", silent_port))


def test_rts_is_never_asserted_without_dtr(backlight, silent_port, monkeypatch):
    """That pair of levels resets an ESP32 board."""
    levels = []

    def note(port):
        levels.append((port.rts, port.dtr))

    monkeypatch.setattr(serial.Serial, "_update_rts_state", note)
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", note)
    monkeypatch.setattr(connection, "ANSWER_TIMEOUT_S", 0.1)
    backlight("status", "--port", silent_port)
    assert levels[-1] == (False, False)
    assert (True, False) not in levels


def test_every_command_works_a_served_board_without_a_blink(
    backlight, serve, usb_ports
):
    board = serve(BOARD)
    usb_ports.append(usb(board.port))

    def succeeds(*arguments):
        outcome = backlight(*arguments)
        assert (outcome.status, outcome.err) == (0, "")
        return outcome.out

    assert succeeds("on", 60) == "On at 60 %.\n"
    assert succeeds("brightness", 40) == "On at 40 %.\n"
    assert json.loads(succeeds("scan", "on", "--json"))["scan"] is True
    assert json.loads(succeeds("scan", "off", "--json"))["scan"] is False
    assert "BD9470A six-string panel" in succeeds("status")
    assert succeeds("log") == "The log is empty.\n"
    assert succeeds("clear") == "On at 40 %.\n"
    assert succeeds("monitor", "--count", 2).count("40 %") == 2
    board.do("inject led-open 3")
    assert [line.split(None, 2)[2] for line in board.lines[1:-1]] == [
        "lit        1, 2, 3, 4, 5, 6"
    ]

    assert "string 3 is open" in succeeds("locate")
    assert json.loads(succeeds("log", "--json"))[-1]["strings"] == [3]
    assert "Off: string 3 is open" in succeeds("off")
    assert board.stop() == 0
    assert not [line for line in board.lines if "reset" in line or "violation" in line]


def test_blank_board_is_flashed_and_then_loses_its_cable(backlight, serve):
    board = serve(BOARD, "--blank")
    assert "no backlight firmware" in refusal(backlight("on", "--port", board.port))
    assert backlight("flash", BOARD, "--port", board.port).status == 0

    command = [*BACKLIGHT, "monitor", "--json", "--port", board.port]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as monitor:
        start = monitor.stdout.readline()
        board.stop()
        assert monitor.wait(DEADLINE_S) == 2
        assert json.loads(start + monitor.stdout.read())[0]["state"] == "off"
        assert "Check the cable" in monitor.stderr.read()
    assert len([line for line in board.lines if "reset" in line]) == 1


def test_stubborn_program_is_stopped_and_a_pulled_cable_ends_a_flash(serve):
    board = serve(BOARD, "--blank")
    program = (
        b"\x01import time\ntry:\n print('run' + 'ning')\n time.sleep(99)\n"
        b"except KeyboardInterrupt:\n time.sleep(99)\n\x04"
    )
    with serial.Serial(board.port, timeout=DEADLINE_S) as port:
        port.write(program)
        assert port.read_until(b"running").endswith(b"running")

    tree = build_tree(load_board(BOARD))
    with connection.connect(board.port) as repl, pytest.raises(InputError) as error:
        flash(repl, "rp2040", tree, on_copied=lambda length_bytes: board.stop())
    assert "connection was lost" in str(error.value)
    assert "will boot dark" in str(error.value)
