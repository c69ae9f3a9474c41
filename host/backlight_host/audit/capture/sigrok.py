"""sigrok sessions (.sr): a zip of INI metadata and raw samples.

The logic channels share one stream, a bit each. Each analog channel has a stream of
its own, of little-endian 32-bit floats in volts.
"""

import configparser
import lzma
import re
import struct
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from heapq import merge
from zipfile import BadZipFile, ZipFile, ZipInfo

from backlight_host.audit.capture.base import LATEST_S, Capture, Change, sample_rate_hz
from backlight_host.audit.capture.source import WRONG_FORMAT_CURE, Source
from backlight_host.errors import InputError

MAX_UNPACKED_BYTES = 16_000_000_000
_MAX_METADATA_BYTES = 100_000
_MAX_SAMPLE_BYTES = 64
_BLOCK_SAMPLES = 1 << 18
_VOLTS = struct.Struct("<f")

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
            analog = {
                number: name
                for key, name in device.items()
                if (number := _small_number(key.removeprefix("analog")))
            }
            self._analog = [_chunks(archive, f"analog-1-{n}") for n in analog]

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
        self.channels = [*(probes[bit] for bit in self._bits), *analog.values()]

        streams = [(self._chunks, self._sample_bytes)]
        streams += [(chunks, _VOLTS.size) for chunks in self._analog]
        self._samples = max(_size(chunks) // width for chunks, width in streams)
        self.end_s = self._samples / rate_hz
        unpacked_bytes = sum(_size(chunks) for chunks, _ in streams)
        if unpacked_bytes > MAX_UNPACKED_BYTES or self.end_s > LATEST_S:
            raise source.error(
                f"is over the limit of 16 GB unpacked, or of {LATEST_S:.0f} s. "
                "Save a part of it."
            )
        for chunks, _ in streams:
            if list(chunks) != list(range(1, len(chunks) + 1)):
                raise self._damaged("a part of its samples is missing")

    def changes(self, wanted: Collection[int]) -> Iterator[Change]:
        logic = [index for index in wanted if index < len(self._bits)]
        streams = [self._volts(index) for index in wanted if index not in logic]
        if logic:
            streams.append(self._levels(logic))
        return merge(*streams)

    def _volts(self, index: int) -> Iterator[Change]:
        last_v, first_sample, rate_hz = None, 0, self._rate_hz
        for block in self._blocks(self._analog[index - len(self._bits)], _VOLTS.size):
            for sample, (volts,) in enumerate(_VOLTS.iter_unpack(block), first_sample):
                if volts != last_v and volts == volts:  # NaN is no reading
                    last_v = volts
                    yield sample / rate_hz, index, volts
            first_sample += len(block) // _VOLTS.size
            self._source.progress(first_sample / self._samples)

    def _levels(self, wanted: list[int]) -> Iterator[Change]:
        levels: dict[int, int] = {}
        first_sample = 0
        for block in self._blocks(self._chunks, self._sample_bytes):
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
            self._source.progress(first_sample / self._samples)

    def _blocks(self, chunks: dict[int, ZipInfo], width: int) -> Iterator[bytes]:
        """Whole samples, even where one straddles two chunks."""
        spare = b""
        with self._archive() as archive:
            for chunk in chunks.values():
                with archive.open(chunk) as file:
                    while data := file.read(_BLOCK_SAMPLES * width):
                        data = spare + data
                        whole = len(data) - len(data) % width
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


def _size(chunks: dict[int, ZipInfo]) -> int:
    return sum(chunk.file_size for chunk in chunks.values())


def _small_number(text: str) -> int:
    """0 for anything that is not one."""
    return int(text) if text.isdecimal() and len(text) < 5 else 0
