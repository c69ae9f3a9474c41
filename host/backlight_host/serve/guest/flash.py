"""NOR flash as a block device, kept in a file that outlives this process."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight_host.serve.guest.link import Link, Proxy

BLOCK_BYTES = 4096

_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
_ERASED = b"\xff" * BLOCK_BYTES
# Typical of serial NOR flash.
_PAGE_BYTES = 256
_PROGRAM_NS_PER_BYTE = 3000
_ERASE_NS = 45_000_000


class Flash:
    def __init__(self, image_fd: int, link: "Link", mcu: "Proxy") -> None:
        self._image = open(image_fd, "r+b")  # noqa: SIM115
        self._blocks = self._image.seek(0, 2) // BLOCK_BYTES
        self._link, self._mcu = link, mcu
        # littlefs reads in small pieces, and a system call for each is slow.
        self._cache, self._cached_block = memoryview(bytearray(BLOCK_BYTES)), -1
        # False while the image is being prepared, before the board has power.
        self.takes_time = False
        # Set by each write and erase, which may have left callbacks overdue.
        self.stalled = False
        # Small writes are timed a page at once, which spares calls to the host.
        self._unpaid_bytes = 0
        self.times_reads = False  # which takes a call to the host for each

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._link.native_depth += 1
        if self.times_reads:
            self._mcu.flash_read()
        if block != self._cached_block:
            self._image.seek(block * BLOCK_BYTES)
            self._image.readinto(self._cache)
            self._cached_block = block
        buffer[:] = self._cache[offset : offset + len(buffer)]
        self._link.native_depth -= 1

    def writeblocks(self, block: int, buffer: bytes, offset: int = 0) -> None:
        self._link.native_depth += 1
        self._write(block * BLOCK_BYTES + offset, buffer)
        self._unpaid_bytes += len(buffer) * self.takes_time
        if self._unpaid_bytes >= _PAGE_BYTES:
            self._mcu.flash_access(self._unpaid_bytes * _PROGRAM_NS_PER_BYTE)
            self._unpaid_bytes = 0
        self._link.native_depth -= 1

    def ioctl(self, operation: int, block: int) -> int:
        self._link.native_depth += 1
        answer = 0
        if operation == _BLOCK_COUNT:
            answer = self._blocks
        elif operation == _BLOCK_SIZE:
            answer = BLOCK_BYTES
        elif operation == _BLOCK_ERASE:
            self._write(block * BLOCK_BYTES, _ERASED)
            if self.takes_time:
                self._mcu.stall(_ERASE_NS)
        self._link.native_depth -= 1
        return answer

    def _write(self, address: int, data: bytes) -> None:
        self._image.seek(address)
        self._image.write(data)
        self.stalled, self._cached_block = True, -1
