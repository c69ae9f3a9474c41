"""What `calibrate` learns, refuses and keeps, and what that lets the board find."""

import json

import pytest
from backlight_host.board import device_settings
from backlight_host.sim.circuit import Roughness
from rigs.faint import calibrated, one_shorted_led
from rigs.proposed import proposed_board
from rigs.simulated import EVERY_PORT, PICO_BOARDS, Rig, simulate, variant, without_taps

DONE_S = 31  # for one that is asked for at 1 s


def calibration_of(rig):
    return rig.bl.status()["calibration"]


@pytest.mark.parametrize("board", [*EVERY_PORT, "bd9470a-tv", *range(400, 408)])
def test_it_takes_under_30_s_on_a_rough_board_and_the_level_returns(board):
    board = proposed_board(board) if isinstance(board, int) else board
    rig = simulate(board, "0 on 35%; 1.5s calibrate; 31.5s end", seed=7, rough=True)
    assert (calibration_of(rig), rig.records) == ("done", [])
    rig.run(2.5)
    assert (rig.state, rig.bl.brightness(), rig.finish()) == ("on", 35, [])
    assert len(rig.circuit.lit) == rig.board.leds.strings


def test_a_panel_that_was_off_is_off_again():
    rig = simulate("sc442-pico", f"1s calibrate; {DONE_S}s end")
    assert (calibration_of(rig), rig.state, rig.circuit.lit) == ("done", "off", [])


def test_it_learns_vout_by_level_and_by_string():
    found = simulate("bd9470a-pico", f"1s calibrate; {DONE_S}s end").bl.calibration()
    # Twelve LEDs of 3.3 V, each string within 1 %, and 0.42 V across the sink.
    assert found["strings"] == [pytest.approx(40.0, rel=0.015)] * 6
    assert [level["vout"] for level in found["levels"]] == [
        pytest.approx(40.2, rel=0.02)
    ] * 8
    assert (found["disagreements"], found["vout_scale"]) == ([], 1)


def test_it_follows_vout_down_as_the_current_is_dimmed():
    found = simulate("bd9486f-pico", f"1s calibrate; {DONE_S}s end").bl.calibration()
    levels = {level["brightness"]: level for level in found["levels"]}
    assert levels[100]["led_current"] == pytest.approx(0.483, rel=0.03)
    assert levels[80]["led_current"] == pytest.approx(0.483 * 0.567, rel=0.05)
    assert levels[100]["vout"] - levels[48]["vout"] > 4


def test_it_measures_the_overshoot_and_the_shift_of_the_ground():
    rough = Roughness(overshoot=0.08, ground_v=0.04)
    rig = simulate("ncs29001-pico", f"1s calibrate; {DONE_S}s end", rough=rough)
    found = rig.bl.calibration()
    assert found["overshoot"] == pytest.approx(0.08, abs=0.03)
    assert found["ground_shift"] == pytest.approx(0.04, abs=0.008)
    # 40 mV on a tap that halves the voltage across 4.99 ohms.
    assert found["current_offset"] == pytest.approx(0.016, abs=0.003)


def test_a_meter_corrects_what_is_reported_and_no_trip():
    built = variant("bd9470a-pico", 'r_ovp_top = "154k"', 'r_ovp_top = "162k"')
    rig = simulate("bd9470a-pico", "0 on 100%; 1s end", built_as=built)
    true_v, limits = rig.circuit.vout, rig.supervisor.channels[0].protection.trips
    assert rig.bl.status()["vout"] == pytest.approx(true_v * 164 / 172, rel=0.01)
    before = {key: trip.limit for key, trip in limits.items()}
    rig.play(f"1s calibrate {true_v:.2f}V; {DONE_S}s end")
    assert rig.bl.status()["vout"] == pytest.approx(true_v, rel=0.005)
    assert "parts.r_ovp_top" in rig.bl.calibration()["disagreements"][0]
    assert {key: trip.limit for key, trip in limits.items()} == before


def test_the_meter_is_read_at_the_level_that_the_panel_has():
    rig = simulate("bd9486f-pico", "0 on 55%; 1s end")
    rig.play(f"1s calibrate {rig.circuit.vout:.2f}V; {DONE_S}s end")
    assert rig.bl.calibration()["vout_scale"] == pytest.approx(1, abs=0.012)


def test_a_meter_that_is_far_off_is_refused():
    rig = simulate("sc442-pico", f"1s calibrate 12V; {DONE_S}s end")
    assert calibration_of(rig).startswith("refused: the tap reads 3")
    assert rig.bl.calibration() is None


