"""Benchmarks, each beside its baseline from the same run. Run by `make bench`."""
