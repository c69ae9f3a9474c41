"""What each fault is called, from the pins alone."""

import itertools
import random

import pytest
from backlight_host.sim.survey import faults_of
from backlight_host.sim.trials import Fault, run_trial
from rigs.simulated import (
    ESP32_BOARDS,
    LOWEST,
    PICO_BOARDS,
    Rig,
    board_named,
    simulate,
    variant,
    with_pins,
    without_taps,
)
from sweep import cases, problems

UVLO_TAP = '[taps.uvlo]\npin = 28\ntop = "1M"\nbottom = "1M"'


@pytest.mark.parametrize("part", range(8))
def test_a_sample_of_the_sweep_never_omits_the_true_cause(part):
    sample = list(cases(rough=part % 2 == 1))[part::577]
    assert [problem for case in sample for problem in problems(case)] == []


@pytest.mark.parametrize(
    "case",
    [
        # A trickle from the output capacitor is no live converter.
        ("ncs29001-pico", Fault("rt-short"), LOWEST, "running", "max", 8, False),
        # A runaway loop levels off below the LEDs' highest voltage.
        ("bd9486f-esp32", Fault("overvoltage"), LOWEST, "soft-start", "typ", 1, False),
    ],
)
def test_the_faint_signs_of_the_lowest_level_omit_no_cause(case):
    assert problems(case) == []


@pytest.mark.parametrize(
    ("board", "fault", "suspects"),
    [
        ("bd9470a-pico", "led-open 3", ["led-open"]),
        ("bd9470a-pico", "led-short 2 6", ["led-short"]),
        ("bd9470a-pico", "led-to-ground 5", ["led-to-ground"]),
        ("bd9470a-pico", "overvoltage", ["overvoltage"]),
        ("bd9470a-pico", "overload", ["led-short", "overload"]),
        ("bd9470a-pico", "rt-short", ["rt-short"]),
        (
            "bd9470a-pico",
            "iset-short",
            ["undervoltage", "overtemperature", "iset-short"],
        ),
        ("bd9486f-pico", "led-open", ["led-open"]),
        ("bd9486f-pico", "led-to-ground", ["led-to-ground"]),
        ("bd9486f-pico", "overvoltage", ["overvoltage"]),
        ("bd9486f-pico", "overload", ["overload"]),
        ("bd9486f-pico", "pwm-open", ["tap-open", "pwm-open"]),
        ("bd9486f-pico", "tap-open", ["tap-open"]),
        ("ncs29001-pico", "led-open", ["led-open"]),
        ("sc442-pico", "led-open 7", ["led-open"]),
        ("sc442-pico", "overvoltage", ["overvoltage"]),
    ],
)
def test_the_list_is_as_short_as_the_taps_allow(board, fault, suspects):
    rig = simulate(board, f"0 on 70%; 3s inject {fault}; 3s end")
    while not rig.records and rig.now_s < 10:
        rig.run(0.2)
    assert rig.records[0]["suspects"] == suspects


@pytest.mark.parametrize(
    ("fault", "suspects"),
    [
        ("undervoltage", ["undervoltage"]),
        ("overtemperature", ["overtemperature", "iset-short"]),
    ],
)
def test_a_vin_tap_tells_the_supply_from_the_rest(fault, suspects):
    rig = simulate(
        variant("bd9470a-pico", add=UVLO_TAP), f"0 on; 2s inject {fault}; 4s end"
    )
    assert rig.records[0]["suspects"] == suspects


@pytest.mark.parametrize(
    "board",
    [
        with_pins("bd9470a-pico", fail=None),
        without_taps("bd9470a-pico", "ovp"),
        with_pins("bd9486f-pico", fail=None),
        without_taps("bd9486f-pico", "ovp"),
        without_taps("bd9486f-pico", "isense"),
        without_taps("ncs29001-pico", "isense"),
        without_taps("ncs29001-pico", "ovp"),
        without_taps("sc442-pico", "ovp"),
    ],
    ids=lambda board: f"{board.chip}-{'-'.join(board.taps.fitted())}-{board.pins.fail}",
)
def test_a_board_with_less_to_go_on_still_works_and_never_omits_the_cause(board):
    healthy = run_trial(board, None, watch_s=1)
    assert (healthy.state, healthy.diagnoses, healthy.violations) == ("on", [], [])
    for fault in faults_of(board):
        for diagnosis in run_trial(board, fault, watch_s=2.2).diagnoses:
            assert fault.cause in diagnosis["suspects"], fault