@pytest.mark.parametrize(
    ("swap", "key"),
    [
        (('vf = "3.2V"', 'vf = "2.9V"'), "leds.vf"),
        (('vin = "48V"', 'vin = "40V"'), "supply.vin"),
        (('top = "10k"\nbottom = "10k"', 'top = "10k"\nbottom = "7k5"'), "taps.isense"),
    ],
)
def test_it_says_where_the_board_file_disagrees_with_the_board(swap, key):
    built = variant("ncs29001-pico", *swap)
    rig = simulate("ncs29001-pico", f"1s calibrate; {DONE_S}s end", built_as=built)
    (note,) = rig.bl.calibration()["disagreements"]
    assert key in note


@pytest.mark.parametrize(
    ("board", "fault"),
    [
        *(
            (board, fault)
            for board in PICO_BOARDS
            for fault in ("led-open", "undervoltage")
        ),
        ("bd9470a-pico", "led-short 2 2"),
        ("bd9486f-pico", "led-short 1 4"),
        ("ncs29001-pico", "overload"),
        ("sc442-pico", "led-to-ground"),
    ],
)
def test_it_refuses_a_panel_that_looks_faulty(board, fault):
    rig = simulate(board, f"0 inject {fault}; 1s calibrate; {DONE_S}s end")
    assert calibration_of(rig).startswith("refused: ")
    assert (rig.bl.calibration(), rig.finish()) == (None, [])


def test_it_refuses_at_once_while_a_fault_stands_or_without_a_tap():
    faulty = simulate("bd9470a-pico", "0 on; 1s inject led-open; 4s end")
    with pytest.raises(ValueError, match="repair it, then clear"):
        faulty.bl.calibrate()
    with pytest.raises(ValueError, match="needs the OVP tap"):
        Rig(without_taps("sc442-pico", "ovp")).bl.calibrate()


@pytest.mark.parametrize("event", ["off", "reboot", "inject led-open"])
def test_one_that_is_cut_short_leaves_the_last_in_place(event):
    rig = calibrated("ncs29001-pico", 1)
    before = rig.bl.calibration()
    rig.play(f"32s calibrate 140V; 40s {event}; 65s reboot; 66s end")
    assert rig.bl.calibration() == before


def test_it_outlives_a_power_cut_a_clear_and_other_settings():
    rig = calibrated("bd9486f-pico", 2)
    before = rig.bl.calibration()
    edited = variant(
        "bd9486f-pico", 'name = "', 'name = "New ', add="[recovery]\nretries = 1"
    )
    rig.filesystem.files["/backlight.json"] = json.dumps(
        device_settings(edited)
    ).encode()
    rig.play("32s clear; 33s reboot; 34s end")
    assert (calibration_of(rig), rig.bl.calibration()) == ("done", before)


@pytest.mark.parametrize(
    "swap",
    [('r_sense = "4R99"', 'r_sense = "5R1"'), ("per_string = 40", "per_string = 39")],
)
def test_it_is_dropped_when_a_part_changes(swap):
    rig = calibrated("ncs29001-pico", 3)
    settings = device_settings(variant("ncs29001-pico", *swap))
    rig.filesystem.files["/backlight.json"] = json.dumps(settings).encode()
    rig.play("32s reboot; 36s end")
    assert (calibration_of(rig), rig.bl.calibration()) == (
        "dropped: the board file changed",
        None,
    )
    assert (rig.state, rig.records) == ("on", [])


@pytest.mark.parametrize("moving", [False, True], ids=["steady", "moving"])
def test_one_shorted_led_in_40_is_then_found_nine_times_in_ten(moving):
    runs = [one_shorted_led(seed, moving) for seed in range(700, 710)]
    assert [before for _, before, _ in runs] == [[]] * 10
    assert (
        sum(bool(after) and after[0]["cause"] == "led-short" for *_, after in runs) >= 9
    )


def test_that_short_goes_away_when_the_led_comes_back():
    rig = calibrated("ncs29001-pico", 5).play("40s inject led-short; 60s end")
    assert (rig.state, rig.bl.log()[0]["shorted_leds"]) == ("degraded", 1)
    rig.play("60s repair; 66s end")
    assert (rig.state, rig.bl.log()[0]["intermittent"]) == ("on", 1)


def test_with_analog_dimming_the_current_is_no_ruler_so_the_margin_stays_wide():
    """Our own rail then sets the current, and may move it with the ADC's reference."""
    board = variant(
        "bd9486f-pico",
        "per_string = 12",
        "per_string = 25",
        '"3.25V"',
        '"1.56V"',
        '"200Hz"',
        '"200Hz"\nmode = "pwm"',
    )
    rig = simulate(board, "0 on 100%; 1s calibrate; 35s inject led-short; 45s end")
    assert (calibration_of(rig), rig.records) == ("done", [])
