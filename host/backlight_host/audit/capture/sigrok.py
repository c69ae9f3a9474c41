"""sigrok sessions (.sr): a zip of INI metadata and raw samples, a bit a channel."""

import configparser
import lzma
import re
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from zipfile import BadZipFile, ZipFile, ZipInfo

from backlight_host.audit.capture.base import LATEST_S, Capture, Change, sample_rate_hz
from backlight_host.audit.capture.source import WRONG_FORMAT_CURE, Source
from backlight_host.errors import InputError

MAX_UNPACKED_BYTES = 16_000_000_000
_MAX_METADATA_BYTES = 100_000
_MAX_SAMPLE_BYTES = 64
_BLOCK_SAMPLES = 1 << 18

# For `bytes.translate`: each byte to one of its bits.
_BIT_TABLES = [bytes(byte >> bit & 1 for byte in range(256)) for bit in range(8)]
# What `zipfile` lets through from a damaged or encrypted archive.
_ZIP_ERRORS = (
    *(BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError),
    *(RuntimeError, ValueError, OverflowError),
)


class SigrokSession(Capture):
    def __init__(self, source: Source) -> None:
        self._source = source
        with self._archive() as archive:
            device = self._device(archive)
            self._chunks = _chunks(archive, device.get("capturefile", "logic-1"))

        rate_hz = sample_rate_hz(device.get("samplerate", ""))
        if rate_hz is None:
            raise self._damaged("it gives no sample rate")
        self._rate_hz, self.sample_period_s = rate_hz, 1 / rate_hz
        self._sample_bytes = _small_number(device.get("unitsize", "1"))
        if not 1 <= self._sample_bytes <= _MAX_SAMPLE_BYTES:
            raise self._damaged("its unitsize is not from 1 to 64")
        probes = {
            _small_number(key.removeprefix("probe")) - 1: name
            for key, name in device.items()
        }
        self._bits = [bit for bit in probes if 0 <= bit < 8 * self._sample_bytes]
        self.channels = [probes[bit] for bit in self._bits]

        self._size = sum(chunk.file_size for chunk in self._chunks.values())
        self.end_s = self._size // self._sample_bytes / rate_hz
        if self._size > MAX_UNPACKED_BYTES or self.end_s > LATEST_S:
            raise source.error(
                f"is over the limit of 16 GB unpacked, or of {LATEST_S:.0f} s. "
                "Save a part of it."
            )
        if list(self._chunks) != list(range(1, len(self._chunks) + 1)):
            raise self._damaged("a part of its samples is missing")

    def changes(self, wanted: Collection[int]) -> Iterator[Change]:
        levels: dict[int, int] = {}
        first_sample = 0
        for block in self._blocks():
            edges = []
            for index in wanted:
                byte, bit = divmod(self._bits[index], 8)
                trace = block[byte :: self._sample_bytes].translate(_BIT_TABLES[bit])
                level, at = levels.get(index, 1 - trace[0]), 0
                while (at := trace.find(1 - level, at)) >= 0:
                    level = 1 - level
                    edges.append(((first_sample + at) / self._rate_hz, index, level))
                levels[index] = level
            yield from sorted(edges)
            first_sample += len(block) // self._sample_bytes
            self._source.progress(first_sample * self._sample_bytes / self._size)

    def _blocks(self) -> Iterator[bytes]:
        """Whole samples, even where one straddles two chunks."""
        spare = b""
        with self._archive() as archive:
            for chunk in self._chunks.values():
                with archive.open(chunk) as file:
                    while data := file.read(_BLOCK_SAMPLES * self._sample_bytes):
                        data = spare + data
                        whole = len(data) - len(data) % self._sample_bytes
                        spare = data[whole:]
                        if whole:
                            yield data[:whole]

    @contextmanager
    def _archive(self) -> Iterator[ZipFile]:
        try:
            with ZipFile(self._source.path) as archive:
                yield archive
        except _ZIP_ERRORS:
            raise self._damaged("its zip archive cannot be unpacked") from None

    def _device(self, archive: ZipFile) -> dict[str, str]:
        if "metadata" not in archive.namelist():
            raise self._source.error(
                f"is a zip, but not a sigrok session. {WRONG_FORMAT_CURE}"
            )
        with archive.open("metadata") as file:
            text = file.read(_MAX_METADATA_BYTES).decode(errors="replace")
        metadata = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            metadata.read_string(text)
            return dict(metadata["device 1"])
        except (configparser.Error, KeyError):
            raise self._damaged("its metadata describes no device") from None

    def _damaged(self, problem: str) -> InputError:
        return self._source.error(f"{problem}. Save the capture again.")


def _chunks(archive: ZipFile, stem: str) -> dict[int, ZipInfo]:
    """By number, in order: `logic-1` alone, or `logic-1-1` onwards."""
    pattern = re.compile(rf"{re.escape(stem)}(?:-(\d{{1,9}}))?")
    numbered = {
        int(match[1] or 1): member
        for member in archive.infolist()
        if (match := pattern.fullmatch(member.filename))
    }
    return dict(sorted(numbered.items()))


def _small_number(text: str) -> int:
    """0 for anything that is not one."""
    return int(text) if text.isdecimal() and len(text) < 5 else 0
