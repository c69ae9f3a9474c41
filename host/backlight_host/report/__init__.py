"""What people read: terminal output, plots and waveform files."""