@pytest.mark.parametrize(
    ("board", "count"),
    [("bd9486f-pico", n) for n in (1, 2, 3)] + [("ncs29001-pico", n) for n in (3, 8)],
)
def test_shorted_leds_in_a_single_string_are_counted(board, count):
    rig = simulate(board, f"0 on 100%; 2s inject led-short 1 {count}; 4s end")
    assert [(r["cause"], r["shorted_leds"]) for r in rig.records] == [
        ("led-short", count)
    ]
    assert (rig.state, rig.circuit.lit) == ("degraded", [1])


def test_a_short_stays_known_through_restarts_until_it_is_mended():
    rig = simulate(
        "ncs29001-pico", "0 on; 2s inject led-short 1 3; 4s off; 30s on; 33s end"
    )
    assert (rig.state, rig.bl.status()["cause"]) == ("degraded", "led-short")
    rig.play("33s repair; 36s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("on", None)


def test_a_short_made_while_off_shows_against_the_last_cold_start():
    rig = simulate(
        "bd9486f-pico",
        "0 on; 3s off; 5s inject led-short 1 2; 6s reboot; 7s on; 10s end",
    )
    assert rig.causes == ["led-short"]


def test_one_shorted_led_in_40_is_not_claimed_since_the_adc_can_move_as_far():
    rig = simulate("ncs29001-pico", "0 on; 2s inject led-short; 5s end")
    assert (rig.state, rig.records) == ("on", [])


@pytest.mark.parametrize("board", ["bd9470a-pico", "bd9486f-pico"])
def test_a_stuck_fail_line_shows_at_the_next_stop_and_heals_there(board):
    rig = simulate(board, "0 on; 1s inject fail-stuck; 2s off; 4s on; 7s end")
    assert (rig.causes, rig.state) == (["fail-stuck"], "degraded")
    rig.play("7s repair; 7s off; 9s on; 12s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("on", None)


@pytest.mark.parametrize("board", ["bd9486f-pico", "ncs29001-pico"])
def test_a_broken_current_tap_is_named_and_the_picture_kept(board):
    rig = simulate(board, "0 on 80%; 2s inject tap-open isense; 6s end")
    assert (rig.causes, rig.state, rig.circuit.lit) == (["tap-open"], "degraded", [1])
    assert rig.bl.status()["led_current"] is None


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_vout_creeping_toward_ovp_is_reported_before_the_chip_trips(board):
    rig = Rig(board)
    rig.play("0 on; 2s inject divider-ground; 2.01s end")
    while not rig.records:
        rig.run(0.05)
    assert rig.records[0]["cause"] == "overvoltage"
    assert not [name for t, name in rig.circuit.trips if name != "ovp-stop"]


def test_a_second_fault_shows_on_the_tap_while_fail_is_already_high():
    rig = simulate(
        "bd9470a-pico", "0 on; 1s inject led-open 1; 3s inject led-open 2; 5s end"
    )
    assert rig.causes == ["led-open", "led-open"]
    assert rig.circuit.lit == [3, 4, 5, 6]


@pytest.mark.parametrize(
    ("board", "hz"),
    [("bd9486f-pico", hz) for hz in (90, 200, 420, 500, 2000)]
    + [("bd9486f-esp32", 250)],
)
def test_a_200_us_pulse_is_measured_whatever_the_tick(board, hz):
    board = variant(board, '"200Hz"', f'"{hz}Hz"\nmode = "pwm"')
    rig = Rig(board, record=True)
    floor = 21.3e-6 * hz
    light = (200.5e-6 * hz - floor) / (1 - floor)
    rig.bl.on(116 * light ** (1 / 3) - 16)
    rig.run(1.5)
    assert rig.pulses()[-1][1] == pytest.approx(200e-6, abs=2e-6)
    assert rig.bl.status()["led_current"] == pytest.approx(0.483, rel=0.06)
    rig.inject("tap-open", tap="isense")
    rig.run(0.5)  # the longest wait for a sample, at 90 Hz
    assert rig.bl.status()["led_current"] in (None, pytest.approx(0, abs=0.12))


def test_ticks_to_hit_is_the_true_worst_case():
    ticks_to_hit = Rig("sc442-pico").firmware("setup.walk").ticks_to_hit
    for tick, period in ((2380, 5000), (2369, 11111.1), (2303, 500), (2222, 8333.3)):
        phases = sorted(
            n * tick % period for n in range(ticks_to_hit(tick, period, 60))
        )
        gaps = [b - a for a, b in zip(phases, [*phases[1:], period], strict=True)]
        assert max(gaps) <= 60
    assert ticks_to_hit(2500, 5000, 60) > 1e6


def test_a_pulse_too_short_to_sample_is_not_measurable_rather_than_zero():
    rig = simulate("bd9486f-pico", f"0 on {LOWEST}%; 3s end")
    assert (rig.bl.status()["led_current"], rig.records) == (None, [])


def test_readings_are_in_volts_and_amps():
    status = simulate(board_named("ncs29001-pico"), "0 on 100%; 1s end").bl.status()
    assert status["vout"] == pytest.approx(40 * 3.2 + 1, rel=0.03)
    assert status["led_current"] == pytest.approx(0.2, rel=0.04)
    assert status["vin"] is status["fail"] is None


def add_noise(rig, rms_v, seed=0):
    chance, read_volts = random.Random(seed), rig.harness.read_volts
    rig.harness.read_volts = lambda *at: read_volts(*at) + chance.gauss(0, rms_v)
    rig.reset("power")


@pytest.mark.parametrize("rms_v", [0.007, 0.02])
@pytest.mark.parametrize("board", [*ESP32_BOARDS, "ncs29001-pico"])
def test_a_noisy_adc_raises_no_false_fault_and_hides_no_open_string(board, rms_v):
    rig = Rig(board)
    add_noise(rig, rms_v)
    rig.play("0 on 70%; 12s end")
    assert (rig.state, rig.records) == ("on", [])
    rig.play("12s inject led-open; 16s end")
    assert "led-open" in rig.records[0]["suspects"]


def test_a_shorted_led_shows_in_the_mean_when_noise_hides_it_from_one_reading():
    rig = Rig("ncs29001-esp32")
    add_noise(rig, 0.015)
    assert rig.play("0 on 70%; 3s inject led-short 1 3; 6s end").causes == ["led-short"]


@pytest.mark.parametrize("spike_v", [-0.5, 0.15, 1])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_one_reading_in_a_hundred_may_be_a_spike(board, spike_v):
    rig, reads = Rig(board), itertools.count()
    read_volts = rig.harness.read_volts
    rig.harness.read_volts = lambda *at: read_volts(*at) + spike_v * (
        next(reads) % 101 == 50
    )
    rig.play("0 on 70%; 4s end")
    assert (rig.state, rig.records) == ("on", [])


@pytest.mark.parametrize("fault", ["overtemperature", "pwm-open", "led-short 1 2"])
def test_a_slow_analog_fade_does_not_blind_it(fault):
    """The fade and the ADC's reference could account for one LED in twelve."""
    rig = simulate(
        "bd9486f-pico", f"0 on 100%; 2s brightness 40% 20s; 3s inject {fault}; 5.5s end"
    )
    assert fault.split()[0] in rig.records[0]["suspects"]


def test_a_slow_analog_fade_raises_nothing():
    rig = simulate(
        "bd9486f-pico",
        "0 on 100%; 1s brightness 20% 8s; 9.5s brightness 100% 8s; 18s end",
        "min",
    )
    assert rig.records == []


def test_fast_analog_fades_without_end_do_not_hide_a_dark_panel():
    rig = simulate("bd9486f-pico", "0 on 100%; 2s inject overtemperature; 2s end")
    for percent in (50, 100) * 3:
        rig.bl.brightness(percent, 500)
        rig.run(0.5)
    assert "overtemperature" in rig.records[0]["suspects"]


def test_leds_that_heat_quickly_when_turned_up_are_not_shorted():
    rig = simulate("ncs29001-pico", "0 on 10%; 4s brightness 100%; 4s end")
    rig.circuit.set_temperature(25 + 60 * 30)  # which is 30 °C a second
    rig.run(1)
    rig.circuit.set_temperature(55)
    assert rig.play("7s end").records == []


def test_with_only_fail_to_go_on_it_heals_when_fail_lets_go():
    board = without_taps("bd9470a-pico", "ovp")
    rig = simulate(board, "0 on; 1s vin 12V; 3s end")
    assert "perhaps dark" in rig.bl.status()["summary"]
    assert rig.play("3s vin 24V; 6s end").state == "on"
