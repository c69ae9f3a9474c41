"""What the boot needs of an MCU, beside its port."""

import vfs
from machine import Timer

from backlight.chips.base import Chip
from backlight.ports.base import Port
from backlight.ports.flash import WatchedFlash
from backlight.sense import Tap


class Mcu:
    port: Port
    timer_id = -1
    # The tick's period is at most this. Where it also runs the cut, three ticks must
    # confirm a short within 10 ms.
    longest_tick_us = 2380

    def __init__(self, name: str, settings: dict, chip: Chip) -> None:
        raise NotImplementedError

    def open_tap(self, gpio: int, full_scale_v: float, scale: float) -> Tap:
        raise NotImplementedError

    def watch_flash(self) -> None:
        raise NotImplementedError

    def start_cut(self, check: "Callable[[], object]") -> bool:
        """False if it has no hard timer, and so leaves the cut to the tick."""
        return False

    def start_tick(self, period_us: int, tick: "Callable[[Timer], None]") -> None:
        """Called once: the ESP32's clock stops after 255 timer set-ups."""
        self.port.tick_timer = timer = Timer(self.timer_id)
        timer.init(period=period_us, tick_hz=1_000_000, callback=tick)  # type: ignore[call-overload]


def make_tap(
    read: "Callable[[], int]",
    shift: int,
    step_v: float,
    floor_v: float,
    error_v: float,
    scale: float,
) -> Tap:
    """`read() >> shift` counts steps of `step_v`. Under `floor_v` a reading says
    nothing, and `error_v` is the offset and noise of one."""
    tap = Tap()
    tap.raw = read
    tap.shift = shift
    tap.scale = scale
    tap.gain = int(step_v * scale * 1000 * 1024)
    tap.floor = int(floor_v * scale * 1000)
    tap.zero = tap.floor + int(error_v * scale * 1000)
    return tap


def is_littlefs() -> bool:
    mounts: Any = vfs.mount()  # type: ignore[call-arg, call-overload]
    return any(path == "/" and isinstance(fs, vfs.VfsLfs2) for fs, path in mounts)


def mount_watched(device: "Any", program_bytes: int) -> None:
    """The same mount as the port's own `_boot.py` makes."""
    filesystem = vfs.VfsLfs2(WatchedFlash(device), progsize=program_bytes)  # type: ignore
    vfs.umount("/")
    vfs.mount(filesystem, "/")


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any
