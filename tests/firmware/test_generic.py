"""Any driver runs from the figures in `[driver]`, with whatever taps it has."""

import pytest
from backlight_host.sim.circuit import Habits, Roughness
from board_edits import board_with
from rigs.families import generic_board
from rigs.healthy import tour
from rigs.replayed import replays_of
from rigs.simulated import LOWEST, Rig, simulate

BARE, TAPPED = "generic-pico", "generic-esp32"
ON_AN_ESP32 = {"mcu": "esp32", "pins.enable": 4, "pins.pwm": [21]}
# All that the tapped board says beyond what a first look at a power board gives.
UNKNOWN = dict.fromkeys(("driver.switches_leds", "driver.rests_at_vin", "driver.ovp"))
PERIOD_S = 1 / 180
EVERY_HABIT = [
    Habits(habit, smooths, isolated, fails_when_off=isolated, bleed_s=bleed_s)
    for habit in ("latches", "hiccups", "carries on")
    for smooths, isolated, bleed_s in ((False, False, 50), (True, True, 2))
]


def recorded(changes, text):
    rig = simulate(board_with(BARE, changes), text, record=True)
    assert (rig.records, rig.finish()) == ([], [])
    return rig


def unknown(habits, changes=(), text="0 on 60%; 3s end"):
    board = board_with(TAPPED, UNKNOWN | dict(changes))
    return simulate(board, text, record=True, rough=Roughness(habits=habits))


@pytest.mark.parametrize("mcu", [{}, ON_AN_ESP32], ids=["rp2040", "esp32"])
@pytest.mark.parametrize("order", ["pwm-first", "enable-first"])
@pytest.mark.parametrize("stop_order", ["pwm-first", "enable-first"])
def test_it_starts_and_stops_in_the_order_given(mcu, order, stop_order):
    told = {"order": order, "start_delay": "80ms", "min_off": "400ms"}
    told |= {"stop_order": stop_order, "stop_delay": "150ms", "soft_start": "0.1s"}
    rig = recorded(
        mcu | {"driver": told}, "0 on 50%; 1s off; 2s on; 3s off; 3.02s on; 5s end"
    )
    (_, start_s, again_s), (stop_s, last_stop_s) = rig.starts(), rig.stops()
    first_s, _ = rig.pulses(after=1.9)[0]
    last_s = sum(rig.pulses(before=1.9)[-1])
    lead_s = start_s - first_s if order == "pwm-first" else first_s - start_s
    lag_s = stop_s - last_s if stop_order == "pwm-first" else last_s - stop_s
    assert 0.08 <= lead_s < 0.08 + 0.04
    assert 0.15 - PERIOD_S <= lag_s < 0.15 + 0.04
    assert again_s - last_stop_s >= 0.4
    assert rig.state == "on"


def test_with_no_figures_at_all_it_takes_the_cautious_ones():
    rig = recorded({"driver": None}, f"0 on {LOWEST}%; 3s off; 3.1s on; 6s end")
    assert min(width for _, width in rig.pulses()) == pytest.approx(100e-6, rel=0.01)
    assert rig.starts()[1] - rig.stops()[0] >= 1
    assert rig.pulses()[0][0] <= rig.starts()[0] - 0.02


@pytest.mark.parametrize("mcu", [{}, ON_AN_ESP32], ids=["rp2040", "esp32"])
def test_without_an_enable_line_pwm_alone_keeps_it_dark(mcu):
    changes = mcu | {"pins.enable": None}
    rig = recorded(changes, "2s on 100%; 3s off; 3.1s on 50%; 5s off; 6s end")
    rises, falls = rig.edges("pwm1", True), rig.edges("pwm1", False)
    assert rises[0] > 2
    assert 3 < falls[0] < 3.02
    assert rises[1] - falls[0] >= 1  # min_off
    assert falls[-1] < 5.02
    assert (rig.state, rig.circuit.lit) == ("off", [])


def test_without_an_enable_line_a_short_darkens_pwm_within_10_ms():
    no_enable = dict.fromkeys(
        ("pins.enable", "driver.start_delay", "driver.stop_delay")
    )
    rig = simulate(board_with(TAPPED, no_enable), "0 on 100%; 3s end", record=True)
    rig.play("3s inject output-short; 4s end")
    assert 3 < rig.edges("pwm1", False)[-1] < 3.01
    assert (rig.state, rig.causes) == ("locked", ["output-short"])


def test_a_bare_board_claims_nothing():
    rig = simulate(BARE, "0 on; 2s inject led-open; 6s end")
    status = rig.bl.status()
    assert (status["state"], rig.records) == ("on", [])
    assert {status[key] for key in ("vout", "vin", "led_current", "fail")} == {None}
    with pytest.raises(ValueError, match="needs the OVP tap"):
        rig.bl.calibrate()


