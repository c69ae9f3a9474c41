"""How soon a fault is acted on, and what follows."""

from itertools import count

import pytest
from rigs.simulated import (
    EVERY_PORT,
    LOWEST,
    PICO_BOARDS,
    Rig,
    simulate,
    variant,
    with_pins,
    without_taps,
)


def test_an_open_string_leaves_the_other_five_lit():
    rig = simulate(
        "bd9470a-pico", "0 on 60%; 2s inject led-open 3; 4s end", record=True
    )
    (record,) = rig.bl.log()
    assert (record["cause"], rig.state) == ("led-open", "degraded")
    assert record["vout_peak"] == pytest.approx(3 * 16.4, rel=0.02)
    assert (rig.circuit.lit, rig.stops()) == ([1, 2, 4, 5, 6], [])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("percent", [LOWEST, 100])
@pytest.mark.parametrize("board", ["bd9470a-pico", "bd9486f-pico", "bd9470a-esp32"])
def test_fail_is_noticed_within_5_ms_and_named_within_1_5_s(board, percent, seed):
    at_s = 2 + seed * 0.0006
    rig = simulate(
        board, f"0 on {percent}%; {at_s} inject led-open; 4s end", record=True
    )
    failed_s = next(
        t for t in rig.edges("fail", rig.board.spec.fault_high) if t >= at_s
    )
    noticed_s = next(event["t"] for event in rig.events if event["kind"] == "warning")
    assert 0 < noticed_s - failed_s <= 0.005
    assert rig.records[0]["t"] - noticed_s <= 1.5


@pytest.mark.parametrize("offset_s", [0, 0.0008, 0.0016])
@pytest.mark.parametrize("board", EVERY_PORT)
def test_a_shorted_output_drops_enable_within_10_ms_and_locks(board, offset_s):
    at_s = 1.2 + offset_s
    rig = simulate(board, f"0 on; {at_s} inject output-short; 2s end", record=True)
    assert rig.stops()[0] - at_s <= 0.010
    # A BD9486F would run on with a broken tap, so a current that stops rules that out.
    lists = [["output-short", "tap-open"]] + [["output-short"]] * ("9486" in board)
    assert rig.records[0]["suspects"] in lists
    assert (rig.state, len(rig.starts()), rig.finish()) == ("locked", 1, [])


