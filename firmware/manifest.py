# Describes the package to MicroPython's build, which can then freeze it into an image.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"
metadata(description="LED backlight supervisor", version="0.2.0")
package("backlight", opt=3)
