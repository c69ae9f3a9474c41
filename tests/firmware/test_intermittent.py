"""Faults that come and go, or come slowly."""

import pytest
from backlight_host.report.advice import for_record
from rigs.faint import brief_fault
from rigs.simulated import PICO_BOARDS, simulate

LENGTHS_S = [0.005, 0.05, 0.3, 1.0]
TIMINGS = [(80, 3.0), (45, 3.0137), (100, 3.061)]


def brief(board, fault, length_s, percent, at_s, end_s=11):
    return simulate(
        board,
        f"0 on {percent}%; {at_s} inject {fault};"
        f"{at_s + length_s} repair; {end_s} end",
    )


@pytest.mark.parametrize("length_s", LENGTHS_S)
@pytest.mark.parametrize("board", ["bd9486f-pico", "ncs29001-pico"])
def test_a_brief_open_in_the_only_string_is_named_and_the_panel_lit_again(
    board, length_s
):
    for percent, at_s in TIMINGS:
        rig = brief(board, "led-open", length_s, percent, at_s)
        (record,) = rig.bl.log()
        assert (record["cause"], record["intermittent"]) == ("led-open", 1), percent
        assert "Came back: " in record["summary"]
        assert (rig.state, rig.circuit.lit) == ("on", [1])


@pytest.mark.parametrize("length_s", [0.012, 0.03, 0.25])
def test_a_string_that_heals_before_the_chip_drops_it_is_logged_as_back(length_s):
    for percent, at_s in TIMINGS:
        rig = brief("bd9470a-pico", "led-open 2", length_s, percent, at_s)
        (record,) = rig.bl.log()
        assert (record["cause"], record["outcome"]) == ("led-open", "resumed"), percent
        assert (rig.state, len(rig.circuit.lit)) == ("on", 6)


@pytest.mark.parametrize(
    ("board", "length_s"), [("bd9470a-pico", 1), ("sc442-pico", 0.02)]
)
def test_one_that_the_chip_has_dropped_is_known_as_intermittent_at_the_next_start(
    board, length_s
):
    rig = brief(board, "led-open 2", length_s, 80, 3, end_s=8)
    assert (rig.state, 2 in rig.circuit.lit) == ("degraded", False)
    assert rig.bl.log()[0]["intermittent"] == 0
    rig.play("8s off; 10s on; 14s end")
    assert (rig.state, rig.bl.log()[0]["intermittent"]) == ("on", 1)


@pytest.mark.parametrize("length_s", [*LENGTHS_S, 0.5, 2])
def test_a_brief_short_of_one_led_in_twelve_is_named(length_s):
    for percent, at_s in TIMINGS:
        rig = brief("bd9486f-pico", "led-short 1 1", length_s, percent, at_s)
        (record,) = rig.bl.log()
        assert (record["cause"], record["intermittent"]) == ("led-short", 1), percent
        assert rig.state == "on"


@pytest.mark.parametrize(
    ("board", "fault"),
    [
        ("bd9470a-pico", "led-open"),
        ("bd9486f-pico", "led-open"),
        ("bd9486f-pico", "led-short"),
    ],
)
def test_each_time_is_counted_in_one_record_that_outlives_a_power_cut(board, fault):
    rig = brief_fault(board, fault, 0.1, seed=2, times=3)
    rig.sleep(61)
    rig.reset("power")
    (record,) = rig.bl.log()
    assert (record["cause"], record["count"], record["intermittent"]) == (fault, 3, 3)
    assert "went away by itself 3 times" in for_record(record).in_one_line()


def test_a_fault_that_lasts_or_is_mended_with_the_power_off_is_not_intermittent():
    rig = simulate(
        "bd9486f-pico", "0 on; 2s inject led-open; 4.5s repair; 4.5s reboot; 9s end"
    )
    assert (rig.state, [record["intermittent"] for record in rig.bl.log()]) == (
        "on",
        [0],
    )


@pytest.mark.parametrize("at_s", [3.95, 4.0, 4.04, 4.3])
@pytest.mark.parametrize(("before", "after"), [(60, 61), (90, 88), (45, 47)])
def test_a_short_that_comes_with_a_nudge_of_the_level_is_counted(before, after, at_s):
    events = sorted([(4, f"brightness {after}%"), (at_s, "inject led-short 1 3")])
    lines = "".join(f"{t_s} {event};" for t_s, event in events)
    rig = simulate("bd9486f-pico", f"0 on {before}%; {lines} 9s end")
    assert [(r["cause"], r["shorted_leds"]) for r in rig.records] == [("led-short", 3)]


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_slow_rise_of_the_leds_voltage_is_named_and_the_light_left_on(board):
    rig = simulate(board, "0 on 70%; 3s inject led-ageing 13% 40s; 50s end")
    assert [(r["suspects"], r["kind"]) for r in rig.records] == [
        (["led-ageing"], "warning")
    ]
    assert rig.state == "on"


def test_a_calibration_shows_ageing_at_any_level_and_after_any_time_off():
    rig = simulate("sc442-pico", "1s calibrate; 31s end")
    rig.play("32s off; 33s inject led-ageing 13% 0s; 34s reboot; 35s on 25%; 50s end")
    assert rig.causes == ["led-ageing"]


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_cold_is_not_ageing(board):
    rig = simulate(board, "0 temperature 60C; 0 end")
    rig.sleep(61)
    rig.play("62s on; 65s temperature -15C; 130s end")
    assert rig.records == []


def test_ageing_that_reaches_the_chips_ovp_is_named_so_by_the_retries():
    rig = simulate("ncs29001-pico", "0 on 70%; 2s inject led-ageing 25% 60s; 90s end")
    assert all("led-ageing" in record["suspects"] for record in rig.records)
    assert (rig.state, rig.bl.status()["suspects"]) == ("locked", ["led-ageing"])