def test_the_outputs_change_before_anything_is_written():
    rig = simulate("bd9470a-pico", "0 on; 2s end", record=True)
    written_s, access = [], rig.mcu.flash_access
    rig.mcu.flash_access = lambda ns: (written_s.append(rig.now_s), access(ns))
    rig.play("2s inject output-short; 3s end")
    assert max(rig.stops()[0], rig.edges("pwm1", False)[-1]) < written_s[0]


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_with_vout_near_zero_it_waits_without_starting_or_locking(board):
    rig = simulate(board, "0 inject output-short; 0.1s on; 5s end", record=True)
    assert (rig.state, rig.starts(), len(rig.records)) == ("retrying", [], 1)
    assert "output-short" in rig.records[0]["suspects"]
    rig.play("5s repair; 8s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("on", None)


@pytest.mark.parametrize("percent", [LOWEST, 100])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_unplugging_never_locks_it_out(board, percent):
    rig = simulate(board, f"0 on {percent}%; 2s vin 0V; 45s end")
    assert "undervoltage" in rig.bl.status()["suspects"]
    rig.circuit.set_vin(rig.board.supply.vin)
    rig.run(5)
    assert (rig.state, rig.bl.status()["retries"]) == ("on", 0)
    assert "locked" not in rig.states
    assert rig.finish() == []


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_heat_is_probed_at_a_slowing_rate_and_it_resumes(board):
    board = variant(board, add='[recovery]\nmax_pause = "8s"')
    rig = simulate(board, "0 on; 2s inject overtemperature; 45s end", record=True)
    pauses = [b - a for a, b in zip(rig.stops(), rig.starts()[1:], strict=False)]
    # An early one is longer where VOUT must first come to rest on its supply.
    assert all(pause >= min(2**n, 8) for n, pause in enumerate(pauses))
    assert pauses[3] == pytest.approx(8.3, abs=0.3)
    rig.play("45s repair; 60s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("on", None)


@pytest.mark.parametrize(
    ("board", "fault"),
    [
        ("bd9470a-pico", "led-to-ground"),
        ("bd9470a-pico", "switch-short"),
        ("bd9486f-pico", "led-to-ground"),
        ("bd9486f-pico", "switch-short"),
    ],
)
def test_a_short_locks_with_no_retry(board, fault):
    rig = simulate(board, f"0 on 80%; 2s inject {fault}; 6s end", record=True)
    assert (rig.causes, rig.state, len(rig.starts())) == ([fault], "locked", 1)


@pytest.mark.parametrize(
    ("board", "fault"),
    [
        ("ncs29001-pico", "led-open"),
        ("bd9486f-pico", "overload"),
        ("sc442-pico", "overvoltage"),
    ],
)
def test_other_faults_retry_three_times_with_growing_pauses_then_lock(board, fault):
    rig = simulate(board, f"0 on 80%; 2s inject {fault}; 26s end", record=True)
    pauses = [b - a for a, b in zip(rig.stops(), rig.starts()[1:], strict=False)]
    assert [int(pause) for pause in pauses] == [1, 2, 4]
    assert rig.state == "locked"
    assert rig.bl.log()[-1]["outcome"] == "lock"


def test_the_counts_and_pauses_are_board_settings():
    board = variant("ncs29001-pico", add='[recovery]\nretries = 1\npause = "3s"')
    rig = simulate(board, "0 on; 1s inject led-open; 12s end", record=True)
    assert rig.starts()[1:] == [pytest.approx(rig.stops()[0] + 0.3 + 3, abs=0.15)]
    assert rig.state == "locked"


@pytest.mark.parametrize(("healthy_s", "retries"), [(3, 2), (7, 1)])
def test_only_a_run_that_outlasts_its_probation_resets_the_count(healthy_s, retries):
    rig = Rig(variant("ncs29001-pico", add='[recovery]\nprobation = "5s"'))
    rig.play("0 on; 1s inject led-open; 2.5s repair; 3.5s end").run(healthy_s)
    rig.inject("led-open")
    rig.run(1.6)
    assert rig.bl.status()["retries"] == retries


@pytest.mark.parametrize("reset", ["power", "soft", "hard"])
def test_a_lock_outlasts_resets_and_on_until_clear(reset):
    rig = simulate(
        "bd9470a-pico", "0 on; 1s inject output-short; 2s repair; 3s end", record=True
    )
    rig.reset(reset)
    rig.play("4s off; 5s on 80%; 6s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("locked", "output-short")
    assert len(rig.starts()) == 1
    assert "Locked out" in rig.interpreter.printed[0]
    rig.play("6s clear; 7s reboot; 8s end")
    assert (rig.state, rig.bl.status()["cause"], len(rig.bl.log())) == ("on", None, 1)


def test_clear_restarts_a_degraded_chip_to_free_its_latches():
    rig = simulate(
        "bd9470a-pico", "0 on; 1s inject led-open; 3s repair; 4s clear; 6s end"
    )
    assert (rig.state, len(rig.circuit.lit), rig.finish()) == ("on", 6, [])


@pytest.mark.parametrize(
    ("part", "method"),
    [
        ("protection", "on_frame"),
        ("drive", "_follow_level"),
        ("drive", "step"),
        ("inputs", "grant"),
        ("store", "advance"),
    ],
)
def test_an_exception_in_the_tick_turns_the_outputs_off_and_is_logged(part, method):
    rig = simulate("bd9470a-pico", "0 on; 1s end", record=True)
    target = (vars(rig.supervisor) | vars(rig.supervisor.channels[0]))[part]
    setattr(target, method, lambda *_: 1 // 0)
    rig.set_emergency(True)
    rig.bl.brightness(20, fade_ms=100)
    rig.run(0.5)
    assert (rig.causes, rig.circuit.lit, len(rig.stops())) == (
        ["internal-error"],
        [],
        1,
    )
    assert "ZeroDivisionError" in rig.bl.log()[0]["summary"]
    delattr(target, method)
    rig.run(3.5)
    assert rig.state == "on"


def test_a_tick_that_always_fails_ends_locked_with_its_repl():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    rig.set_emergency(True)
    rig.harness.read_pin = lambda *_: 1 // (not rig.mcu.in_callback)
    rig.run(12)
    boots = rig.bl.status()["boot"]
    rig.run(6)
    assert (rig.state, rig.bl.status()["boot"], rig.circuit.lit) == (
        "locked",
        boots,
        [],
    )


@pytest.mark.parametrize("corner", ["min", "max"])
@pytest.mark.parametrize(
    ("fault", "string", "cause"),
    [
        ("led-open 6", 6, "led-open"),
        ("led-short 4 5", 4, "led-short"),
    ],
)
def test_locate_finds_a_bad_string_within_5_s(fault, string, cause, corner):
    rig = simulate(
        "bd9470a-pico", f"0 on; 1s inject {fault}; 3s locate; 8s end", corner
    )
    status = rig.bl.status()
    assert (status["state"], status["cause"], status["strings"]) == (
        "degraded",
        cause,
        [string],
    )
    assert rig.circuit.lit == [n for n in range(1, 7) if n != string]
    assert rig.finish() == []


@pytest.mark.parametrize("corner", ["min", "max"])
def test_locate_names_a_string_that_is_one_led_short_but_leaves_it_lit(corner):
    rig = simulate(
        "bd9470a-pico", "0 on; 1s inject led-short 2; 3s locate; 8s end", corner
    )
    status = rig.bl.status()
    assert (status["cause"], status["strings"]) == ("led-short", [2])
    assert "still lit: " in status["summary"]
    assert len(rig.circuit.lit) == 6


@pytest.mark.parametrize("seed", range(8))
def test_locate_puts_out_no_string_of_a_rough_healthy_panel(seed):
    rig = simulate("bd9470a-pico", "0 on; 2s locate; 8s end", seed=seed, rough=True)
    assert (len(rig.circuit.lit), rig.finish()) == (6, [])


def test_located_strings_are_left_out_of_later_starts_until_clear():
    rig = simulate("bd9470a-pico", "0 inject led-open 3; 0 locate; 6s end")
    assert (rig.state, rig.bl.status()["strings"]) == ("off", [3])
    trips = len(rig.circuit.trips)
    rig.play("6s reboot; 7s on; 9s end")
    assert len(rig.circuit.trips) == trips
    assert "string 3 is open (VOUT peaked at 49" in rig.bl.status()["summary"]
    assert "still lit on 5 strings" in rig.bl.status()["summary"]
    rig.play("9s repair; 9s clear; 11s end")
    assert (rig.state, len(rig.circuit.lit)) == ("on", 6)


@pytest.mark.parametrize(
    "board", [without_taps("bd9470a-pico", "ovp"), with_pins("bd9470a-pico", fail=None)]
)
def test_locate_needs_only_the_tap_or_only_fail_for_an_open_string(board):
    rig = simulate(board, "0 inject led-open 2; 0 locate; 6s end")
    assert rig.bl.status()["strings"] == [2]


def test_locate_on_a_healthy_panel_blames_nothing_and_the_light_returns():
    rig = simulate("bd9470a-pico", "0 on; 1s locate; 6s end")
    assert (rig.state, rig.records, len(rig.circuit.lit)) == ("on", [], 6)


@pytest.mark.parametrize("corner", ["min", "max"])
@pytest.mark.parametrize("string", [1, 6])
def test_locate_does_not_take_a_grounded_string_for_an_open_one(string, corner):
    rig = simulate(
        "bd9470a-pico",
        f"0 on; 0 inject led-to-ground {string}; 0 locate; 7s end",
        corner,
    )
    status = rig.bl.status()
    assert (status["state"], status["cause"], status["strings"]) == (
        "locked",
        "led-to-ground",
        [string],
    )
    assert rig.finish() == []


def test_turning_off_in_time_does_not_hide_starts_into_an_open_load():
    rig = Rig("ncs29001-pico", record=True)
    for _ in range(14):
        rig.bl.on(100)
        rig.run(0.3)
        rig.bl.off()
        rig.run(1)
        rig.inject("led-open")
    # The starts in between are trials, too dim to get as far as OVP in that time.
    trips = [name for _, name in rig.circuit.trips]
    assert 0 < trips.count("ovp") <= 1 + 3
    assert all("led-open" in record["suspects"] for record in rig.records)


def test_a_locks_cause_is_kept_through_later_findings():
    rig = simulate(
        "bd9470a-pico",
        "0 on; 1s inject fail-stuck; 2s inject output-short; 3s hang; 7s end",
    )
    assert (rig.state, rig.bl.status()["cause"]) == ("locked", "output-short")
    assert rig.causes == ["output-short", "watchdog"]


@pytest.mark.parametrize("turn", [2, 6])
def test_ctrl_c_between_two_turns_of_locate_neither_skips_nor_repeats_one(turn):
    rig = simulate(
        "bd9470a-pico", "0 inject led-open 3; 0 locate; 0.1s end", record=True
    )
    search = rig.supervisor.inputs.search
    result, calls = search.result, count(1)

    def interrupted():
        if next(calls) == turn:
            raise KeyboardInterrupt
        return result()

    search.result = interrupted
    rig.run(8)
    assert (rig.bl.status()["strings"], len(rig.starts())) == ([3], 6)
