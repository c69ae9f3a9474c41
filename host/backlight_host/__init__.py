"""Host tools for the backlight supervisor. The command line is the public interface."""
