"""The flight recorder. Power cuts on real littlefs are in tests/micropython."""

import errno
import json
import zlib
from pathlib import Path
from zlib import crc32

import pytest
from backlight_host.report.advice import for_status
from rigs.simulated import Rig, simulate

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"
LOG, OLD_LOG, STATE = (
    "/backlight-data/log",
    "/backlight-data/log.old",
    "/backlight-data/state",
)


def report(rig, cause):
    """Files a warning as the supervisor would, with a trace of the usual length."""
    trace = [(n, 40_000, 480) for n in range(14)]
    rig.supervisor.faults.file({"suspects": [cause], "outcome": "none", "trace": trace})
    rig.run(0.15)


def test_a_record_tells_the_whole_story():
    rig = simulate("bd9486f-pico", "0 on 80%; 4s reboot; 7s inject led-open; 8s end")
    (record,) = rig.bl.log(trace=True)
    assert (record["boot"], record["uptime"]) == (2, 3)
    assert record["hours_lit"] == pytest.approx(3 / 3600, abs=0.001)
    assert (record["cause"], record["suspects"]) == ("led-open", ["led-open"])
    assert (record["brightness"], record["outcome"]) == (80, "retry")
    assert record["state"] == "on"
    assert record["vout_peak"] == pytest.approx(48, rel=0.02)
    before = [point for point in record["trace"] if point[0] < 0]
    assert len(before) == 6
    for _, volts, amps in before[:-1]:  # the sign shows at the end of the last
        assert 35 < volts < 40
        assert amps == pytest.approx(0.483 * 0.567, rel=0.05)  # L* 80 is 56.7 % light
    assert max(volts for _, volts, _ in record["trace"]) > 47


def test_each_line_carries_a_version_and_its_own_crc_32():
    rig = simulate("bd9470a-pico", "0 on; 1s inject led-open; 3s end")
    for path in (LOG, STATE):
        checksum, text = rig.filesystem.files[path].strip().split(b" ", 1)
        assert int(checksum, 16) == crc32(text)
        assert json.loads(text)["v"] == 1


def test_size_is_bounded_and_totals_outlive_old_records():
    rig = Rig("sc442-pico")
    for _ in range(40):
        report(rig, "overvoltage")
        report(rig, "vsync-lost")
        rig.sleep(120)
    rig.reset("power")
    numbers = [record["number"] for record in rig.bl.log()]
    assert numbers == list(range(81 - len(numbers), 81))
    assert 14 <= len(numbers) < 40
    assert rig.bl.status()["totals"] == {"overvoltage": 40, "vsync-lost": 40}
    assert sum(map(len, rig.filesystem.files.values())) < 20_000


def file(rig, *suspects, outcome="resumed", **more):
    """Files a record of about 1 KB, so that a log is retired after eight."""
    record = {"suspects": list(suspects), "outcome": outcome, "pad": "x" * 700}
    rig.supervisor.faults.file(record | more)


def save(rig):
    """Without the wait for the write budget."""
    rig.supervisor.store.advance(120_000, False)
    rig.run(0.5)


def test_a_fault_with_its_count_clip_and_date_outlives_warnings_and_supply_cuts():
    rig = Rig("sc442-pico")
    file(rig, "stall", outcome="none")
    for _ in range(3):
        file(rig, "led-open", clip={"frames": "open"})
    rig.bl._set_time(1_800_000_000)
    save(rig)
    rig.reset("power")
    for _ in range(40):
        file(rig, "undervoltage", clip={"frames": "x" * 4000})
        file(rig, "vsync-lost", outcome="none")
        file(rig, "vsync-lost", outcome="none")
        save(rig)
    rig.reset("power")
    fault, *minor = rig.bl.log()
    assert (fault["number"], fault["cause"], fault["count"]) == (2, "led-open", 3)
    assert fault["time"] == "2027-01-15T08:00:00Z"
    assert [clip["frames"] for clip in rig.bl._clips() if clip["n"] == 2] == ["open"]
    assert 8 <= len(minor) <= 16
    assert minor[-1]["number"] == 82


def test_faults_and_minor_records_are_read_in_the_order_that_they_came():
    rig = Rig("sc442-pico")
    causes = ["undervoltage", "led-open", "led-short", "undervoltage", "led-open"]
    for cause in causes:
        file(rig, cause)
        save(rig)
    del rig.filesystem.files[STATE]
    rig.reset("power")
    file(rig, "stall", outcome="none")
    assert [record["cause"] for record in rig.bl.log()] == [*causes, "stall"]
    assert rig.bl.log()[-1]["number"] == 6


def test_warnings_that_wait_to_be_written_leave_a_place_for_a_fault():
    rig = Rig("sc442-pico")
    for cause in ("stall", "vsync-lost") * 6:
        file(rig, cause, outcome="none")
    file(rig, "led-open")
    assert [record["number"] for record in rig.bl.log()] == [1, 2, 3, 4, 13]


def test_a_supply_cut_that_proves_to_be_a_fault_stays_one_record_and_lasts():
    rig = Rig("sc442-pico")
    file(rig, "undervoltage", "switch-short", outcome="wait", narrows=False)
    file(rig, "switch-short", outcome="wait", narrows=True)
    save(rig)
    assert [(r["number"], r["cause"]) for r in rig.bl.log()] == [(1, "switch-short")]
    for cause in ("stall", "vsync-lost") * 10:
        file(rig, cause, outcome="none")
        save(rig)
    first, second, *_ = rig.bl.log()
    assert (first["number"], first["cause"]) == (1, "switch-short")
    assert second["number"] > 2


