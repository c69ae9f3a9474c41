"""The built firmware on real MicroPython, wired to the simulator."""
