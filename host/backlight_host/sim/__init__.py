"""The firmware, unchanged, on a simulated MCU wired to a simulated circuit."""
