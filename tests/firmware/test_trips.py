"""Protection: each trip, its settings, and that it stands without diagnosis."""

import re
from pathlib import Path

import pytest
from backlight_host.sim.circuit import Roughness
from backlight_host.sim.interpreter import Interpreter
from rigs.simulated import (
    EVERY_PORT,
    LOWEST,
    PICO_BOARDS,
    Rig,
    board_named,
    simulate,
    variant,
    without_taps,
)

PAGE = Path(__file__).parents[2] / "docs" / "protection.md"
# For each trip: a board, and a fault that sets it off before any other.
SET_OFF = {
    "collapse": ("bd9470a-pico", "output-short"),
    "dark_current": ("sc442-pico", "led-to-ground 2"),
    "fail": ("bd9486f-pico", "led-open"),
    "overcurrent": ("ncs29001-pico", "led-short 1 28"),
    "no_current": ("ncs29001-pico", "overtemperature"),
    "low_output": ("sc442-pico", "overtemperature"),
}


def with_trip(name, key, **chosen):
    """The trips that might overtake this one only report."""
    has_current_tap = board_named(name).taps.isense is not None
    others = {"low_output", *["no_current"] * has_current_tap} - {key}
    text = "".join(f'[trips.{other}]\naction = "report"\n' for other in sorted(others))
    lines = "".join(f'\n{setting} = "{value}"' for setting, value in chosen.items())
    return variant(name, add=f"{text}[trips.{key}]{lines}")


def trip_records(rig):
    return [record for record in rig.records if record["trip"]]


def stop_delay_s(board, fault):
    rig = simulate(board, f"0 on 100%; 2s inject {fault}; 11s end", record=True)
    return rig.stops()[0] - 2


@pytest.mark.parametrize("key", SET_OFF)
def test_a_trip_stops_the_light_and_its_message_names_its_key(key):
    board, fault = SET_OFF[key]
    rig = simulate(board, f"0 on 80%; 2s inject {fault}; 7s end", record=True)
    record = rig.bl.log()[0]
    assert (record["trip"], record["kind"]) == (key, "fault")
    assert f"trips.{key}" in record["summary"]
    assert rig.stops()[0] < trip_records(rig)[0]["t"] + 0.005


@pytest.mark.parametrize("key", list(SET_OFF)[1:])
def test_a_trip_that_only_reports_logs_one_warning_and_leaves_the_chip_enabled(key):
    name, fault = SET_OFF[key]
    board = with_trip(name, key, action="report")
    rig = simulate(board, f"0 on 80%; 2s inject {fault}; 9s end", record=True)
    (record,) = (each for each in trip_records(rig) if each["trip"] == key)
    assert (record["kind"], record["outcome"]) == ("warning", "none")
    assert "Left running: " in record["summary"]
    assert f"trips.{key}" in record["summary"]
    assert rig.stops() == []


def test_settings_edited_by_hand_cannot_make_the_collapse_only_report():
    rig = Rig("sc442-pico")
    files = rig.filesystem.files
    edited = b'"trips": {"collapse": {"action": "report"}}'
    files["/backlight.json"] = files["/backlight.json"].replace(b'"trips": {}', edited)
    assert edited in files["/backlight.json"]
    rig.reset("power")
    assert rig.play("0.2s on; 2s inject output-short; 3s end").state == "locked"


@pytest.mark.parametrize(
    ("key", "delay_s", "within_s"),
    [
        ("collapse", 0.05, 0.008),
        ("fail", 2, 0.15),
        ("overcurrent", 3, 0.25),
        ("no_current", 4, 0.6),
        ("low_output", 5, 0.6),
    ],
)
def test_the_board_file_sets_a_trips_delay(key, delay_s, within_s):
    name, fault = SET_OFF[key]
    board = with_trip(name, key, delay=f"{delay_s}s")
    assert delay_s <= stop_delay_s(board, fault) <= delay_s + within_s


@pytest.mark.parametrize(
    ("name", "key", "trips", "spares"),
    [
        # Healthy, these run at 40.4 V and 483 mA.
        ("bd9470a-pico", "overvoltage", "39V", "42V"),
        ("bd9486f-pico", "overcurrent", "450mA", "520mA"),
    ],
)
def test_the_board_file_sets_a_trips_limit(name, key, trips, spares):
    for limit, expected in ((trips, [key]), (spares, [])):
        rig = simulate(with_trip(name, key, limit=limit), "0 on 100%; 1.8s end")
        assert [record["trip"] for record in rig.records] == expected


def test_a_higher_low_output_limit_sees_a_dead_converter_sooner():
    # From 40.4 V with a time constant of 16 s: 6.5 s to 26.9 V, but 1.4 s to 37 V.
    board = with_trip("bd9470a-pico", "low_output", limit="37V")
    assert (
        stop_delay_s(board, "rt-short") < stop_delay_s("bd9470a-pico", "rt-short") - 1
    )


