"""A replay reaches the board's verdicts, from a recording or from its log."""

import pytest
from backlight_host.replay.reasons import SIGNS
from backlight_host.sim.survey import faults_of
from rigs.proposed import proposed_board
from rigs.replayed import log_with_clips, replays_of
from rigs.simulated import PICO_BOARDS, Rig, board_named, variant, without_taps

CLIPS = "/backlight-data/clips"


def replayed(board, scenario, edited=None, **circuit):
    rig = Rig(board, **circuit)
    return rig, *replays_of(rig, lambda: rig.play(scenario), edited)


def story(events):
    keys = ("kind", "state", "suspects", "outcome", "trip", "strings")
    return [[event.get(key) for key in keys] for event in events]


def assert_same(rig, whole, log):
    events = whole.as_json()["events"]
    assert (whole.agrees, whole.notes) == (True, [])
    assert story(events) == story(rig.events)
    times = [event["t"] for event in rig.events if event["kind"] != "note"]
    assert [e["t"] for e in events if e["kind"] != "note"] == pytest.approx(
        times, abs=0.01
    )
    assert log is None or log.agrees


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_every_fault_replays_to_the_same_events(board):
    for seed, fault in enumerate(faults_of(board_named(board))):
        scenario = f"0 on 70%; 3s inject {fault.name}; 8s end"
        assert_same(*replayed(board, scenario, seed=seed, rough=True))


@pytest.mark.parametrize(
    ("board", "scenario"),
    [
        ("bd9470a-pico", "0 on; 1s inject led-open 3; 3s locate; 9s end"),
        ("bd9470a-pico", "0 inject led-to-ground 2; 0.5s locate; 4s end"),
        ("bd9470a-pico", "0 on; 1s inject fail-stuck; 2s off; 4s on; 6s end"),
        ("bd9470a-pico", "0 inject output-short; 0.1s on; 3s end"),
        (
            "bd9470a-tv",
            "0 vsync 60Hz; 0 dim_in 50%; 0 bl_on high; 2s vsync off; 4s end",
        ),
        ("bd9486f-pico", "0 on; 1s inject led-open; 11s repair; 12s clear; 14s end"),
        ("ncs29001-pico", "0 inject led-open; 0 on; 0.5s off; 2s end"),
        ("bd9486f-pico", "0 on 100%; 2.04s inject led-short; 2.06s repair; 5s end"),
        ("ncs29001-pico", "0 on; 1s inject led-open; 3s reboot; 8s end"),
        ("sc442-pico", "0 on; 2s hang; 7s end"),
    ],
)
def test_so_do_searches_requests_and_resets(board, scenario):
    rig, whole, log = replayed(board, scenario)
    assert rig.records
    assert story(e for e in whole.as_json()["events"] if "cause" in e) == story(
        rig.records
    )
    assert whole.agrees
    assert log is None or log.agrees


def test_a_calibration_made_in_the_recording_is_used_from_then_on():
    scenario = "0 on; 1s calibrate; 30s inject led-short; 35s end"
    rig, whole, log = replayed("ncs29001-pico", scenario, seed=4, rough=True)
    assert [verdict["cause"] for verdict in whole.as_json()["verdicts"]] == [
        "led-short"
    ]
    assert (whole.agrees, log.agrees) == (True, True)


@pytest.mark.parametrize("begun_s", [2.0, 3.1, 3.6, 4.6])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_recording_may_begin_before_during_or_after_a_fault(board, begun_s):
    rig = Rig(board, seed=1, rough=True)
    rig.play(f"0 on 70%; {min(begun_s, 3)}s end")
    if begun_s > 3:
        rig.play(f"3s inject overtemperature; {begun_s}s end")
    before, rest = len(rig.records), "3s inject overtemperature;" * (begun_s < 3)
    whole, _ = replays_of(rig, lambda: rig.play(f"{rest} 10s end"))
    verdicts = whole.as_json()["verdicts"]
    assert [v["suspects"] for v in verdicts] == [
        r["suspects"] for r in rig.records[before:]
    ]
    assert verdicts


