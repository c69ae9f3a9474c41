"""Two SC442s share enable, PWM and SYNC, and a fault names its chip."""

import pytest
from backlight_host.design import review
from board_edits import board_with
from rigs.families import TWO_SC442S
from rigs.replayed import replays_of
from rigs.simulated import Rig, simulate

BOARD = board_with("sc442-pico", TWO_SC442S)
# A string of each chip.
STRINGS = {1: 4, 2: 17}


def test_it_passes_check_and_lights_all_twenty_strings():
    rig = simulate(BOARD, "0 on 100%; 2s end")
    status = rig.bl.status()
    assert review(BOARD).findings == []
    assert rig.circuit.lit == list(range(1, 21))
    assert rig.mean_current() == pytest.approx(20 * 0.03, rel=0.01)
    assert (status["vout"], status["vout2"]) == pytest.approx((32.9, 32.9), abs=0.7)
    assert rig.harness.outputs["sync"].duty(rig.mcu.now_ns) == pytest.approx(
        0.5, abs=0.02
    )
    assert (rig.records, rig.finish()) == ([], [])


@pytest.mark.parametrize("chip", STRINGS)
@pytest.mark.parametrize(
    ("fault", "state"),
    [
        ("led-open {string}", "degraded"),
        ("led-to-ground {string}", "locked"),
        ("output-short chip {chip}", "locked"),
        ("overtemperature chip {chip}", "retrying"),
    ],
)
def test_a_fault_names_its_chip(fault, state, chip):
    fault = fault.format(string=STRINGS[chip], chip=chip)
    rig = simulate(
        BOARD, f"0 on 60%; 4s inject {fault}; 7.2s end", seed=chip, rough=True
    )
    (record,) = rig.bl.log()
    assert (rig.state, record["chip"]) == (state, chip)
    assert fault.split()[0] in record["suspects"]
    assert f"(chip {chip}" in rig.bl.status()["summary"]


@pytest.mark.parametrize("chip", STRINGS)
def test_a_short_on_either_is_cut_within_10_ms_and_the_lock_outlives_a_reboot(chip):
    text = f"0 on; 2s inject output-short chip {chip}; 3s repair; 3s reboot; 5s end"
    rig = simulate(BOARD, text, record=True)
    assert 2 < rig.stops()[0] < 2.01
    assert f"the output is shorted (chip {chip}, " in rig.bl.status()["summary"]
    rig.play("5s clear; 8s end")
    assert (rig.state, len(rig.circuit.lit)) == ("on", 20)


@pytest.mark.parametrize("seed", range(8))
def test_a_healthy_chip_cannot_vouch_for_a_grounded_one(seed):
    string, percent = (3, 12)[seed % 2], (5, 40, 80, 100)[seed // 2]
    text = f"0 inject led-to-ground {string}; 0.1s on {percent}%; 40s end"
    rig = simulate(BOARD, text, seed=seed, rough=True, record=True)
    assert rig.state == "locked"
    assert len(rig.starts()) <= 1 + 3


def test_a_fault_stands_on_each_at_once():
    text = "0 on; 2s inject led-open 1; 6s inject led-open 20; 10s end"
    rig = simulate(BOARD, text)
    assert [record["chip"] for record in rig.bl.log()] == [1, 2]
    assert (rig.bl.status()["also"], len(rig.circuit.lit)) == (["led-open"], 18)


def test_a_supply_that_dips_again_and_again_is_one_record_that_blames_no_chip():
    dips = "".join(f"{t}s vin 3V; {t + 0.4}s vin 12V;" for t in range(3, 30, 6))
    rig = simulate(BOARD, f"0 on; {dips} 33s end")
    (record,) = rig.bl.log()
    assert (record["cause"], record["chip"], record["count"]) == (
        "undervoltage",
        None,
        5,
    )
    assert rig.state == "on"


def test_both_are_calibrated_and_stay_so_after_a_reboot():
    rig = simulate(BOARD, "0 calibrate; 30s reboot; 31s end")
    assert rig.bl.status()["calibration"] == "done"
    assert all(each.watcher.normal.calibration for each in rig.supervisor.channels)


@pytest.mark.parametrize("chip", STRINGS)
@pytest.mark.parametrize("fault", ["led-open {string}", "overtemperature chip {chip}"])
def test_its_log_and_its_recording_replay(fault, chip):
    fault, rig = fault.format(string=STRINGS[chip], chip=chip), Rig(BOARD)
    whole, log = replays_of(rig, lambda: rig.play(f"0 on; 2s inject {fault}; 7s end"))
    assert fault.split()[0] in log.as_json()["verdicts"][0]["suspects"]
    assert (log.agrees, whole.agrees) == (True, True)


@pytest.mark.parametrize(("hot", "broken"), [(1, 2), (2, 1)])
def test_heat_on_one_earns_no_endless_starts_into_the_others_fault(hot, broken):
    faults = (
        f"2s inject overtemperature chip {hot}; 2s inject overvoltage chip {broken}"
    )
    rig = simulate(BOARD, f"0 on; {faults}; 60s end", record=True)
    status = rig.bl.status()
    assert (rig.state, len(rig.starts())) == ("locked", 1 + 3)
    named = {(record["chip"], record["cause"]) for record in rig.bl.log()}
    assert {(broken, "overvoltage"), (hot, "overtemperature")} <= named
    assert "overvoltage" in [status["cause"], *status["also"]]


def test_a_power_cut_stands_once_and_neither_output_reads_the_adcs_floor():
    taps = {"taps.ovp2": {"pin": 35, "top": "10k"}, "pins.sync": 27}
    board = board_with("sc442-esp32", TWO_SC442S | taps)
    status = simulate(board, "0 on; 2s vin 0V; 60s end").bl.status()
    assert (status["cause"], status["also"]) == ("undervoltage", [])
    assert (status["vout"], status["vout2"]) == (None, None)


def test_calibration_says_where_the_second_chip_disagrees():
    rig = simulate(BOARD, "0 inject led-short 11 1; 0.1s end")
    for string in range(12, 21):
        rig.inject("led-short", string, 1)
    rig.play("1s calibrate; 32s end")
    (note,) = rig.bl.calibration()["disagreements"]
    assert note.startswith("Chip 2: Each LED takes about 2.")
