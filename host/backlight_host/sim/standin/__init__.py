"""Modules that the firmware imports in place of MicroPython's own."""
