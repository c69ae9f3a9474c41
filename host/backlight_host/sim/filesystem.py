"""The MCU's flash as littlefs presents it: a file changes all at once, when closed."""

import errno
import io
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from backlight_host.sim.mcu import Mcu

_PROGRAM_NS = 2_000_000
_TYPICAL_ERASE_NS = 45_000_000
_BLOCK_BYTES = 4096
_BLOCKS = 352


class Filesystem:
    def __init__(self, mcu: Mcu) -> None:
        self.files: dict[str, bytes] = {}
        self.erase_ns = _TYPICAL_ERASE_NS
        # When set, every write fails with this errno.
        self.failure: int | None = None
        # At zero, a folder cannot be made, nor a file too long to lie in its directory.
        self.free_blocks = 200
        self.is_fat = False
        self.commits = self.reentries = 0
        self._mcu = mcu
        self._folders = {""}
        self._busy = False
        self._cost_ns = 0
        self.remount()

    def remount(self) -> None:
        """As after a reset: on the port's own block device."""
        self._device: Any = self._bare_device()

    def open(self, path: str, mode: str = "r") -> io.IOBase:
        if "r" in mode:
            data = self._existing(path)
            return io.BytesIO(data) if "b" in mode else io.StringIO(data.decode())
        if not self._is_folder(path.rpartition("/")[0]):
            raise OSError(errno.ENOENT, "ENOENT")
        old = self.files.get(path, b"") if "a" in mode else b""
        return _Writer(lambda data: self._commit(path, old + data))

    def modules(self) -> dict[str, object]:
        """The modules through which the firmware reaches it."""
        return {
            "os": SimpleNamespace(
                stat=self._stat,
                statvfs=self._statvfs,
                rename=self._rename,
                remove=self._remove,
                mkdir=self._mkdir,
            ),
            "rp2": SimpleNamespace(Flash=self._bare_device),
            "flashbdev": SimpleNamespace(bdev=self._bare_device()),
            "vfs": SimpleNamespace(
                VfsLfs2=_Littlefs, umount=lambda path: None, mount=self._mount
            ),
        }

    def _mount(self, filesystem: "_Littlefs | None" = None, path: str = "") -> object:
        if filesystem is None:
            return [(object() if self.is_fat else _Littlefs(self._device), "/")]
        self._device = filesystem.device
        return None

    def _bare_device(self) -> SimpleNamespace:
        def access(*_: object) -> None:
            self._mcu.flash_access(self._cost_ns)

        return SimpleNamespace(readblocks=access, writeblocks=access, ioctl=None)

    def _existing(self, path: str) -> bytes:
        if path not in self.files:
            raise OSError(errno.ENOENT, "ENOENT")
        return self.files[path]

    def _is_folder(self, path: str) -> bool:
        holds_files = any(name.startswith(f"{path}/") for name in self.files)
        return holds_files or path in self._folders

    def _stat(self, path: str) -> tuple[int, ...]:
        if self._is_folder(path):
            return (0x4000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        return (0x8000, 0, 0, 0, 0, 0, len(self._existing(path)), 0, 0, 0)

    def _statvfs(self, path: str) -> tuple[int, ...]:
        free = self.free_blocks
        return (_BLOCK_BYTES, _BLOCK_BYTES, _BLOCKS, free, free, 0, 0, 0, 0, 255)

    def _mkdir(self, path: str) -> None:
        if not self.free_blocks:
            raise OSError(errno.ENOSPC, "ENOSPC")
        self._folders.add(path)

    def _remove(self, path: str) -> None:
        self._commit(path, self._existing(path), erases=False)
        del self.files[path]

    def _rename(self, old: str, new: str) -> None:
        self._commit(new, self._existing(old), erases=False)
        del self.files[old]

    def _commit(self, path: str, data: bytes, erases: bool = True) -> None:
        if self.failure is not None:
            raise OSError(self.failure, errno.errorcode[self.failure])
        erases = erases and len(data) > self._mcu.inline_bytes
        if erases and not self.free_blocks:
            raise OSError(errno.ENOSPC, "ENOSPC")
        self.commits += 1
        self.reentries += self._busy
        self._cost_ns = _PROGRAM_NS + erases * self.erase_ns
        was_busy, self._busy = self._busy, True
        try:
            self._device.writeblocks(0, b"", 0)
        finally:
            self._busy = was_busy
        self.files[path] = data


class _Littlefs:
    def __init__(self, device: object, progsize: int = 0) -> None:
        self.device = device


class _Writer(io.BytesIO):
    def __init__(self, commit: Callable[[bytes], None]) -> None:
        super().__init__()
        self._commit = commit

    def __exit__(self, *_: object) -> None:
        self._commit(self.getvalue())
