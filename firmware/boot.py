from machine import Pin

OUTPUTS_OFF: "tuple[tuple[int, int], ...]" = ()  # `backlight build` fills this in
for gpio, level in OUTPUTS_OFF:
    Pin(gpio, Pin.OUT, value=level)
try:
    from backlight import start

    bl = start()
except BaseException as error:
    bl_error = repr(error)
    print("backlight: outputs off, not started:", bl_error, "Run `backlight flash`.")