@pytest.mark.parametrize("fails_when_off", [False, True])
def test_a_fault_line_alone_stops_it_and_the_starts_are_bounded(fails_when_off):
    rough = Roughness(habits=Habits(fails_when_off=fails_when_off))
    board = board_with(BARE, {"pins.fail": 3})
    rig = simulate(board, "0 on; 2s off; 4s on; 6s end", record=True, rough=rough)
    assert (rig.state, rig.records) == ("on", [])
    rig.play("6s inject led-open; 40s end")
    (record,) = rig.bl.log()
    assert (rig.state, record["trip"], record["strings"]) == ("locked", "fail", [])
    assert "led-open" in record["suspects"]
    assert not {"rt-short", "iset-short"} & set(record["suspects"])
    assert len(rig.starts()) == 2 + 3


@pytest.mark.parametrize("habits", EVERY_HABIT, ids=str)
def test_with_a_current_tap_a_grounded_string_ends_locked(habits):
    """Its dim trials are too weak for the tap to read, and must not acquit it."""
    no_fail = {"pins.fail": None, "pins.inverted": None}
    rig = unknown(habits, no_fail, "0 on 90%; 3s end")
    assert rig.records == []
    rig.play("3s inject led-to-ground; 90s end")
    assert rig.stops()[0] < 3.7
    assert rig.state == "locked"
    assert "led-to-ground" in rig.bl.status()["suspects"]
    assert len(rig.starts()) <= 1 + 3


@pytest.mark.parametrize("habits", EVERY_HABIT, ids=str)
def test_a_shorted_output_is_cut_within_10_ms(habits):
    rig = unknown(habits).play("3s inject output-short; 4s end")
    assert 3 < rig.stops()[0] < 3.01
    assert rig.state == "locked"


def test_a_driver_that_smooths_its_pwm_is_not_taken_for_a_weak_one():
    levels = (
        f"0 on; 3s brightness 40%; 5s brightness {LOWEST}%; 7s brightness 100%; 9s end"
    )
    rig = unknown(Habits(smooths_pwm=True), text=levels)
    assert (rig.state, rig.records) == ("on", [])


def test_heat_or_unplugging_alone_never_locks_the_bundled_board():
    rig = simulate(TAPPED, "0 on; 2s inject overtemperature; 60s repair; 95s end")
    assert rig.state == "on"
    rig.play("95s vin 0V; 150s vin 24V; 185s end")
    assert (rig.state, "locked" in rig.states) == ("on", False)


@pytest.mark.parametrize(
    ("told", "volts"),
    [
        ({"driver.analog_full": "2.5V"}, (2.5, 0.75)),
        (
            {"driver.analog_full": "0.5V", "driver.analog_least": "3V"}
            | {"driver.least_current": "30%"},
            (0.5, 3.0),
        ),
    ],
)
def test_analog_dimming_keeps_between_the_voltages_given(told, volts):
    analog = {"analog": {"pin": 23, "r": "10k", "c": "1u"}}
    rig = simulate(board_with(TAPPED, analog | told), "0 on 100%; 3s end")
    assert rig.circuit.analog_volts == pytest.approx(volts[0], abs=0.01)
    assert rig.mean_current() == pytest.approx(0.3, rel=0.02)
    rig.play("3.2s brightness 40%; 5s end")
    assert rig.circuit.analog_volts == pytest.approx(volts[1], abs=0.01)
    assert (rig.records, rig.finish()) == ([], [])


def test_it_scans_with_a_pin_a_string():
    changes = {"pins.pwm": [2, 4, 6], "pins.vsync": 17, "scan.enabled": True}
    rig = recorded(changes, "0 vsync 60Hz; 0 on 30%; 4s end")
    rises = [rig.pulses(f"pwm{n}", after=3.5)[0][0] for n in (1, 2, 3)]
    lags = [(rise - rises[0]) % PERIOD_S for rise in rises[1:]]
    assert lags == pytest.approx([PERIOD_S / 3, PERIOD_S * 2 / 3], abs=100e-6)


@pytest.mark.parametrize("habits", EVERY_HABIT[:2], ids=str)
def test_it_calibrates(habits):
    rig = unknown(habits, text="0 calibrate; 30s end")
    assert (rig.bl.status()["calibration"], rig.records) == ("done", [])
    found = rig.bl.calibration()
    assert found["levels"][-1]["vout"] == pytest.approx(24 * 3.1 + 1, rel=0.02)
    assert found["disagreements"] == []


