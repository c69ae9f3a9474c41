"""How the heap of an original ESP32 grows, and what that leaves for Wi-Fi.

Neither CPython nor the 64-bit unix port has the MCU's object sizes, so this is fed
with bytes that were measured elsewhere, as on the emulated Pico.

The heap grows when an allocation still fails after a collection (`gc_try_add_heap` in
`py/gc.c`). It takes from the IDF as much as it has already, or else the IDF's largest
block. An area goes back only when a collection finds it quite empty, so count on the
peak. Fragmentation, which makes it grow sooner, is left out.
"""

from dataclasses import dataclass

_FIRST_AREA_BYTES = 56 * 1024
# Measured on stock MicroPython 1.28 in QEMU.
_IDF_BYTES = 143_000
WIFI_BYTES = 43_000
# Inferred: with this, the heap ends at 166,000 bytes and leaves the IDF 30 KB.
_IDF_LARGEST_BLOCK_BYTES = 110 * 1024


def _usable(area_bytes: int) -> int:
    """The collector's tables take 3 bytes in 128."""
    return area_bytes * 125 // 128


# The IDF's smaller blocks could add a little, but their sizes are not known.
LARGEST_HEAP_BYTES = _usable(_FIRST_AREA_BYTES + _IDF_LARGEST_BLOCK_BYTES)
# The largest that leaves room for Wi-Fi: it has grown once.
WIFI_HEAP_BYTES = _usable(2 * _FIRST_AREA_BYTES)


@dataclass(frozen=True)
class Esp32Heap:
    heap_bytes: int
    idf_bytes: int
    # What `gc.mem_free()` reports: the heap's free bytes and the IDF's largest block.
    # It is too low once that block is gone, because a smaller one then counts.
    mem_free_bytes: int

    @property
    def fits_wifi(self) -> bool:
        return self.idf_bytes >= WIFI_BYTES


def heap_holding(peak_bytes: int) -> Esp32Heap:
    """The heap as it is with that much held, before Wi-Fi has been started."""
    if peak_bytes > LARGEST_HEAP_BYTES:
        raise MemoryError(f"{peak_bytes} bytes exceed an ESP32's {LARGEST_HEAP_BYTES}")
    areas_bytes, block_bytes = _FIRST_AREA_BYTES, _IDF_LARGEST_BLOCK_BYTES
    while _usable(areas_bytes) < peak_bytes:
        added_bytes = min(areas_bytes, block_bytes)
        areas_bytes += added_bytes
        block_bytes -= added_bytes
    return Esp32Heap(
        heap_bytes=_usable(areas_bytes),
        idf_bytes=_IDF_BYTES - (areas_bytes - _FIRST_AREA_BYTES),
        mem_free_bytes=_usable(areas_bytes) - peak_bytes + block_bytes,
    )
