"""Recordings of what the supervisor saw and did. docs/recordings.md has the format."""
