"""Whatever is wrong with an install, and in either polarity, a boot is dark."""

import pytest
from backlight_host import bundled
from backlight_host.board import parse_board
from rigs.emulator import Emulator
from rigs.simulated import with_pins

WATCHDOG_TIMEOUT_S = 2.0

SETTINGS, MODULE = "/backlight.json", "/lib/backlight/core.mpy"
# What is done to a running board, and words that its next boot must say.
DAMAGE = {
    "package missing": ("os.rename('/lib/backlight', '/gone')", "no module named"),
    "package damaged": (f"open('{MODULE}', 'w').close()", "incompatible .mpy"),
    "settings missing": (f"os.remove('{SETTINGS}')", "json is missing or damaged"),
    "settings damaged": (
        f"with open('{SETTINGS}', 'w') as file: file.write('{{\"version\": 1, \"na')",
        "json is missing or damaged",
    ),
}


@pytest.mark.parametrize("board_name", ["ncs29001-pico"])  # its enable runs when low
@pytest.mark.parametrize(("damage", "reason"), DAMAGE.values(), ids=list(DAMAGE))
def test_broken_install_boots_dark_to_the_repl_and_says_why(rig, damage, reason):
    rig.turn_on(60)
    rig.pico.execute(f"import os\n{damage}")
    reset_s = rig.now_s
    message = rig.soft_reset()
    assert reason in message
    assert "backlight flash" in message
    rig.run(WATCHDOG_TIMEOUT_S + 0.1)
    resets_at_the_repl = list(rig.pico.resets)

    rig.power_cycle()  # USB is not up in time for the message, so it is kept
    assert reason in rig.pico.evaluate("bl_error")
    for trace in (rig.running(), *rig.pwm_traces()):
        assert trace.low_since_s() < reset_s + 0.020
    assert resets_at_the_repl == []


def test_inverted_enable_and_pwm_never_flash(uf2):
    text = (bundled.BOARDS / "bd9470a-pico.toml").read_text(encoding="utf-8")
    board = parse_board(text.replace("[pins]", '[pins]\ninverted = ["enable", "pwm"]'))
    rig = Emulator(uf2, board)
    assert not any(trace.rises() for trace in (rig.running(), *rig.pwm_traces()))

    rig.turn_on(10)
    with rig.emergency():
        # Between two pulses: nothing can stop a soft reset from freezing one.
        rig.pico.run_until(lambda: rig.trace("pwm1").is_high, step_s=50e-6)
        rig.run(0.001)
        rig.pico.soft_reset()
    rig.wait_for("on")
    rig.pico.execute("bl.off()")
    rig.wait_for("off")

    assert len(rig.running().rises()) == 2
    for pwm in rig.pwm_traces():
        # 10 % lightness is 1.13 % of 8.33 ms, on top of the shortest pulse of 30 µs.
        assert max(cycle.high_s for cycle in pwm.cycles()) < 130e-6
    pins = (board.pins.enable, *board.pins.pwm)
    assert all(rig.pico.mcu.gpio[gpio].output_value for gpio in pins)
    assert not any(trace.is_high for trace in (rig.running(), *rig.pwm_traces()))
    assert rig.finish() == []


@pytest.mark.parametrize(("gpio", "drops"), [(15, 1), (13, 0)])
def test_on_early_silicon_usb_takes_gp15_for_a_millisecond(uf2, gpio, drops):
    """Which is why `check` remarks on it, and `new` leaves it alone."""
    rig = Emulator(uf2, with_pins("bd9470a-pico", enable=gpio))
    rig.turn_on(60)
    rig.run(0.6)
    rig.pico.set_early_silicon(True)
    rig.power_cycle()
    rig.wait_for("on")
    assert len(rig.running().rises()) == 2 + drops
