"""The compiled firmware on real MicroPython, against the simulator."""

import subprocess
import tomllib
from pathlib import Path

import mpy_cross
import pytest
from backlight_host import bundled
from backlight_host.device.build import (
    compile_module,
    compiled_library,
    library_sources,
)
from backlight_host.device.pack import is_native
from backlight_host.serve.bench import DeviceException

EACH_CHIP_AND_PORT = [
    f"{chip}-{mcu}"
    for chip in ("bd9470a", "bd9486f", "ncs29001", "sc442")
    for mcu in ("pico", "esp32")
]


def test_every_firmware_file_compiles():
    sources = [Path("boot.py"), Path("manifest.py"), *library_sources()]
    assert len(sources) == len(list(bundled.FIRMWARE.rglob("*.py")))
    texts = [(bundled.FIRMWARE / source).read_text("utf-8") for source in sources]
    plain = [text for text in texts if not is_native(text)]
    assert {compile_module("module", text)[:2] for text in plain} == {b"M\x06"}


def test_the_manifest_names_the_package_and_the_projects_version():
    said = {}
    calls = {
        "metadata": said.update,
        "package": lambda name, **_: said.update(package=name),
    }
    exec((bundled.FIRMWARE / "manifest.py").read_text("utf-8"), calls)
    project = tomllib.loads(
        (bundled.FIRMWARE.parent / "pyproject.toml").read_text("utf-8")
    )
    assert (bundled.FIRMWARE / said["package"] / "__init__.py").is_file()
    assert said["version"] == project["project"]["version"]


@pytest.mark.parametrize("cpu", ["armv6m", "xtensawin"])
def test_the_native_module_compiles_for_each_cpu(cpu, tmp_path):
    (text,) = (t for name, t in compiled_library().items() if name.endswith(".py"))
    (tmp_path / "burst.py").write_bytes(text)
    command = [mpy_cross.mpy_cross, f"-march={cpu}", tmp_path / "burst.py"]
    assert subprocess.run(command).returncode == 0


@pytest.mark.parametrize("name", [*EACH_CHIP_AND_PORT, "bd9486f-esp32s3"])
def test_start_fade_fault_and_stop_break_no_rule(lockstep, name):
    rig = lockstep(name)
    rig.execute("bl.on(30)")
    rig.run_to("on")
    assert rig.circuit.lit == list(range(1, rig.board.leds.strings + 1))

    rig.execute("bl.brightness(80, fade_ms=200)")
    dim_duty = rig.harness.outputs["pwm"].duty(rig.mcu.now_ns)
    dim_v = rig.circuit.analog_volts
    rig.run(0.6)
    bright_duty = rig.harness.outputs["pwm"].duty(rig.mcu.now_ns)
    assert bright_duty > 2 * dim_duty or rig.circuit.analog_volts > 1.5 * dim_v
    assert rig.log() == []

    rig.inject("led-open")
    deadline_s = rig.now_s + 5
    while not rig.status()["cause"] and rig.now_s < deadline_s:
        rig.run(0.1)
    assert "led-open" in rig.status()["suspects"]

    rig.execute("bl.off()")
    rig.run_to("off")
    assert rig.is_dark()
    assert "led-open" in rig.log()[0]["suspects"]
    assert b"Traceback" not in rig.printed
    assert rig.finish() == []


def test_status_and_log_print_as_json_whatever_the_board_is_called(lockstep):
    name = "Zoë's 55\" \\ 電視"
    rig = lockstep(lockstep("bd9470a-pico").board.model_copy(update={"name": name}))
    assert rig.log() == []
    assert rig.status()["board"] == name


@pytest.mark.parametrize("name", ["bd9470a-pico", "bd9470a-esp32"])
def test_level_outlives_a_soft_reset_a_moment_after_it_was_set(lockstep, name):
    rig = lockstep(name)
    rig.execute("bl.on(33.3)")
    rig.reset("soft")
    assert rig.run_to("on")["brightness"] == 33.3
    assert rig.finish() == []


def test_wrong_argument_says_what_is_allowed(lockstep):
    with pytest.raises(DeviceException, match="ValueError: .* from 0 to 100"):
        lockstep("bd9470a-pico").execute("bl.on(101)")


def test_rig_holds_callbacks_to_a_locked_heap_but_not_its_own_link(lockstep):
    rig = lockstep("bd9470a-pico", {})
    printed = rig.execute("""
import machine, micropython, time
seen = [0, 0]
def tick(_):
    seen[0] = time.ticks_ms()
    try:
        bytearray(8)
    except MemoryError:
        seen[1] += 1
machine.Timer(-1).init(period=10, callback=tick)
micropython.heap_lock()
time.sleep_ms(35)
micropython.heap_unlock()
time.sleep_ms(20)
print(seen)
""")
    assert printed == "[50, 3]\n"


@pytest.mark.parametrize("call", ["help", "calibration", "locate", "calibrate"])
def test_a_call_lets_go_of_the_modules_that_only_it_needs(lockstep, call):
    rig = lockstep("bd9470a-pico")
    rig.execute("import sys; bl.status()")
    before = rig.evaluate("sorted(sys.modules)")
    rig.execute(f"bl.{call}()")
    assert rig.evaluate("sorted(sys.modules)") == before
