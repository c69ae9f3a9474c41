"""A capture file as lines of text, however it was saved, with limits and progress."""

import io
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from stat import S_ISREG

from backlight_host.audit.capture.base import Progress
from backlight_host.errors import InputError
from backlight_host.textfile import guess_encoding

MAX_FILE_BYTES = 4_000_000_000
MAX_LINE_CHARACTERS = 1_000_000
_BLOCK = 1 << 16

WRONG_FORMAT_CURE = "Export the waveform as CSV, VCD or sigrok .sr."


class Source:
    def __init__(self, path: Path, progress: Progress) -> None:
        self.path, self.progress = path, progress
        try:
            status = path.stat()
            if not S_ISREG(status.st_mode):
                raise self.error("is not a file. Save the capture, and give its path.")
            with path.open("rb") as file:
                self.head = file.read(_BLOCK)
        except OSError as error:
            raise self.error(f"{error.strerror}. Check the path.") from None
        self._size = status.st_size
        if self._size > MAX_FILE_BYTES:
            raise self.error(
                "is over the limit of 4 GB. Export a part of it, or export it as VCD."
            )
        if not self._size:
            raise self.error("is empty. Export the capture again.")

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f':{line}' if line else ''}: {problem}")

    def lines(self) -> Iterator[str]:
        """From the top, without their line ends."""
        return chain.from_iterable(self._blocks())

    def first_lines(self, count: int) -> list[str]:
        return list(islice(self.lines(), count))

    def _blocks(self) -> Iterator[list[str]]:
        encoding, unfinished = guess_encoding(self.head), ""
        try:
            with self.path.open("rb") as file:
                text = io.TextIOWrapper(file, encoding, errors="replace")
                while block := text.read(_BLOCK):
                    if "\0" in block:
                        raise self.error(f"is not a text file. {WRONG_FORMAT_CURE}")
                    *lines, unfinished = (unfinished + block).split("\n")
                    if len(unfinished) > MAX_LINE_CHARACTERS:
                        raise self.error(f"has a line over 1 MB. {WRONG_FORMAT_CURE}")
                    self.progress(file.tell() / self._size)
                    yield lines
        except OSError as error:
            raise self.error(f"{error.strerror}. Copy it again.") from None
        yield [unfinished.rstrip("\x1a")]  # DOS marks the end of a file
