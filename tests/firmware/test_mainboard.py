"""BL_ON, the dimming input and the error line."""

import pytest
from rigs.simulated import Rig, inverted, simulate, variant, with_pins

TV = "bd9470a-tv"
ESP32_TV = with_pins("bd9470a-esp32", bl_on=32, dim_in=33, error=13)
LIT = "0 dim_in 40% 180Hz; 0 bl_on high;"


def test_bl_on_has_an_on_delay_an_off_delay_and_a_least_off_time():
    rig = simulate(
        TV,
        "0 dim_in 40%; 1s bl_on high; 2s bl_on low; 2.1s bl_on high; 3.5s end",
        record=True,
    )
    (stop,), (first, second) = rig.stops(), rig.starts()
    assert 0.1 <= first - 1 < 0.18  # the start sequence takes two periods more
    assert 0.02 <= stop - 2 < 0.07
    assert 0.5 <= second - stop < 0.58
    assert rig.finish() == []


def test_a_glitch_on_bl_on_does_nothing():
    rig = simulate(
        ESP32_TV, f"{LIT} 1.5s bl_on low; 1.51s bl_on high; 2s end", record=True
    )
    assert rig.stops() == []


@pytest.mark.parametrize("signals", [(), ("bl_on", "dim_in")], ids="+".join)
@pytest.mark.parametrize(("percent", "hz"), [(40, 180), (5, 100), (93, 240)])
@pytest.mark.parametrize(
    ("board", "error"), [(TV, 0.001), (ESP32_TV, 0.008)], ids=["rp2040", "esp32"]
)
def test_the_duty_on_dim_in_becomes_the_outputs_without_jitter(
    board, error, percent, hz, signals
):
    rig = simulate(
        inverted(board, *signals),
        f"0 dim_in 70% 180Hz; 0 bl_on high; 1s dim_in {percent}% {hz}Hz; 4s end",
        record=True,
    )
    widths = [width for _, width in rig.pulses(after=1.5)]
    assert max(widths) - min(widths) < 0.5e-6
    assert widths[0] * 120 == pytest.approx(percent / 100, abs=error)


@pytest.mark.parametrize("step", range(10))
def test_a_reading_that_straddles_a_change_leaves_no_creep_behind(step):
    at_s = 1 + step * 0.008  # across one reading
    text = f"0 dim_in 46% 180Hz; 0 bl_on high; {at_s} dim_in 40% 180Hz; 2.5s end"
    rig = simulate(ESP32_TV, text, seed=step, record=True)
    widths = [width for _, width in rig.pulses(after=at_s + 0.5)]
    assert max(widths) - min(widths) < 0.5e-6


@pytest.mark.parametrize("board", [TV, ESP32_TV], ids=["rp2040", "esp32"])
def test_steady_levels_on_dim_in_are_full_light_and_dark(board):
    rig = simulate(board, "0 dim_in 100%; 0 bl_on high; 1.5s end")
    assert rig.mean_current() == pytest.approx(0.72, rel=0.01)
    rig.play("1.7s dim_in 0%; 3.5s end")
    assert (rig.state, rig.circuit.lit) == ("on", [])
    rig.play("3.5s dim_in 0.2%; 5s end")
    assert len(rig.circuit.lit) == 6
    assert rig.finish() == []


def test_a_flash_stall_does_not_move_the_duty():
    rig = simulate(TV, f"{LIT} 1.5s end", record=True)
    for stall_ms in (3, 45, 400):
        rig.mcu.stall(stall_ms * 1_000_000)
        rig.run(0.4)
    widths = [width for _, width in rig.pulses(after=1.4)]
    assert max(widths) - min(widths) < 0.5e-6


