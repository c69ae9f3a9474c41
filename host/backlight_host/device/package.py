"""`package.json`, for `mpremote mip install`. Run this module to write it afresh."""

import json
import tomllib

from backlight_host import bundled
from backlight_host.device.build import library_sources

PATH = bundled.FIRMWARE.parent / "package.json"


def package_json() -> str:
    project = tomllib.loads(PATH.with_name("pyproject.toml").read_text("utf-8"))
    names = (source.as_posix() for source in library_sources())
    urls = ",\n".join(f"    {json.dumps([n, f'firmware/{n}'])}" for n in names)
    version = json.dumps(project["project"]["version"])
    return f'{{\n  "version": {version},\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    PATH.write_text(package_json(), encoding="utf-8")
