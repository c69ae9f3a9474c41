"""The files that run inside MicroPython's unix port. CPython never imports them."""
