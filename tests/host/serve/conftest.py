from rigs.served import backlight, serve

__all__ = ["backlight", "serve"]
