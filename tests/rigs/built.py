"""For tests that reach inside the built firmware, whose inner names are short."""

import re

from backlight_host import bundled
from backlight_host.device.pack import short_names


def as_built(code):
    """Shortens each name that follows a dot or an `import`."""
    short = short_names(bundled.FIRMWARE)
    return re.sub(r"(?:(?<=\.)|(?<=import ))\w+", lambda m: short.get(m[0], m[0]), code)
