"""The virtual board's serial port: a pseudo-terminal."""

import os
import select
import tty

CTRL_C = b"\x03"

# Like a board on USB, it gives up on a host that does not read.
_WRITE_PATIENCE_S = 2.0


class VirtualPort:
    def __init__(self) -> None:
        # Holding the client's end open too keeps the port alive between clients.
        self._fd, self._client_fd = os.openpty()
        tty.setraw(self._client_fd)
        os.set_blocking(self._fd, False)
        self.path = os.ttyname(self._client_fd)
        self.unread = bytearray()
        self._abandoned = False

    def fileno(self) -> int:
        return self._fd

    def receive(self) -> None:
        """Call when `select` finds it readable."""
        self.unread += os.read(self._fd, 4096)

    def take_ctrl_c(self) -> bool:
        """A Ctrl-C also discards what was typed ahead of it."""
        end = self.unread.find(CTRL_C) + 1
        del self.unread[:end]
        return end > 0

    def write(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._fd, data) :]
                self._abandoned = False
            except BlockingIOError:
                patience_s = 0 if self._abandoned else _WRITE_PATIENCE_S
                if not select.select([], [self._fd], [], patience_s)[1]:
                    self._abandoned = True
                    return

    def write_text(self, data: bytes) -> None:
        self.write(data.replace(b"\n", b"\r\n"))

    def close(self) -> None:
        os.close(self._fd)
        os.close(self._client_fd)