@pytest.mark.parametrize(("peak_mv", "leapt"), [(14_900, False), (15_300, True)])
def test_a_restart_is_a_leap_of_a_fifth_beyond_what_ground_shift_adds(peak_mv, leapt):
    # 11.5 V and a fifth is 13.8 V. Through 249k and 10k, 50 mV of shift adds 1.3 V.
    protection = Rig("sc442-pico").supervisor.channels[0].protection
    now, sign = protection.run.now, protection.trips["low_output"].sign
    now.set_ma = now.last_set_ma = now.nominal.full_ma
    now.trough_mv, now.last_trough_mv, now.vout_mv = 11_500, 11_500, 13_000
    now.peak_mv = peak_mv
    assert bool(sign(protection.run, 10_000)) == leapt


def test_overvoltage_stops_a_chip_whose_own_ovp_does_not():
    rig = simulate("sc442-pico", "0 on 100%; 2s end")
    rig.circuit._chip._ovp_v = rig.circuit._chip._short_v = float("inf")
    rig.play("2s inject overvoltage; 3s end")
    assert [(r["trip"], r["cause"]) for r in rig.records] == [("overvoltage",) * 2]


def test_overcurrent_acts_though_the_setting_is_too_small_to_measure():
    # Seven LEDs need less than the supply. The setting is 36 mA; the ADC errs by 24.
    text = "0 on 10%; 2s inject led-short 1 5; 4s end"
    rig = simulate("bd9486f-pico", text, rough=True)
    assert rig.records[0]["trip"] == "overcurrent"


def test_a_sign_that_ends_within_its_delay_starts_the_delay_afresh():
    board = with_trip("bd9486f-pico", "overcurrent", limit="400mA")
    rig = simulate(board, "0 on 80%; 2s end", record=True)
    for _ in range(5):
        rig.bl.brightness(100)
        rig.run(0.35)
        rig.bl.brightness(80)
        rig.run(0.35)
    assert (rig.stops(), trip_records(rig)) == ([], [])


def test_without_an_ovp_tap_a_lost_current_alone_restarts_an_ncs29001():
    board = without_taps("ncs29001-pico", "ovp")
    rig = simulate(board, "0 on 80%; 2s inject undervoltage; 2.1s repair; 6s end")
    assert ([r["trip"] for r in rig.records], rig.state) == (["no_current"], "on")


@pytest.mark.parametrize("board", ["bd9486f-pico", "ncs29001-pico"])
def test_a_broken_current_tap_never_darkens_the_panel_however_it_is_dimmed(board):
    rig = simulate(
        board,
        "0 on 100%; 2s inject tap-open isense; 5s brightness 50% 3s;"
        "9s temperature 85C; 15s end",
        record=True,
    )
    assert (rig.stops(), rig.causes) == ([], ["tap-open"])


def test_a_supply_that_fades_away_is_no_collapse_even_if_nothing_else_stops_the_chip():
    board = with_trip("sc442-pico", "low_output", action="report")
    assert simulate(board, "0 on; 2s vin 0V; 25s end").circuit.vout < 1
    assert "locked" not in simulate(board, "0 on; 2s vin 0V; 25s end").states


def test_ticks_that_queued_behind_a_stall_do_not_make_a_glitch_a_collapse():
    rig = simulate("bd9470a-pico", "0 on; 2s end")
    read_volts = rig.harness.read_volts
    rig.mcu.stall(45_000_000)
    until_ns = rig.mcu.now_ns + 500_000
    rig.harness.read_volts = lambda pin, ns: read_volts(pin, ns) * (ns > until_ns)
    assert (rig.play("3s end").state, trip_records(rig)) == ("on", [])


@pytest.mark.parametrize("board", EVERY_PORT)
def test_on_rough_boards_a_shorted_output_is_cut_within_10_ms(board):
    for seed in range(6):
        level, at_s = (LOWEST, 40, 100)[seed % 3], 2.5 + 0.1013 * seed
        scenario = f"0 on {level}%; {at_s} inject output-short; {at_s + 0.1} end"
        rig = simulate(board, scenario, seed=seed, record=True, rough=True)
        assert 0 < rig.stops()[0] - at_s <= 0.010
        assert (rig.state, rig.finish()) == ("locked", [])


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_supply_that_takes_a_second_to_rise_is_waited_for_with_no_record(board):
    rough = Roughness(vin_rise_s=1.0, vin_offset=-0.1)
    rig = simulate(board, "0 on; 3s end", record=True, rough=rough)
    assert (rig.state, rig.records) == ("on", [])
    assert rig.starts() == [pytest.approx(1.3, abs=0.3)]


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_supply_that_measures_low_is_waited_for_without_starting(board):
    low_v = 0.4 * Rig(board).board.supply.vin
    rig = simulate(board, f"0 vin {low_v}V; 20s on; 30s end", record=True)
    assert (rig.state, rig.starts()) == ("retrying", [])
    assert [(r["cause"], r["outcome"]) for r in rig.records] == [
        ("undervoltage", "wait")
    ]
    rig.play(f"30s off; 30s vin {rig.board.supply.vin}V; 31s end")
    assert rig.bl.status()["cause"] is None


