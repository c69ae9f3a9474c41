import os
import sys
from pathlib import Path

from backlight_host.report.terminal import print_table

from bench import host, rp2040

rows = list(host.rows())
if uf2 := os.environ.get("UF2"):
    rows[:0] = rp2040.rows(Path(uf2))
else:
    print("The RP2040 rows need UF2=path to an RPI_PICO image.", file=sys.stderr)
print_table(("Figure", "Measured", "Baseline", "Target"), rows)
