"""What one command needs. Each is loaded for that command, and dropped after it."""
