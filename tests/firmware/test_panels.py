"""Faults, and things that only look like faults, as repair logs tell of them."""

import pytest
from rigs.simulated import CORNERS, LOWEST, PICO_BOARDS, Rig, simulate, variant


def test_an_open_string_is_named_by_its_peak_however_far_vout_sags_later():
    rig = simulate("ncs29001-pico", "0 on; 2s inject led-open; 30s end")
    assert rig.circuit.vout < 0.5 * 128
    assert set(rig.causes) == {"led-open"}
    assert rig.bl.log()[0]["vout_peak"] == pytest.approx(1.2 * 125, rel=0.03)


@pytest.mark.parametrize("corner", CORNERS)
def test_analog_dimming_moves_vout_widely_and_raises_no_fault(corner):
    rig, volts = Rig("bd9486f-pico", corner), []
    rig.bl.on(100)
    for percent, fade_ms in (
        (100, 0),
        (33, 0),
        (100, 0),
        (LOWEST, 0),
        (20, 0),
        (90, 700),
        (10, 300),
        (60, 0),
    ):
        rig.bl.brightness(percent, fade_ms)
        rig.run(1.7)
        volts.append(rig.circuit.vout)
    assert max(volts) - min(volts) > 2 * 3.25
    assert rig.records == []


def crest_v(rig):
    """Over one PWM period, since the ripple is a quarter of what heat does."""
    volts = []
    for _ in range(6):
        rig.run(0.001)
        volts.append(rig.circuit.vout)
    return max(volts)


def test_warming_leds_lose_more_than_a_shorted_one_and_raise_no_fault():
    board = variant("ncs29001-pico", "per_string = 40", "per_string = 32")
    rig = simulate(board, "0 on; 2s end")
    cold_v = crest_v(rig)
    rig.play("2.1s temperature 85C; 63s end")
    assert cold_v - crest_v(rig) == pytest.approx(32 * 0.002 * 60, rel=0.05)
    rig.play("63.1s off; 64s on; 66s reboot; 69s end")
    assert (rig.state, rig.records) == ("on", [])
    rig.play("69s inject led-short 1 3; 72s end")  # 9 %, where 5.5 % is the least
    assert rig.causes == ["led-short"]


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_bad_ground_under_the_divider_is_no_open_string_and_retries_end(board):
    rig = simulate(board, "0 on 70%; 2s inject divider-ground; 40s end")
    assert all("overvoltage" in record["suspects"] for record in rig.records)
    assert "led-open" not in rig.causes
    assert rig.state == "locked"
    times = [
        t for r in rig.bl.log() if r["kind"] == "fault" for t in r["times_to_fault"]
    ]
    assert len(times) == 4
    assert times[-1] < times[0]


@pytest.mark.parametrize(
    ("board", "lost", "lit"),
    [
        ("bd9470a-pico", (1, 2, 3), [4, 5, 6]),
        ("sc442-pico", (1, 3, 5, 7, 9), [2, 4, 6, 8, 10]),
    ],
)
def test_with_half_its_strings_out_the_set_keeps_running(board, lost, lit):
    faults = "".join(f"2s inject led-open {string};" for string in lost)
    rig = simulate(board, f"0 on; {faults} 8s end", record=True)
    assert (rig.state, rig.circuit.lit, rig.stops()) == ("degraded", lit, [])


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_pwm_that_never_reaches_the_chip_is_suspected_and_no_open_string(board):
    rig = simulate(board, "0 inject pwm-open; 0 on 60%; 4s end")
    assert "pwm-open" in rig.records[0]["suspects"]
    assert "led-open" not in rig.records[0]["suspects"]


def test_samples_from_the_dark_part_of_a_period_never_count():
    board = variant("ncs29001-pico", '"200Hz"', '"240Hz"')
    rig = simulate(board, "0 on 28.4%; 1s end", record=True)
    assert rig.pulses()[-1][1] == pytest.approx(340e-6, abs=3e-6)
    readings = set()
    for _ in range(1500):
        rig.run(0.002)
        readings.add(rig.supervisor.channels[0].sensors.current_ma)
    assert 190 <= min(readings) < max(readings) <= 210


@pytest.mark.parametrize("dip_s", [0.05, 0.4])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_supply_that_dips_again_and_again_is_one_record_with_a_count(board, dip_s):
    rig = simulate(board, "0 on 80%; 2s end")
    commits = rig.filesystem.commits
    for _ in range(12):
        rig.inject("undervoltage")
        rig.run(dip_s)
        rig.repair()
        rig.run(1.5)
    rig.run(32)  # the longest pause between two probes, and a start
    if not rig.records:  # too brief to show on this board's taps
        assert (board, dip_s) == ("sc442-pico", 0.05)
        return
    (record,) = rig.bl.log()
    assert (record["cause"], record["count"]) == ("undervoltage", len(rig.records))
    assert record["count"] > 1
    assert "locked" not in rig.states
    assert rig.state == "on"
    # A dip in mid-start earns a trial, whose count is saved with the log's.
    trials = [record["outcome"] for record in rig.records].count("retry")
    clips = len(list(rig.bl._clips()))
    assert 1 <= clips <= 4
    assert rig.filesystem.commits - commits <= 6 + 2 * trials + clips


def test_restarts_into_an_open_load_are_bounded_across_reboots_too():
    rig = Rig("bd9486f-pico", record=True).play("0 on; 1s inject led-open; 2s end")
    for _ in range(8):
        rig.reset("power")
        rig.run(1.2)
    assert (len(rig.starts()), rig.state) == (4, "locked")


def test_status_warns_while_the_output_is_still_charged():
    rig = simulate("ncs29001-pico", "0 on; 1s inject led-open; 1.6s off; 2s end")
    status = rig.bl.status()
    assert status["charged"] is True
    assert "still charged to 1" in status["summary"]
    rig.run(15)
    assert rig.bl.status()["charged"] is False


def test_short_strings_that_run_near_a_high_supplys_voltage_stay_lit_when_one_opens():
    """Nine LEDs take 28 V here, which a 24 V supply could give, read 20 % high."""
    board = variant(
        "bd9470a-pico",
        "per_string = 12",
        "per_string = 9",
        '"3.3V"',
        '"3.1V"',
        '"154k"',
        '"105k"',
    )
    rig = simulate(board, "0 on; 2s inject led-open 2; 8s end", record=True)
    assert (rig.state, len(rig.circuit.lit), rig.stops()) == ("degraded", 5, [])
