"""A stock MicroPython image on an emulated RP2040, worked through its raw REPL.

Emulated time passes only inside these calls, so every run is repeatable.
"""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from backlight_host.sim.harness import RAIL_V
from backlight_host.sim.signals import NS_PER_S, to_ns
from rp2040py.boards import BOARDS
from rp2040py.device.base_device import BaseDevice, ResetCause

FIRST_ADC_GPIO = 26

_FLASH_BYTES = 2 << 20
_SRAM_START = 0x20000000
_WATCHDOG_CTRL, _WATCHDOG_REASON = 0x40058000, 0x40058008
_REASON_TIMEOUT = 1
_ROM_VERSION_WORD = 4
_ADC_FULL_SCALE = 4095

_CTRL_A, _CTRL_C, _CTRL_D = b"\x01", b"\x03", b"\x04"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_USB_PACKET_BYTES = 64
# The host opens the port this long after the device appears.
_OPEN_PORT_S = 0.05
_LONGEST_BOOT_S = 20  # of a library that must be compiled first


class DeviceError(Exception):
    """The code raised an exception on the board. The message is its traceback."""


class Pico:
    """Powered, but not yet run: attach to its pins, then call `connect`."""

    def __init__(self, uf2: Path, flash: bytes | None = None) -> None:
        device = BaseDevice(board=dataclasses.replace(BOARDS["pico"], image=uf2))
        self.mcu, self.clock = device.mcu, device.simulator.clock
        self._simulator, self._usb = device.simulator, device.cdc
        self.set_early_silicon(False)
        if flash is not None:
            self.mcu.flash[: len(flash)] = flash

        # Each reset of the chip so far: "watchdog", "deliberate" or "power".
        self.resets: list[str] = []
        # A reset lets go of the pins without telling their listeners.
        self.reset_listeners: list[Callable[[], None]] = []
        # What the board has sent since the last request.
        self.console = bytearray()
        self._enumerated = False
        self._adc_offset_codes = 0.0
        self._volts = dict.fromkeys(range(FIRST_ADC_GPIO, FIRST_ADC_GPIO + 3), 0.0)
        self._usb.on_serial_data = self.console.extend
        self._usb.on_device_connected = self._on_enumerated
        self.mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        self._pause = self.clock.create_alarm(self._simulator.stop)
        self.mcu.leave_reset()

    def set_early_silicon(self, early: bool) -> None:
        """B1 or else B2, which the SDK tells by the boot ROM's version."""
        word = self.mcu.bootrom[_ROM_VERSION_WORD] & 0xFFFFFF
        self.mcu.bootrom[_ROM_VERSION_WORD] = (2 if early else 3) << 24 | word

    # Time

    @property
    def now_ns(self) -> int:
        return round(self.clock.nanos)

    @property
    def now_s(self) -> float:
        return self.clock.nanos / NS_PER_S

    def run(self, duration_s: float) -> None:
        self._pause.schedule(to_ns(duration_s))
        self._simulator.stopped = False
        while not self._simulator.stopped:
            # The public way to run is paced by asyncio and the wall clock.
            self._simulator._execute_batch()

    def run_until(
        self, done: Callable[[], object], timeout_s: float = 10, step_s: float = 0.001
    ) -> None:
        deadline_s = self.now_s + timeout_s
        while not done():
            if self.now_s > deadline_s:
                heard = bytes(self.console[-300:])
                raise TimeoutError(f"not within {timeout_s} s; the board said {heard}")
            self.run(step_s)

    # Pins

    def set_pin(self, gpio: int, high: bool) -> None:
        self.mcu.gpio[gpio].set_input_value(high)

    def set_volts(self, gpio: int, volts: float) -> None:
        self._volts[gpio] = volts
        code = round(volts / RAIL_V * _ADC_FULL_SCALE + self._adc_offset_codes)
        code = max(0, min(code, _ADC_FULL_SCALE))
        self.mcu.adc.channel_values[gpio - FIRST_ADC_GPIO] = code

    @property
    def adc_offset_codes(self) -> float:
        """What the ADC reads at 0 V: 0 unless it is set, and up to 24 on a real one."""
        return self._adc_offset_codes

    @adc_offset_codes.setter
    def adc_offset_codes(self, codes: float) -> None:
        self._adc_offset_codes = codes
        for gpio, volts in self._volts.items():
            self.set_volts(gpio, volts)

    # The REPL

    def connect(self) -> None:
        """Waits out a boot, and enters the raw REPL."""
        self.run_until(lambda: self._enumerated, _LONGEST_BOOT_S)
        self.run(_OPEN_PORT_S)
        self._request(b"\r" + _CTRL_C + _CTRL_A)
        self.run_until(lambda: self.console.endswith(_RAW_PROMPT))

    def execute(self, code: str, timeout_s: float = 10) -> str:
        self.begin(code)
        return self.result(timeout_s)

    def evaluate(self, expression: str) -> Any:
        """The value must be one that JSON can carry."""
        return json.loads(self.execute(f"import json;print(json.dumps({expression}))"))

    def begin(self, code: str) -> None:
        """Returns as soon as the code is running."""
        self._request(code.encode() + _CTRL_D)
        self.run_until(lambda: self.console.startswith(b"OK"))

    @property
    def finished(self) -> bool:
        return self.console.count(_CTRL_D) == 2 and self.console.endswith(b"\x04>")

    def result(self, timeout_s: float = 10) -> str:
        """Waits for the code given to `begin`, and returns what it printed."""
        self.run_until(lambda: self.finished, timeout_s)
        printed, traceback, _ = self.console[len(b"OK") :].decode().split("\x04")
        if traceback:
            raise DeviceError(traceback)
        return printed.strip()

    def interrupt(self) -> None:
        self._usb.send_serial_byte(_CTRL_C[0])

    # Resets

    def soft_reset(self) -> str:
        """As mpremote does before `exec` or `cp`. Returns the boot's messages."""
        self._request(_CTRL_D)
        self.run_until(lambda: self.console.endswith(_RAW_PROMPT), _LONGEST_BOOT_S)
        return self.console.decode().partition("soft reboot")[2][: -len(_RAW_PROMPT)]

    def power_cycle(self) -> None:
        self._reset("power", ResetCause.POWER_ON)
        self.connect()

    # Flash

    def write_file(self, path: str, content: bytes) -> None:
        """The content goes straight into RAM, which is far quicker than the REPL."""
        address = self.execute(
            f"import uctypes;_data=bytearray({len(content)})\n"
            "print(uctypes.addressof(_data))"
        )
        start = int(address) - _SRAM_START
        self.mcu.sram[start : start + len(content)] = content
        self.execute(f"with open({path!r},'wb') as _file:_file.write(_data)\ndel _data")

    def flash_image(self) -> bytes:
        return bytes(self.mcu.flash[:_FLASH_BYTES])

    def _request(self, data: bytes) -> None:
        self.console.clear()
        for start in range(0, len(data), _USB_PACKET_BYTES):
            self.run_until(lambda: self._usb.tx_fifo.item_count <= _USB_PACKET_BYTES)
            for byte in data[start : start + _USB_PACKET_BYTES]:
                self._usb.send_serial_byte(byte)

    def _on_enumerated(self) -> None:
        self._enumerated = True

    def _on_watchdog(self) -> None:
        timed_out = self.mcu.read_uint32(_WATCHDOG_REASON) & _REASON_TIMEOUT
        self._reset("watchdog" if timed_out else "deliberate", ResetCause.WATCHDOG)
        # A real watchdog is off after it has bitten. rp2040py leaves it enabled.
        self.mcu.write_uint32(_WATCHDOG_CTRL, 0)

    def _reset(self, kind: str, cause: ResetCause) -> None:
        self.resets.append(kind)
        self._enumerated = False
        self.mcu.enter_reset(cause=cause)
        for listener in self.reset_listeners:
            listener()
        self.mcu.leave_reset()
