"""A real board, worked through mpremote."""
