"""The lock and the request on real littlefs, when the user's files have filled it."""

import pytest
from rigs.built import as_built

FILL = """
import os
def fill(prefix, length, most):
    first = len(os.listdir("/"))
    try:
        for number in range(first, first + most):
            with open("/%s%d" % (prefix, number), "wb") as file:
                file.write(bytes(length))
    except OSError:
        return "no room"
def leave(blocks):
    total, free = os.statvfs("/")[2:4]
    with open("/big%d" % len(os.listdir("/")), "wb") as file:
        for _ in range(free - blocks if free < total else 0):
            file.write(bytes(4088))
"""
SAVE_OFTEN = """
saver, part = bl._supervisor.store, {"locked": True, "also": ["too long"] * 60}
saver._owners.append(lambda: part)
for part["retries"] in range(100):
    saver.save_now()
    saver.flush()
"""
VITAL_FILES = {"backlight-data/vital", "backlight-data.vital"}

both_ports = pytest.mark.parametrize("name", ["bd9486f-pico", "bd9486f-esp32"])


def fill_flash(rig):
    with rig.instant_flash():
        rig.execute(f"{FILL}\nleave(0)")
        assert rig.evaluate("fill('b', 4000, 20)") == "no room"


def after_a_power_cut(rig):
    rig.run(0.5)
    rig.reset("power")
    rig.run(0.6)
    status = rig.status()
    return status["state"], status["brightness"]


def ground_the_string(rig):
    rig.run_to("on")
    rig.inject("led-to-ground")
    rig.run_to("locked", within_s=10)
    rig.repair()


@both_ports
def test_a_full_flash_keeps_the_lock_and_the_request(lockstep, name):
    rig = lockstep(name)
    rig.execute("bl.on(60)")
    rig.run_to("on")
    rig.execute("bl.calibrate()")
    while rig.status()["calibration"] == "running":
        rig.run(1)
    rig.run(1)
    fill_flash(rig)
    ground_the_string(rig)
    assert after_a_power_cut(rig) == ("locked", 60)
    assert rig.is_dark()
    assert "The flash is full" in rig.status()["summary"]

    fill_flash(rig)
    rig.execute("bl.clear(); bl.on(35)")
    assert after_a_power_cut(rig)[1] == 35
    assert rig.run_to("on")["calibration"] == "done"
    rig.execute("bl.off()")
    assert after_a_power_cut(rig) == ("off", 35)


@both_ports
def test_a_flash_filled_before_the_first_write_keeps_them_too(lockstep, name):
    rig = lockstep(name)
    rig.mcu.dispatch = lambda source: None  # no tick, and so no write of ours
    fill_flash(rig)
    rig.reset("power")
    rig.execute("bl.on(60)")
    ground_the_string(rig)
    assert after_a_power_cut(rig) == ("locked", 60)
    assert "backlight-data" not in rig.evaluate("__import__('os').listdir('/')")

    rig.execute("import os; [os.remove(n) for n in os.listdir() if n[:3] == 'big']")
    rig.execute("bl.clear(); bl.off()")
    assert after_a_power_cut(rig) == ("off", 60)
    assert not VITAL_FILES & set(rig.files())


@both_ports
def test_a_full_flash_takes_save_after_save(lockstep, name):
    """100 saves of about 110 bytes fill the directory's 4 KB twice or more."""
    rig = lockstep(name)
    rig.run(0.5)
    fill_flash(rig)
    with rig.instant_flash():
        assert rig.evaluate("fill('a', 120, 99)") == "no room"  # nor in the root
        rig.execute(as_built(SAVE_OFTEN))
    rig.reset("power")
    assert (rig.status()["state"], rig.status()["retries"]) == ("locked", 99)


@both_ports
def test_the_status_says_that_the_flash_is_full_before_a_write_fails(lockstep, name):
    rig = lockstep(name)
    rig.run(0.5)
    assert "full" not in rig.status()["summary"]
    with rig.instant_flash():
        rig.execute(f"{FILL}\nleave(6)")
    rig.run(5.5)
    status = rig.status()
    assert "The flash is full" in status["summary"]
    assert status["log_error"] is None
