"""The waits and margins that only a generic driver needs, each at its edge."""

import pytest
from board_edits import board_with
from rigs.simulated import Rig, simulate

PERIOD_S = 1 / 180
DARK_FIRST = {"stop_order": "pwm-first", "stop_delay": "150ms", "min_off": "400ms"}


def darkening(text):
    return simulate(
        board_with("generic-pico", {"driver": DARK_FIRST}), text, record=True
    )


@pytest.mark.parametrize("off_ms", range(1000, 1006))
def test_pwm_that_stops_first_does_so_at_once_and_then_has_its_whole_delay(off_ms):
    rig = darkening(f"0 on 90%; {off_ms}ms off; 1.4s end")
    rise_s, width_s = rig.pulses()[-1]
    assert rise_s < off_ms / 1000 + 0.0024 + PERIOD_S / 4  # a tick later, at most
    assert rig.stops()[0] - (rise_s + width_s) >= 0.15


@pytest.mark.parametrize("before", ["", "1s off;"], ids=["lit", "darkening"])
def test_the_least_time_off_counts_from_an_emergency_stop(before):
    rig = darkening(f"0 on 50%; {before} 1.05s end")
    rig.set_emergency(True)
    rig.supervisor.drive.cut()
    rig.supervisor.drive.start(65535)
    rig.bl.on()
    rig.run(1)
    assert rig.starts()[1] - rig.stops()[0] >= 0.4


def test_a_driver_whose_fault_shows_only_at_full_brightness_is_still_locked():
    """Each dim trial holds, which must not count until it has held at its level too."""
    rig = simulate("generic-esp32", "0 inject overload; 0 on 100%; 25s end")
    assert [record["outcome"] for record in rig.records] == ["retry"] * 3 + ["lock"]
    assert rig.states.count("on") >= 3
    assert rig.state == "locked"


def starting(on_trial=False, **frame):
    """24 LEDs of 3.1 V at 300 mA, whose newest frame reads as given."""
    rig = Rig("generic-esp32")
    protection = rig.supervisor.channels[0].protection
    protection.begin(on_trial)
    now = protection.run.now
    vars(now).update(length_ms=100, flags=1, duty=65535, set_ma=300, current_ma=0)
    vars(now).update(frame, peak_mv=frame["vout_mv"], trough_mv=frame["vout_mv"])
    now.is_flowing = now.current_ma > 0
    return rig, protection


@pytest.mark.parametrize(
    ("on_trial", "run_ms", "phase", "trips"),
    [
        (True, 15_500, "HOLDING", False),
        (True, 60_000, "HOLDING", True),
        (True, 60_000, "PROVEN", False),
        (False, 60_000, "HOLDING", False),
    ],
)
def test_a_trial_that_is_never_proven_is_ended(on_trial, run_ms, phase, trips):
    rig, protection = starting(on_trial, vout_mv=75_000, run_ms=run_ms)
    protection.start.phase = getattr(rig.firmware("protect.start"), phase)
    protection.on_frame()
    assert protection.tripped is (protection.trips["long_trial"] if trips else None)


@pytest.mark.parametrize(
    ("vout_v", "current_ma", "awake"), [(24, 0, False), (75, 0, True), (24, 300, True)]
)
def test_a_loop_gets_time_to_wake_only_until_it_shows_that_it_has(
    vout_v, current_ma, awake
):
    # At a tenth of the duty, the climb takes 0.1 s, and the waking 1 s more.
    rig, protection = starting(vout_mv=vout_v * 1000, current_ma=current_ma, duty=6553)
    assert (rig.firmware("protect.signs").climb_ms(protection.run) < 500) is awake


@pytest.mark.parametrize("off_ms", range(1000, 1020, 4))
def test_the_stop_delay_counts_from_the_end_of_even_a_long_last_pulse(off_ms):
    driver = DARK_FIRST | {"min_frequency": "40Hz"}
    board = board_with("generic-pico", {"driver": driver, "dimming.frequency": "50Hz"})
    rig = simulate(board, f"0 on 98%; {off_ms}ms off; 1.4s end", record=True)
    assert rig.stops()[0] - sum(rig.pulses()[-1]) >= 0.15
