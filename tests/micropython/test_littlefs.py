"""The journal on real littlefs, with each port's geometry."""

import json
import subprocess
from pathlib import Path

import pytest
from backlight_host.serve.bench import PROGRAM_BYTES
from rigs.built import as_built
from rigs.lockstep import micropython_or_skip

BLOCK_BYTES = 4096
FILL_FLASH = """
import os
with open("/big", "wb") as file:
    for _ in range(os.statvfs("/")[3] - 8):
        file.write(bytes(4000))
try:
    for number in range(99):
        with open("/small%d" % number, "wb") as file:
            file.write(bytes(4000))
except OSError:
    pass
"""

both_ports = pytest.mark.parametrize("name", ["bd9470a-pico", "bd9470a-esp32"])


def lose_a_string(rig):
    rig.execute("bl.on(60)")
    rig.run_to("on")
    rig.run(0.4)
    rig.inject("led-open", 3)
    rig.run_to("degraded")
    rig.run(0.3)


def cut_power_everywhere(rig, image_path):
    lose_a_string(rig)
    files = "__import__('backlight.core').core"
    record = rig.evaluate(f"next({files}.read('/backlight-data/log'))")
    del record["n"]
    script = image_path.with_name("power_cuts.py")
    script.write_text(as_built(Path(__file__).with_name(script.name).read_text()))
    arguments = (image_path, str(PROGRAM_BYTES[rig.mcu.platform]))
    result = subprocess.run(
        [micropython_or_skip(), "-X", "heapsize=16M", script, *arguments],
        input=json.dumps(record),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr + result.stdout[-500:]
    *outcomes, counts = map(json.loads, result.stdout.splitlines())
    return outcomes, counts


@both_ports
def test_power_cut_at_any_write_loses_no_record_and_no_lock(lockstep, tmp_path, name):
    rig = lockstep(name)
    factory = rig.flash_image()
    (tmp_path / "image").write_bytes(factory)
    outcomes, counts = cut_power_everywhere(rig, tmp_path / "image")
    assert counts["rotated"]
    assert counts["recovery_cuts"] > 10 * counts["cuts"] > 500
    assert {outcome["locked"] for outcome in outcomes} == {False, True}

    for outcome in outcomes:
        image = bytearray(factory)
        for block, content in outcome["blocks"].items():
            start = int(block) * BLOCK_BYTES
            image[start : start + BLOCK_BYTES] = bytes.fromhex(content)
        with lockstep(name, bytes(image)) as booted:
            assert booted.is_dark()
            booted.run(0.2)
            assert (booted.status()["state"] == "locked") == outcome["locked"]
            assert booted.is_dark() or not outcome["locked"]
            assert [record["number"] for record in booted.log()] == outcome["records"]
            assert booted.finish() == []


@both_ports
def test_full_flash_stops_neither_supervision_nor_the_next_boot(lockstep, name):
    rig = lockstep(name)
    with rig.instant_flash():
        rig.execute(FILL_FLASH)
    lose_a_string(rig)
    status = rig.status()
    assert "28" in status["log_error"] or "ENOSPC" in status["log_error"]
    assert rig.circuit.lit == [1, 2, 4, 5, 6]
    assert [record["cause"] for record in rig.log()] == ["led-open"]

    rig.reset("soft")
    rig.repair()
    rig.run_to("on")
    assert rig.finish() == []