def test_the_reasoning_says_what_was_seen_and_what_ruled_each_other_cause_out():
    _, whole, _ = replayed("bd9470a-pico", "0 on; 2s inject led-to-ground; 6s end")
    (verdict,) = whole.as_json()["verdicts"]
    assert "VOUT fell fast after FAIL came" in verdict["seen"]
    assert "VOUT fell fast after FAIL came" in verdict["ruled_out"]["led-open"]
    assert set(verdict["ruled_out"]) == {
        *("overvoltage", "led-open", "switch-short", "overload", "undervoltage"),
        *("overtemperature", "iset-short", "pwm-open", "rt-short", "led-ageing"),
    }
    assert all(verdict["ruled_out"].values())


def test_every_sign_has_its_words():
    glossary = Rig("sc442-pico").firmware("diagnose.naming.signs").__doc__
    lines = [line[4:24] for line in glossary.splitlines() if line.startswith("    ")]
    assert {sign.strip() for line in lines for sign in line.split(",")} == set(SIGNS)


@pytest.mark.parametrize(
    ("added", "fault", "at_s", "difference"),
    [
        # The string takes 128 V.
        (
            '[trips.overvoltage]\nlimit = "100V"',
            "pwm-open",
            0.8,
            "stops it by trips.overv",
        ),
        ('[trips.no_current]\naction = "report"', "pwm-open", 2.9, "leaves it on"),
        ("[recovery]\nretries = 0", "led-open", 4.2, "locks it out"),
        ('[recovery]\npause = "5s"', "led-open", 4.2, "s longer"),
        ('[recovery]\npause = "200ms"', "led-open", 3.8, "starts it now"),
    ],
)
def test_an_edited_board_file_is_followed_to_its_first_different_action(
    added, fault, at_s, difference
):
    edited = variant("ncs29001-pico", add=added)
    _, whole, _ = replayed("ncs29001-pico", f"0 on; 2s inject {fault}; 9s end", edited)
    result = whole.as_json()
    assert difference in result["difference"]["summary"]
    assert result["difference"]["t"] == pytest.approx(at_s, abs=0.5)
    assert max(event["t"] for event in result["events"]) <= result["difference"]["t"]
    assert not result["agrees"]


def test_a_corrected_divider_rescales_what_was_recorded():
    edited = variant("bd9470a-pico", 'r_ovp_top = "154k"', 'r_ovp_top = "170k4"')
    rig, whole, _ = replayed("bd9470a-pico", "0 on; 2s inject led-open; 5s end", edited)
    (event,) = (event for event in whole.as_json()["events"] if "cause" in event)
    assert event["vout_peak"] == pytest.approx(
        rig.records[0]["vout_peak"] * 1.1, rel=0.01
    )


def test_taking_a_tap_out_shows_what_it_was_worth():
    edited = without_taps("bd9486f-pico", "isense")
    rig, whole, _ = replayed(
        "bd9486f-pico", "0 on 80%; 2s inject tap-open; 3s end", edited
    )
    assert rig.records[0]["suspects"] == ["tap-open"]
    assert whole.as_json()["verdicts"][0]["suspects"] == ["output-short", "tap-open"]


@pytest.mark.parametrize("number", range(300, 304))
def test_each_retry_that_narrows_the_list_keeps_a_clip_of_its_own(number):
    board = proposed_board(number)
    rig, _, log = replayed(board, "0 on 60%; 4s inject rt-short; 70s end", rough=True)
    record = log_with_clips(rig)[-1]
    assert record["recordings"][-1]["suspects"] == record["suspects"]
    assert log.agrees


def test_clips_outlive_a_power_cut_and_take_a_bounded_space():
    rig = Rig("bd9486f-pico").play("0 on 80%; 2s end")
    for _ in range(45):
        rig.inject("led-short", 1, 2)
        rig.run(0.3)
        rig.repair()
        rig.run(2)
        rig.bl.clear()
        rig.sleep(100)
        rig.run(2)
    rig.reset("power")
    log = log_with_clips(rig)
    assert log[-1]["number"] >= 45 > len(log) >= 10
    assert all(record["recordings"] for record in log)
    assert all(len(rig.filesystem.files[CLIPS + end]) <= 65536 for end in ("", ".old"))
