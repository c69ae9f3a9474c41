"""The RP2040. Addresses are from the pico-sdk's `regs/pwm.h` and `regs/watchdog.h`."""

from time import ticks_diff, ticks_ms

import machine
import rp2
import vfs
from machine import ADC, PWM, Pin, mem32
from micropython import const

from backlight.chips.base import Chip
from backlight.ports.base import FULL_DUTY, RAIL_V, Adc, Port, Pwm

_SLICE_0 = 0x40050000
_SLICE_STRIDE = const(0x14)
_DIV = const(0x04)
_CTR = const(0x08)
_TOP = const(0x10)
_ENABLE_SET = 0x400520A0
_ENABLE_CLEAR = 0x400530A0

_WATCHDOG_CTRL = 0x40058000
_WATCHDOG_REASON = 0x40058008
_WATCHDOG_SCRATCH_0 = 0x4005800C
_WATCHDOG_ENABLED = 1 << 30
_REASON_TIMEOUT = const(1)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksMs as Stamp

_STALE_MS = const(1500)

# With one count fewer than 65536, a compare value can still mean "always high".
_MAX_STEPS = const(65535)

_flash = rp2.Flash()
_read_blocks, _write_blocks = _flash.readblocks, _flash.writeblocks


class SlicePwm(Pwm):
    duty_is_in_steps = True

    def __init__(self, gpios: "list[int]", inverted: bool, lowest_hz: float) -> None:
        super().__init__(gpios, inverted)
        self.counter_of = [gpio // 2 % 8 for gpio in gpios]
        self.count_addresses = [self._register(n, _CTR) for n in self.counter_of]
        self._tops = [self._register(n, _TOP) for n in self.counter_of]
        clock_hz = machine.freq()
        self._sixteenths = max(16, int(16 * clock_hz / lowest_hz / _MAX_STEPS) + 1)
        self.unit_s = self._sixteenths / 16 / clock_hz

    def start(self, period: int) -> None:
        mask = sum(1 << n for n in set(self.counter_of))
        # A soft reset leaves slices 4-7 running at their old duty, which a pin would
        # show until the next wrap. A stopped slice takes the new duty at once.
        mem32[_ENABLE_CLEAR] = mask
        self.setters = [
            PWM(Pin(gpio), freq=1000, duty_u16=0, invert=self._inverted).duty_u16
            for gpio in self._gpios
        ]
        for n in self.counter_of:  # before the stop, which it would undo in rp2040py
            mem32[self._register(n, _DIV)] = self._sixteenths
        mem32[_ENABLE_CLEAR] = mask
        for n in self.counter_of:
            mem32[self._register(n, _TOP)] = period - 1
            mem32[self._register(n, _CTR)] = 0
        mem32[_ENABLE_SET] = mask

    def set_periods(self, outputs: "list[int]", periods: "list[int]") -> None:
        tops = self._tops
        for index in range(len(outputs)):
            mem32[tops[outputs[index]]] = periods[index] - 1

    def position(self, count: int, period: int) -> int:
        return count

    def steps(self, period: int) -> int:
        return period

    def duty_for(self, steps: int, period: int) -> int:
        return (steps * FULL_DUTY + period // 2) // period

    @staticmethod
    def _register(slice_number: int, offset: int) -> int:
        return _SLICE_0 + _SLICE_STRIDE * slice_number + offset


class _WatchedFlash:
    """The flash block device, marking each access.

    The port runs soft callbacks from inside its block reads and writes, and littlefs
    has no lock. Without the mark, the tick could write the log in the middle of a `cp`.

    These frames just fit the 11 words that MicroPython keeps on the stack; with `self`
    or `finally` they would not. A larger frame is found by a search of the heap, which
    can take a millisecond, on each of the hundreds of reads in one file operation.
    """

    since_ms: "Stamp | None" = None
    ioctl = staticmethod(_flash.ioctl)

    @staticmethod
    def is_busy() -> bool:
        # A Ctrl-C at the very end of an access can leave its mark behind.
        since_ms = _WatchedFlash.since_ms
        if (
            since_ms is not None
            and not 0 <= ticks_diff(ticks_ms(), since_ms) < _STALE_MS
        ):
            _WatchedFlash.since_ms = None
        return _WatchedFlash.since_ms is not None

    @staticmethod
    def readblocks(block: int, buffer: bytearray, offset: int = 0) -> None:
        _WatchedFlash.since_ms = ticks_ms()
        try:
            _read_blocks(block, buffer, offset)
        except:
            _WatchedFlash.since_ms = None
            raise
        _WatchedFlash.since_ms = None

    @staticmethod
    def writeblocks(block: int, buffer: bytearray, offset: int = 0) -> None:
        _WatchedFlash.since_ms = ticks_ms()
        try:
            _write_blocks(block, buffer, offset)
        except:
            _WatchedFlash.since_ms = None
            raise
        _WatchedFlash.since_ms = None


class McuPort(Port):
    sample_us = 50
    # Measured on the emulator, to the `ticks_us` in `Edges`, with no cache misses.
    irq_latency_us, irq_jitter_us, has_hard_irqs = 28, 1, True

    def __init__(self, settings: dict, chip: Chip) -> None:
        super().__init__(settings, chip)
        lowest_hz = chip.steering_range_hz(settings)[0]
        self.pwm = SlicePwm(self._pins["pwm"], self.is_inverted("pwm"), lowest_hz)
        # The same mount as the port's own `_boot.py`, through the watched device.
        filesystem = vfs.VfsLfs2(_WatchedFlash(), progsize=256)  # type: ignore
        vfs.umount("/")
        vfs.mount(filesystem, "/")

    def flash_is_busy(self) -> bool:
        return _WatchedFlash.is_busy()

    def open_adc(self, gpio: int, full_scale_v: float) -> Adc:
        # Given a channel number instead of a pin, ADC leaves the pull-down on the tap.
        read = ADC(Pin(gpio)).read_u16
        return Adc(read, shift=4, step_v=RAIL_V / 4095, error_v=0.012, floor_v=0)

    def watchdog_fired(self) -> bool:
        # `reset_cause()` says the same of `machine.reset()`, and REASON outlives a soft
        # reset; but then the watchdog is still enabled.
        timed_out = mem32[_WATCHDOG_REASON] & _REASON_TIMEOUT
        return bool(timed_out) and not mem32[_WATCHDOG_CTRL] & _WATCHDOG_ENABLED

    def keep(self, word: int) -> None:
        mem32[_WATCHDOG_SCRATCH_0] = word

    def kept(self) -> int:
        return mem32[_WATCHDOG_SCRATCH_0]

    @staticmethod
    def release_watchdog() -> None:
        mem32[_WATCHDOG_CTRL] &= ~_WATCHDOG_ENABLED
