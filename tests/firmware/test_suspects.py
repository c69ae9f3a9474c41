"""How a list of suspects narrows, how a second fault joins a first, and the advice."""

import pytest
import sweep
from backlight_host.report import advice
from backlight_host.sim.trials import Fault
from naming import cases, is_misnamed, name
from rigs.simulated import PICO_BOARDS, Rig, simulate


def test_on_boards_from_new_none_is_misnamed_and_most_lists_are_short():
    """Twelve boards, since one that tells little gives long lists for every fault."""
    namings = [naming for naming in map(name, cases(8000, 12, False)) if naming.lists]
    lengths = [len(naming.lists[-1]) for naming in namings]
    assert list(filter(is_misnamed, namings)) == []
    assert sum(length <= 2 for length in lengths) >= len(lengths) * 2 // 3
    assert sum(length > 3 for length in lengths) <= len(lengths) // 10


@pytest.mark.parametrize(
    ("board", "fault", "suspects"),
    [
        ("bd9470a-pico", "undervoltage", ["undervoltage"]),
        ("bd9470a-pico", "overtemperature", ["overtemperature", "iset-short"]),
        ("bd9486f-pico", "overtemperature", ["overtemperature"]),
        ("bd9486f-pico", "rt-short", ["rt-short"]),
        ("ncs29001-pico", "pwm-open", ["pwm-open"]),
        ("ncs29001-pico", "overvoltage", ["overvoltage"]),
        ("sc442-pico", "overtemperature", ["overtemperature"]),
        ("sc442-pico", "rt-short", ["rt-short"]),
    ],
)
def test_retries_narrow_one_record(board, fault, suspects):
    rig = simulate(board, f"0 on 60%; 3s inject {fault}; 70s end")
    (record,) = rig.bl.log()
    assert len(rig.records[0]["suspects"]) > len(suspects)
    assert record["suspects"] == rig.bl.status()["suspects"] == suspects


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_supply_that_is_gone_or_dips_at_each_start_stays_a_suspect(board):
    rig = simulate(board, "0 on 60%; 3s vin 0V; 120s end")
    assert all("undervoltage" in record["suspects"] for record in rig.records)
    assert "locked" not in rig.states


@pytest.mark.parametrize("at_s", [6.1, 6.35, 6.6])
@pytest.mark.parametrize("percent", [20, 60, 100])
def test_a_short_in_the_pause_before_a_retry_is_named(percent, at_s):
    rig = simulate(
        "bd9470a-pico",
        f"0 on {percent}%; 1s inject undervoltage; 6s repair;"
        f"{at_s} inject output-short; 20s end",
    )
    assert rig.bl.status()["suspects"] == ["output-short", "tap-open"]


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_short_while_the_first_fault_still_keeps_it_dark_is_named(board):
    rig = simulate(board, "0 on; 1s inject overtemperature; 19s end")
    while rig.state != "retrying":
        rig.run(0.1)
    rig.inject("output-short")
    rig.run(3)
    assert rig.bl.status()["cause"] == rig.bl.log()[-1]["cause"] == "output-short"


@pytest.mark.parametrize("board", ["bd9486f-pico", "ncs29001-pico"])
def test_a_string_that_opens_in_a_pause_is_not_taken_for_the_supply(board):
    rig = simulate(board, "0 on 80%; 2s inject undervoltage; 2s end")
    while rig.state != "retrying":
        rig.run(0.1)
    rig.repair()
    rig.inject("led-open")
    rig.run(25)
    assert (rig.state, rig.bl.status()["cause"]) == ("locked", "led-open")


@pytest.mark.parametrize(
    ("board", "first", "second"),
    [
        ("bd9486f-pico", "led-short 1 2", "tap-open isense"),
        ("bd9486f-pico", "led-short 1 2", "led-open"),
        ("bd9486f-pico", "tap-open isense", "led-short 1 2"),
        ("ncs29001-pico", "led-short 1 4", "led-to-ground"),
        ("bd9470a-pico", "led-open 1", "led-to-ground 3"),
        ("bd9470a-pico", "led-open 1", "undervoltage"),
        ("sc442-pico", "led-open 1", "overtemperature"),
    ],
)
def test_a_second_fault_is_named_while_the_first_stands(board, first, second):
    rig = simulate(board, f"0 on 80%; 2s inject {first}; 6s inject {second}; 16s end")
    status = rig.bl.status()
    assert second.split()[0] in status["suspects"]
    assert status["also"] == [first.split()[0]]
    assert "; also " in status["summary"]


def test_the_first_is_still_there_when_the_second_has_passed_and_after_a_power_cut():
    rig = simulate(
        "bd9486f-pico",
        "0 on 80%; 2s inject led-short 1 2; 6s vin 12V; 8s vin 24V; 16s end",
    )
    for _ in range(2):
        status = rig.bl.status()
        assert (status["state"], status["cause"], status["also"]) == (
            "degraded",
            "led-short",
            [],
        )
        rig.reset("power")
        rig.run(4)


@pytest.mark.parametrize("at_s", [0.1, 0.73])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_the_advice_covers_each_suspect_with_the_likeliest_first(board, at_s):
    rig = simulate(board, f"0 inject output-short; {at_s} on 60%; 4s end")
    status = rig.bl.status()
    assert status["suspects"] == [
        "undervoltage",
        "output-short",
        "tap-open",
        "switch-short",
    ]
    measurements = [
        "Clip a meter to VIN",
        "under 10 ohms across the output capacitor",
        "If a tap reads 0 V",
        "under 10 ohms across the boost switch",
    ]
    shown = advice.for_status(status).in_one_line()
    assert sorted(measurements, key=shown.index) == measurements


def test_every_cause_that_can_share_a_list_has_its_measurement():
    rig = Rig("sc442-pico")
    measurements = {cause: row.get("test") for cause, row in advice.causes().items()}
    tables = [
        rig.firmware(f"diagnose.naming.{board.split('-')[0]}") for board in PICO_BOARDS
    ]
    causes = {row.split()[0] for t in tables for row in (*t.STOPPED, *t.RUNNING)}
    assert all(measurements[cause] for cause in causes | {"output-short", "tap-open"})
    assert set(rig.firmware("inputs.mainboard").BLINK_CODES) <= set(measurements)


def test_a_vout_that_sinks_with_no_current_is_not_put_down_to_shorted_leds_alone():
    (case,) = (case for case in cases(9017, 1, False) if case[1].name == "pwm-open")
    lists = name(case).lists
    assert (len(lists), all("pwm-open" in suspects for suspects in lists)) == (2, True)


@pytest.mark.parametrize(
    ("board", "fault", "conditions"),
    [
        ("bd9486f-pico", "overload", (0.01, "running", "typ", 302, False)),
        ("bd9486f-pico", "overload", (0.01, "before", "min", 300, True)),
        ("bd9486f-pico", "tap-open", (100, "soft-start", "max", 301, False)),
        # Its fuse has blown, and VOUT sinks past the supply's level during a trial.
        ("bd9470a-pico", "switch-short", (50, "soft-start", "typ", 301, True)),
    ],
)
def test_no_retry_rules_out_the_true_cause(board, fault, conditions):
    assert sweep.problems((board, Fault(fault), *conditions)) == []