@pytest.mark.parametrize("board", ["ncs29001-pico", "sc442-pico"])
def test_a_shorted_switch_gets_at_most_one_more_start_and_is_then_waited_out(board):
    rig = simulate(board, "0 on 80%; 2s inject switch-short; 60s end", record=True)
    assert len(rig.starts()) <= 1 + 1
    assert "switch-short" in rig.bl.status()["suspects"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("trouble", ["inject overtemperature", "vin 0V"])
@pytest.mark.parametrize("board", EVERY_PORT)
def test_heat_or_unplugging_alone_never_locks_a_rough_board(board, trouble, seed):
    level, at_s = (LOWEST, 30, 100)[seed], (1.3, 2.9, 4.1)[seed]
    rig = simulate(
        board, f"0 on {level}%; {at_s} {trouble}; 22s end", seed=seed, rough=True
    )
    rig.play(f"22s repair; 22s vin {rig.board.supply.vin}V; 22s end")
    while rig.state != "on" and rig.now_s < 60:
        rig.run(1)
    assert (rig.state, "locked" in rig.states, rig.finish()) == ("on", False, [])


def test_a_trial_is_dim_until_it_has_held_and_then_the_level_returns():
    rig = simulate(
        "ncs29001-pico",
        "0 on 100%; 2s inject overtemperature; 2.1s repair; 7s end",
        record=True,
    )
    trial_s = rig.starts()[1]
    assert max(rig.duties(after=trial_s, before=trial_s + 0.5)) == pytest.approx(
        1 / 16, rel=0.01
    )
    assert (rig.state, rig.duties()[-1]) == ("on", pytest.approx(0.95, rel=0.01))
    rig.sleep(61)
    rig.reset("power")
    rig.run(0.4)
    assert rig.state == "on"


def without_diagnosis(board, **circuit):
    rig = Rig(board, record=True, **circuit)
    interpreter = Interpreter(rig.mcu, rig.filesystem)
    interpreter.modules["backlight.diagnose"] = None
    rig.mcu.soft_reset()
    rig.boot(interpreter)
    return rig


DANGERS = [
    *(
        (board, fault)
        for board in PICO_BOARDS
        for fault in ("output-short", "led-to-ground", "switch-short", "overvoltage")
    ),
    *((board, "led-open") for board in ("bd9486f-pico", "ncs29001-pico")),
    ("bd9486f-pico", "led-short 1 5"),
    ("ncs29001-pico", "led-short 1 30"),
]


@pytest.mark.parametrize("percent", [10, 100])
@pytest.mark.parametrize(("board", "fault"), DANGERS)
def test_with_diagnose_deleted_every_dangerous_fault_ends_dark_and_logged(
    board, fault, percent
):
    rig = without_diagnosis(board, rough=True)
    rig.play(f"0.1s on {percent}%; 3s inject {fault}; 3s end")
    while rig.state != "locked" and rig.now_s < 70:
        rig.run(1)
    rig.run(1.5)
    missing, *faults = rig.bl.log()
    assert "diagnosis is off: ImportError" in missing["summary"]
    assert fault.split()[0] in faults[0]["suspects"]
    assert rig.state in ("locked", "retrying")
    assert len(rig.starts()) == len(rig.stops()) <= 1 + 3
    assert (rig.circuit.lit, rig.finish()) == ([], [])


def test_with_diagnose_deleted_a_healthy_panel_and_one_with_an_open_string_stay_lit():
    rig = without_diagnosis("bd9470a-pico")
    rig.play("0.1s on; 2s inject led-open 3; 8s end")
    assert (rig.circuit.lit, rig.stops()) == ([1, 2, 4, 5, 6], [])


@pytest.mark.parametrize("percent", [10, 100])
@pytest.mark.parametrize("trouble", ["inject overtemperature", "vin 0V"])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_with_diagnose_deleted_heat_or_unplugging_never_locks(board, trouble, percent):
    rig = without_diagnosis(board, rough=True)
    rig.play(f"0.1s on {percent}%; 3s {trouble}; 40s end")
    rig.play(f"40s repair; 40s vin {rig.board.supply.vin}V; 40s end")
    while rig.state != "on" and rig.now_s < 80:
        rig.run(1)
    assert (rig.state, "locked" in rig.states, rig.finish()) == ("on", False, [])


@pytest.mark.parametrize("where", ["watcher", "naming"])
def test_an_exception_in_diagnosis_is_a_warning_and_protection_goes_on(where):
    rig = simulate("bd9486f-pico", "0 on; 1s end", record=True)
    if where == "watcher":
        rig.supervisor.channels[0].watcher.on_frame = lambda *_: 1 // 0
    else:
        del rig.supervisor.channels[0].watcher.history.earlier  # only naming reads it
    assert (rig.play("3s end").state, rig.stops()) == ("on", [])
    rig.play("3s inject led-open; 4s end")
    warning, fault = sorted(rig.bl.log(), key=lambda record: bool(record["trip"]))
    assert (warning["kind"], warning["cause"]) == ("warning", "internal-error")
    assert (fault["trip"], rig.state) == ("fail", "retrying")


def test_the_manual_repeats_the_table():
    rows = re.findall(r"(?m)^\| `(\w+)` \| ([\d.-].*) \|$", PAGE.read_text("utf-8"))
    tables = [
        Rig(board).supervisor.channels[0].protection.trips for board in PICO_BOARDS
    ]
    assert [key for key, _ in rows] + ["long_trial"] == list(tables[0])
    assert "| `long_trial` |" in PAGE.read_text("utf-8")
    for key, cells in rows:
        for cell, table in zip(cells.split(" | "), tables, strict=True):
            if cell != "-":
                *limit, delay = (float(n) for n in re.findall(r"[\d.]+", cell))
                assert delay == pytest.approx(table[key].delay_ms / 1000, abs=0.0051)
                expected = [pytest.approx(table[key].limit / 1000, abs=0.051)]
                assert limit == expected * bool(table[key].limit)


def test_a_frame_that_does_not_say_can_prolong_a_delay_but_not_begin_or_end_one():
    trip = (
        Rig("ncs29001-pico").supervisor.channels[0].protection.trips["no_current"]
    )  # 0.3 s
    frames = [None] * 5 + [True, None, None, True]
    assert [trip.judge(seen, 100) for seen in frames] == [False] * 8 + [True]


def test_low_output_spares_a_string_that_has_its_current_however_vout_moves():
    # 60 % is 136 mA, which no shift of the ground could fake.
    board = with_trip("bd9486f-pico", "low_output", limit="60V", delay="0.1s")
    rig = simulate(board, "0 on 100%; 1s brightness 60% 2s; 4s end")
    assert (rig.state, rig.records) == ("on", [])


def test_a_uvlo_tap_holds_a_start_back_only_while_it_reads_low():
    board = variant(
        "sc442-pico", add='[taps.uvlo]\npin = 28\ntop = "1M"\nbottom = "100k"'
    )
    rig = simulate(board, "0 on; 2s off; 2.1s vin 3V; 2.5s on; 5s end", record=True)
    assert (len(rig.starts()), rig.causes) == (1, ["undervoltage"])
    rig.play("5s vin 12V; 9s end")
    assert rig.state == "on"


def test_a_start_has_held_once_its_current_flows_and_failed_if_only_vout_rose():
    def held(fault):
        rig = simulate("ncs29001-pico", f"{fault} 0 on 100%; 0.35s end")
        start = rig.supervisor.channels[0].protection.start
        assert start.phase < rig.interpreter.load("backlight.protect.start").PROVEN
        return start.has_held()

    assert held("") is True
    assert held("0 inject led-open;") is False
    assert held("0 inject pwm-open;") is None


@pytest.mark.parametrize("seed", [1, 3, 4, 8])
def test_an_overvoltage_that_may_be_heat_gets_three_more_starts(seed):
    rig = Rig("bd9470a-pico", "max", seed, record=True, rough=True)
    rig.play("0 inject overvoltage; 0 on 30%; 40s end")
    assert (rig.state, len(rig.starts()) <= 1 + 3) == ("locked", True)


def test_a_collapse_is_armed_from_the_first_moment_of_a_start():
    rig = simulate("ncs29001-pico", "1s on; 1s end", record=True)
    while not rig.starts():
        rig.run(0.001)
    rig.inject("output-short")
    rig.run(0.2)
    assert rig.stops()[0] - rig.starts()[0] < 0.011


@pytest.mark.parametrize("stall_ms", [60, 80, 110, 400])
@pytest.mark.parametrize("board", ["bd9486f-pico", "bd9486f-esp32"])
def test_a_stall_before_fail_has_let_go_at_a_start_trips_nothing(board, stall_ms):
    rig = simulate(board, "0 off; 1s end")
    rig.bl.on(100)
    while not rig.supervisor.drive.sequencer.enabled:
        rig.run(0.0005)
    rig.mcu.stall(stall_ms * 1_000_000)
    rig.run(2)
    assert (rig.state, rig.records) == ("on", [])
