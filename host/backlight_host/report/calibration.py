"""A board's calibration, for the terminal."""

from typing import Any

from backlight_host.report.terminal import console, plain, print_table


def print_calibration(found: dict[str, Any]) -> None:
    print("The panel is calibrated.\n")
    rows = [
        (
            f"{level['brightness']:g} %",
            f"{level['vout']:.2f} V",
            f"{level['led_current'] * 1000:.0f} mA" if level["led_current"] else "-",
            f"{level['ripple'] * 100:.1f} %" if level["ripple"] else "under 3 %",
            f"{level['noise'] * 1000:.0f} mV",
        )
        for level in found["levels"]
    ]
    print_table(("Level", "VOUT", "LED current", "Ripple", "Noise"), rows)
    offset_a = found["current_offset"]
    facts = {
        "Strings": ", ".join(f"{volts:.1f} V" for volts in found["strings"]),
        "Overshoot": f"{found['overshoot'] * 100:.1f} % over VOUT, at a start",
        "Ground shift": f"{found['ground_shift'] * 1000:+.0f} mV at the OVP tap, "
        "from the dimmest level to the brightest",
        "ADC wander": f"{found['reference_wander'] * 100:.1f} %, the most that a "
        "steady VOUT seemed to drift",
        "Current tap": offset_a is not None
        and f"{offset_a * 1000:+.0f} mA off its setting",
        "VOUT scale": found["vout_scale"] != 1
        and f"x {found['vout_scale']:.3f}, by the meter",
    }
    print()
    for label, value in facts.items():
        if value:
            print(f"{label:14}{plain(value)}")
    print()
    for note in found["disagreements"] or ["The board agrees with its board file."]:
        console().print(plain(note))
