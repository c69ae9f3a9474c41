"""Benches that several test folders share."""
