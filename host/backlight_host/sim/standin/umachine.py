"""MicroPython's alias for the built-in `machine`, as far as `boot.py` uses it."""

Pin = __import__("machine").Pin