def test_the_counts_in_a_log_from_before_minor_files_outlive_new_warnings():
    rig = Rig("bd9470a-pico")
    for name in ("backlight-data/log", "backlight-data/state"):
        rig.filesystem.files[f"/{name}"] = (SAMPLES / name).read_bytes()
    rig.reset("power")
    for cause in ("stall", "stall", "vsync-lost") * 40:
        file(rig, cause, outcome="none")
    assert [record["count"] for record in rig.bl.log()[:4]] == [2, 1, 1, 1]


def test_a_storm_of_different_faults_costs_one_write_a_minute():
    rig = Rig("sc442-pico")
    for _ in range(30):
        report(rig, "overvoltage")
        report(rig, "vsync-lost")
    rig.filesystem.commits = 0
    for _ in range(20):
        report(rig, "overvoltage")
        report(rig, "vsync-lost")
    assert rig.filesystem.commits == 0
    rig.sleep(60)
    assert 0 < rig.filesystem.commits <= 2 + 8 + 1  # the state, 8 records, a rotation
    assert sum(rig.bl.status()["totals"].values()) == 100


def test_a_program_that_changes_the_level_for_ever_costs_one_write_a_minute():
    rig = Rig("sc442-pico")
    rig.bl.on()
    for step in range(600):
        rig.bl.brightness(20 + step % 50)
        rig.sleep(1)
    assert rig.filesystem.commits / 2 <= 20 + 10  # a write, and a rename


def test_an_idle_board_writes_nothing_and_a_lit_one_four_times_an_hour():
    rig = simulate("sc442-pico", "1s end")
    commits = rig.filesystem.commits
    rig.sleep(1000)
    assert rig.filesystem.commits == commits
    rig.bl.on()
    rig.run(1)
    commits = rig.filesystem.commits
    rig.sleep(1850)
    assert (rig.filesystem.commits - commits) / 2 == 2


def test_repeats_and_their_count_outlive_a_reboot():
    rig = Rig("sc442-pico")
    for _ in range(5):
        report(rig, "vsync-lost")
    rig.sleep(61)
    rig.reset("power")
    report(rig, "vsync-lost")
    assert [record["count"] for record in rig.bl.log()] == [6]


@pytest.mark.parametrize("failure", [errno.ENOSPC, errno.EIO])
def test_a_full_or_failing_flash_never_stops_supervision(failure):
    rig = Rig("bd9470a-pico")
    rig.filesystem.failure = failure
    rig.play("0 on; 1s inject led-open; 3s inject output-short; 4s end")
    assert (rig.state, len(rig.bl.log())) == ("locked", 2)
    assert "cannot be written" in for_status(rig.bl.status()).in_one_line()
    rig.filesystem.failure = None
    rig.sleep(61)
    rig.reset("power")
    assert (rig.state, len(rig.bl.log())) == ("locked", 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b"1", b"2"),
        lambda data: bytes(range(256)) * 4,
        None,
    ],
    ids=["empty", "torn", "changed", "noise", "missing"],
)
@pytest.mark.parametrize("path", [LOG, STATE])
def test_a_damaged_file_never_stops_a_safe_boot(path, damage):
    rig = simulate("bd9470a-pico", "0 on; 1s inject led-open; 3s repair; 4s end")
    files = rig.filesystem.files
    data = files.pop(path)
    if damage:
        files[path] = damage(data)
    rig.reset("power")
    rig.run(2)
    assert rig.state == ("on" if path == LOG else "off")
    report(rig, "vsync-lost")
    rig.reset("power")
    assert [r["number"] for r in rig.bl.log()] == ([2] if path == LOG else [1, 2])


def test_what_version_1_stored_still_opens_whole():
    rig = Rig("bd9470a-pico")
    for name in ("backlight.json", "backlight-data/log", "backlight-data/state"):
        rig.filesystem.files[f"/{name}"] = (SAMPLES / name).read_bytes()
    rig.reset("power")
    rig.run(1)
    status = rig.bl.status()
    assert (status["state"], status["cause"]) == ("locked", "output-short")
    assert (status["brightness"], status["boot"]) == (37.5, 2)
    assert status["totals"] == {"undervoltage": 2, "led-open": 2, "output-short": 1}
    log = rig.bl.log(trace=True)
    assert [(r["cause"], r["count"], r["strings"]) for r in log] == [
        ("undervoltage", 2, []),
        ("led-open", 1, []),
        ("led-open", 1, [3]),
        ("output-short", 1, []),
    ]
    assert log[1]["vout_peak"] == pytest.approx(48, rel=0.02)
    assert len(log[1]["trace"]) > 8
    rig.play("1.2s clear; 2s end")
    assert rig.state == "on"


@pytest.mark.parametrize(
    ("before", "after", "count"),
    [(b"", b"\r\n", 1), (b"\n1f", b"", 1), (b"\n12345678", b"\n", 1), (b"", b"x", 0)],
)
def test_a_line_is_read_whatever_is_torn_beside_it_but_not_within(before, after, count):
    rig, text = Rig("sc442-pico"), b'{"v":1,"n":7}'
    rig.filesystem.files["/f"] = before + b"\n%08x " % zlib.crc32(text) + text + after
    assert list(rig.firmware("store.reading").read("/f")) == [{"v": 1, "n": 7}] * count