@pytest.mark.parametrize("board", [TV, ESP32_TV], ids=["rp2040", "esp32"])
def test_chattering_inputs_cannot_starve_the_tick(board):
    rig = simulate(board, f"{LIT} 1.5s end", record=True)
    interrupts, dispatch = [], rig.mcu.dispatch
    rig.mcu.dispatch = lambda source: (interrupts.append(source), dispatch(source))
    rig.play("1.5s dim_in 50% 150kHz; 1.5s vsync 150kHz; 2.9s end")
    assert rig.causes == ["vsync-lost"]  # whose flash erase would delay the cut
    rig.play("3s inject output-short; 3.5s end")
    assert sum(source >= 0 for source in interrupts) < 100
    assert rig.stops()[0] - 3 <= 0.01
    assert rig.duties(after=2, before=2.4)[0] == pytest.approx(0.5, abs=0.01)


def test_the_newest_command_wins():
    rig = simulate(TV, f"{LIT} 1.5s brightness 50%; 2s end", record=True)
    assert rig.duties()[-1] == pytest.approx(0.187, abs=0.002)
    rig.play("2s dim_in 70%; 2.5s end")
    assert rig.duties()[-1] == pytest.approx(0.7, abs=0.002)
    rig.play("2.5s off; 4s end")
    rig.reset("soft")
    rig.run(1)
    assert rig.state == "off"
    rig.play("5.1s bl_on low; 5.5s bl_on high; 7s end")
    assert rig.state == "on"


def test_at_power_up_bl_on_decides():
    rig = simulate(TV, f"{LIT} 1.5s reboot; 3s end")
    assert rig.state == "on"
    rig.play("3s bl_on low; 3s reboot; 4s end")
    assert rig.states[-1] == "off"


def test_a_lock_out_outlasts_a_bl_on_cycle():
    rig = simulate(
        TV,
        f"{LIT} 1.5s inject output-short; 2s repair; 2s bl_on low;"
        "3s bl_on high; 4s end",
    )
    assert (rig.state, rig.circuit.lit) == ("locked", [])


def test_a_stall_within_a_blink_does_not_stretch_it():
    rig = simulate(TV, "0 bl_on high; 0 dim_in 50% 180Hz; 2s end", record=True)
    rig.play("2s inject output-short; 2.7s end")
    rig.mcu.stall(100_000_000)
    rig.run(1.5)
    widths_s = [width_s for _, width_s in rig.pulses("error")]
    assert widths_s == pytest.approx([0.3] * 4, abs=0.03)


@pytest.mark.parametrize(("fault", "blinks"), [("led-open", 1), ("output-short", 4)])
def test_the_error_line_blinks_the_cause(fault, blinks):
    rig = simulate(TV, f"{LIT} 1.5s inject {fault}; 12s end", record=True)
    starts = [rise for rise, _ in rig.pulses("error")]
    gaps = [b - a > 1 for a, b in zip(starts, starts[1:], strict=False)]
    assert gaps[: 2 * blinks] == ([False] * (blinks - 1) + [True]) * 2


@pytest.mark.parametrize("signals", [(), ("error",)], ids="+".join)
def test_a_steady_error_waits_until_the_picture_is_lost(signals):
    rig = Rig(inverted(variant(TV, '"blink"', '"level"'), *signals), record=True)
    rig.play(
        f"{LIT} 1.5s inject led-open; 3s inject output-short;"
        "4s repair; 4s clear; 5s end"
    )
    ((rise, width),) = rig.pulses("error")
    assert (rise, width) == pytest.approx((3, 1), abs=0.08)


@pytest.mark.parametrize("reset", ["soft", "hard"])
def test_a_level_from_the_repl_outlasts_a_reset_while_dim_in_stays_as_it_was(reset):
    for timing in range(6):
        rig = simulate(TV, f"{LIT} 1s brightness 25%; {1.5 + timing * 0.0031} end")
        rig.reset(reset)
        rig.run(1.5)
        assert (rig.bl.status()["dim_in"], rig.bl.brightness()) == (None, 25)


def test_a_dim_in_under_the_least_pulse_still_finishes_the_soft_start():
    board = with_pins("ncs29001-pico", bl_on=18, dim_in=21)
    rig = simulate(board, "0 dim_in 0.01%; 0.5s bl_on high; 9s end")
    assert (
        rig.supervisor.drive.fixed_duty < rig.supervisor.drive.outputs.plan.least_duty
    )
    assert (rig.state, rig.records) == ("on", [])
