"""Starting, dimming and stopping, as seen at the chip's pins and in the LEDs."""

from itertools import count, pairwise
from random import Random

import pytest

# All strings together, from each board's parts and its chip's datasheet.
FULL_CURRENT_A = {
    "bd9470a-pico": 6 * 3000 / 25e3,
    "bd9486f-pico": 1.0 / 2.1,
    "ncs29001-pico": 5 * 10 / 50.2 / 4.99,
    "sc442-pico": 10 * 0.030,
}
SHORTEST_PULSE_S = {
    "bd9470a-pico": 30e-6,
    "bd9486f-pico": 4 / 190e3,  # 4 of the slowest clocks
    "ncs29001-pico": 0.03 / 200,
    "sc442-pico": 0.004 / 200,
}
# The NCS29001 takes no more than 95 %.
TOP_DUTY = {"ncs29001-pico": 0.95}
# CIE 1931: ((60 + 16) / 116) ** 3.
LUMINANCE_AT_60 = 0.2812


def test_first_boot_is_dark_and_on_lights_the_panel_pwm_first(rig, board_name):
    assert rig.status()["state"] == "off"
    assert not any(trace.rises() for trace in (rig.running(), *rig.pwm_traces()))

    rig.turn_on(60)
    rig.run(0.2)
    (enabled_s,) = rig.running().rises()
    assert all(pwm.rises()[0] < enabled_s for pwm in rig.pwm_traces())
    share = rig.mean_led_current_a() / FULL_CURRENT_A[board_name]
    assert share == pytest.approx(LUMINANCE_AT_60, abs=0.025)

    rig.pico.execute("bl.off()")
    rig.wait_for("off")
    assert not any(trace.is_high for trace in (rig.running(), *rig.pwm_traces()))
    assert rig.mean_led_current_a() == 0
    assert rig.log() == []


def test_dims_from_the_shortest_legal_pulse_to_full_and_to_dark(rig, board_name):
    rig.turn_on(60)
    rig.pico.execute("bl.brightness(0.01)")
    rig.run(0.2)
    shortest_s = SHORTEST_PULSE_S[board_name]
    for pwm in rig.pwm_traces():
        assert shortest_s <= pwm.cycles()[-1].high_s <= 1.05 * shortest_s
    assert rig.mean_led_current_a() > 0

    rig.pico.execute("bl.brightness(100, fade_ms=600)")
    fade_a = [rig.mean_led_current_a(0.05) for _ in range(12)]
    assert all(before < after for before, after in pairwise(fade_a))

    rig.run(0.2)
    full_a = FULL_CURRENT_A[board_name] * TOP_DUTY.get(board_name, 1)
    assert rig.mean_led_current_a() == pytest.approx(full_a, rel=0.03)

    rig.pico.execute("bl.brightness(0)")
    rig.run(1.8)  # a BD9470A drains for 1 µF × 3.4 V / 3 µA, plus tolerances
    assert rig.mean_led_current_a() == 0
    assert not any(pwm.is_high for pwm in rig.pwm_traces())
    assert rig.log() == []


@pytest.mark.parametrize("board_name", ["ncs29001-pico"])
def test_led_current_is_measured_in_a_200_us_pulse(rig, board_name):
    rig.turn_on(9.6)
    rig.run(0.5)
    assert rig.trace("pwm1").cycles()[-1].high_s == pytest.approx(200e-6, abs=2e-6)
    assert rig.status()["led_current"] == pytest.approx(
        FULL_CURRENT_A[board_name], rel=0.03
    )


@pytest.mark.parametrize("board_name", ["bd9470a-pico"])
def test_ctrl_c_sprayed_at_a_user_loop_leaves_a_fade_whole(rig):
    rig.turn_on(20)
    pico, random = rig.pico, Random(0)
    pico.execute("bl.brightness(60, fade_ms=1500)")
    began_s, taken_by_ticks = rig.now_s, 0
    while rig.now_s < began_s + 1.6:
        pico.begin("print(end='!')\nwhile True: pass")
        pico.run_until(lambda: b"!" in pico.console)
        for presses in count():
            assert presses < 20, "the loop cannot be stopped"
            rig.run(random.uniform(0, 0.002))
            pico.interrupt()
            rig.run(0.003)
            if pico.console.count(b"\x04"):
                taken_by_ticks += presses
                break
        pico.run_until(lambda: pico.finished)
        assert pico.console.startswith(b"OK!\x04"), "the tick printed something"
    rig.run(0.05)

    assert taken_by_ticks > 5
    for pwm in rig.pwm_traces():
        cycles = pwm.cycles(began_s)
        assert all(a.high_s <= b.high_s + 1e-8 for a, b in pairwise(cycles))
        assert all(
            cycle.period_s == pytest.approx(1 / 120, rel=1e-3) for cycle in cycles
        )
        assert cycles[-1].duty == pytest.approx(LUMINANCE_AT_60, abs=0.004)
    assert (rig.state(), rig.log(), pico.resets) == ("on", [], [])
