"""What only a boot needs."""
