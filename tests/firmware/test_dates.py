"""Records are dated from the time that a host tells the board."""

import errno
from datetime import UTC, datetime, timedelta
from pathlib import Path

from rigs.simulated import Rig

SAMPLE = Path(__file__).parents[1] / "samples" / "v1-dated"
NOON = datetime(2027, 3, 14, 12, tzinfo=UTC)


def tell(rig, moment):
    rig.bl._set_time(int(moment.timestamp()))
    rig.run(0.25)


def warn(rig, cause):
    rig.supervisor.faults.file({"suspects": [cause], "outcome": "none"})
    rig.run(0.25)


def times(rig):
    return [record["time"] for record in rig.bl.log()]


def booted():
    """Clear of the instant at which the uptime moves on."""
    rig = Rig("sc442-pico")
    rig.run(0.2)
    return rig


def test_records_from_before_and_after_the_telling_keep_their_time_through_a_cut():
    rig = booted()
    warn(rig, "stall")
    rig.sleep(90)
    tell(rig, NOON)
    rig.sleep(30)
    warn(rig, "vsync-lost")
    rig.reset("power")
    assert times(rig) == ["2027-03-14T11:58:30Z", "2027-03-14T12:00:30Z"]


def test_a_boot_that_is_never_told_the_time_borrows_none():
    rig = booted()
    warn(rig, "stall")
    rig.reset("power")
    tell(rig, NOON)
    warn(rig, "vsync-lost")
    rig.reset("soft")
    warn(rig, "stall")
    assert times(rig) == [None, "2027-03-14T12:00:00Z", None]


def test_telling_the_time_writes_only_to_date_earlier_records_and_only_once():
    def writes_for_ten_tellings():
        before = rig.filesystem.commits
        for _ in range(10):
            tell(rig, NOON)
        return rig.filesystem.commits - before

    rig = booted()
    rig.run(3)  # a new board saves its first state
    assert writes_for_ten_tellings() == 0
    warn(rig, "stall")
    assert writes_for_ten_tellings() == 0
    rig.reset("power")
    warn(rig, "vsync-lost")
    assert writes_for_ten_tellings() == 3  # the state, its renaming, and the date
    assert writes_for_ten_tellings() == 0


def test_the_newest_telling_dates_what_follows_and_moves_no_earlier_record():
    rig = booted()
    tell(rig, NOON)
    warn(rig, "stall")
    tell(rig, NOON + timedelta(hours=1))
    warn(rig, "vsync-lost")
    assert [time[11:16] for time in times(rig)] == ["12:00", "13:00"]


def test_a_date_that_cannot_be_written_is_shown_and_is_written_later():
    rig = booted()
    warn(rig, "stall")
    rig.filesystem.failure = errno.ENOSPC
    tell(rig, NOON)
    assert times(rig) == ["2027-03-14T12:00:00Z"]
    rig.filesystem.failure = None
    rig.sleep(61)
    rig.reset("power")
    assert times(rig) == ["2027-03-14T12:00:00Z"]


def test_dates_last_as_long_as_their_records_and_do_not_pile_up():
    rig, trace = booted(), [(n, 40_000, 480) for n in range(60)]
    for day in range(1, 25):
        cause = ("stall", "vsync-lost")[day % 2]
        rig.supervisor.store.advance(180_000, False)  # which earns the day's writes
        rig.supervisor.faults.file(
            {"suspects": [cause], "outcome": "none", "trace": trace}
        )
        rig.run(0.25)
        tell(rig, NOON.replace(day=day))
        rig.reset("power")
    log = rig.bl.log()
    assert 1 < log[0]["number"] < 20
    assert [int(r["time"][8:10]) for r in log] == [r["number"] for r in log]
    files = rig.filesystem.files
    stored = b"".join(files[f"/backlight-data/minor-dates{e}"] for e in (".old", ""))
    assert stored.count(b"\n") == len(log)


def test_the_calendar_is_right_on_every_day_of_the_century():
    utc_text = Rig("sc442-pico").firmware("report.log").utc_text
    moment = datetime(2000, 1, 1, tzinfo=UTC)
    while moment.year < 2100:
        assert utc_text(int(moment.timestamp())) == f"{moment:%Y-%m-%dT%H:%M:%SZ}"
        moment += timedelta(seconds=86_393)


def test_the_sample_of_a_dated_log_still_opens():
    rig = Rig("bd9486f-pico")
    for path in (SAMPLE / "backlight-data").iterdir():
        rig.filesystem.files[f"/backlight-data/{path.name}"] = path.read_bytes()
    rig.reset("power")
    assert times(rig) == [None, "2026-12-31T23:59:56Z", "2027-01-01T00:00:04Z"]