@pytest.mark.parametrize("fault", ["led-open", "overtemperature", "led-to-ground"])
def test_its_faults_replay(fault):
    rig = Rig(TAPPED, seed=3, rough=True)
    whole, log = replays_of(rig, lambda: rig.play(f"0 on; 3s inject {fault}; 9s end"))
    assert fault in whole.as_json()["verdicts"][0]["suspects"]
    assert (whole.agrees, log.agrees) == (True, True)


# All but the first two each once turned a healthy panel off, or logged a fault.
@pytest.mark.parametrize("seed", [0, 5, 1002, 1047, 1054, 1056, 1121, 1187])
def test_a_rough_healthy_board_stays_lit(seed):
    outcome = tour(seed, "generic")
    assert (outcome.wrong, outcome.warnings) == ([], [])


def test_ageing_stays_a_suspect_when_it_raises_the_fault_line():
    text = "0.1 on 60%; 5.314 inject led-ageing; 50s end"
    rig = simulate(generic_board(108), text, seed=901717, rough=True)
    assert (rig.state, rig.causes) == ("degraded", ["led-ageing", "led-ageing"])


def test_an_s3_scans_with_the_timers_that_analog_dimming_leaves():
    board = generic_board(797)
    assert (board.mcu, len(board.pins.pwm), bool(board.analog)) == ("esp32s3", 4, True)
    rig = simulate(board, "0 scan on; 0 on 50%; 5s end")
    assert (rig.state, rig.records, rig.circuit.lit) == ("on", [], [1, 2, 3, 4])


def test_a_low_but_healthy_supply_does_not_hold_a_start_until_vout_has_bled_down():
    outcome = tour(3560, "generic")  # VIN is 10 % low, and the output bleeds for 8 s
    assert outcome.wrong == []


@pytest.mark.parametrize("seed", [5554, 5853, 5875])
def test_a_slow_loop_is_given_time_to_wind_up_in_a_dim_start(seed):
    assert tour(seed, "generic").wrong == []


def test_a_fade_from_dark_waits_only_for_the_soft_start():
    slow = Roughness(crossover_hz=300, habits=Habits(isolated=True))
    board = board_with(TAPPED, {"driver.rests_at_vin": None, "taps.isense": None})
    rig = simulate(board, "1s on 60% 200ms; 2s end", rough=slow)
    assert (rig.state, rig.circuit.lit, rig.records) == ("on", [1], [])


def only_a_vout_tap(strings=1):
    leds = {"strings": strings, "per_string": 24, "vf": "3.1V"}
    tap = {"pin": 26, "top": "560k", "bottom": "10k"}
    return board_with(BARE, {"leds": leds, "supply.vin": "24V", "taps.ovp": tap})


@pytest.mark.parametrize("bleed_s", [8, 50, 100])
@pytest.mark.parametrize("fault", ["led-to-ground", "overvoltage"])
def test_a_fault_that_is_slow_to_show_still_ends_locked(fault, bleed_s):
    rough = Roughness(habits=Habits("latches", bleed_s=bleed_s))
    text = f"0 on 60%; 6s inject {fault}; 200s end"
    rig = simulate(only_a_vout_tap(3), text, rough=rough, record=True)
    assert rig.state == "locked"
    assert len(rig.starts()) <= 1 + 3


@pytest.mark.parametrize("percent", [10, 60])
def test_an_open_string_leads_the_list_though_the_drivers_limit_is_unknown(percent):
    rig = simulate(only_a_vout_tap(), f"0 inject led-open; 2s on {percent}%; 15s end")
    record = rig.bl.log()[0]
    assert record["cause"] == "led-open"
    assert record["vout_peak"] == pytest.approx(1.3 * 24 * 3.1 + 1, rel=0.05)


def test_a_long_list_of_suspects_says_that_its_first_is_a_guess():
    rig = simulate(only_a_vout_tap(), "0 on; 5s inject overtemperature; 12s end")
    assert ": cause unclear, perhaps " in rig.bl.log()[0]["summary"]


def test_a_stall_over_the_soft_starts_end_and_then_a_flash_write_trip_nothing():
    assert tour(9797, "generic").wrong == []


def test_a_start_with_only_dim_zones_is_given_the_time_that_they_need():
    assert tour(21267, "generic").wrong == []


@pytest.mark.parametrize(
    ("seed", "family"),
    [(11751, "generic"), (11924, "generic"), (21029, "bundled-generic")],
)
def test_a_sag_at_the_lowest_level_that_a_higher_one_mends_is_no_fault(seed, family):
    assert tour(seed, family).wrong == []


@pytest.mark.parametrize("seed", range(0, 32, 4))
def test_a_random_tour_of_a_bundled_board_shows_nothing_wrong(seed):
    assert tour(seed, "bundled-generic").wrong == []
