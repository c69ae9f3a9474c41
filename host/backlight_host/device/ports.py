"""Finding a board's serial port, and saying why one will not open."""

import os
from pathlib import Path

from serial.tools import list_ports

from backlight_host.errors import InputError


def only_usb_port() -> str:
    """Opens none of them: opening a stranger's port can reset it."""
    ports = sorted(str(port.device) for port in list_ports.comports() if port.vid)
    if not ports:
        raise InputError(
            "No board found. Plug one in with a USB data cable, or name its port "
            "with --port or in BACKLIGHT_PORT."
        )
    if len(ports) > 1:
        raise InputError(
            f"Several USB serial ports found: {', '.join(ports)}. "
            "Choose one with --port, or set BACKLIGHT_PORT to it."
        )
    return ports[0]


def explain_failure(port: str) -> str:
    """mpremote reports every failure to open in the same words."""
    # A variable that was set long ago is easily forgotten.
    from_variable = port == os.environ.get("BACKLIGHT_PORT")
    return _reason(port) + " This port is set in BACKLIGHT_PORT." * from_variable


def _reason(port: str) -> str:
    path = Path(port)
    if "://" in port:
        return f"{port}: no device answers there. Check the address."
    if not os.path.exists(port):
        # Windows ports are not files.
        if port not in (known.device for known in list_ports.comports()):
            return (
                f"{port}: no such device. Check the cable; "
                "`mpremote connect list` shows the ports."
            )
    elif not path.is_char_device():
        return f"{port}: not a serial port. `mpremote connect list` shows the ports."
    elif not os.access(path, os.R_OK | os.W_OK):
        return (
            f"{port}: permission denied. Join the group that owns it "
            "(often dialout), and log in again."
        )
    return (
        f"{port}: the port is busy, or is not a serial port. Close the program that "
        "has it open, such as mpremote, Thonny or `backlight monitor`."
    )
