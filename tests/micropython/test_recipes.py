"""The manual's recipes, as they are printed, on real MicroPython."""

import re
from pathlib import Path

import pytest
from backlight_host.serve.bench import DeviceException
from backlight_host.serve.process import Interrupted
from backlight_host.sim.signals import HIGH, LOW

PAGE = (Path(__file__).parents[2] / "docs/your-program.md").read_text("utf-8")
RECIPES = dict(re.findall(r"(?ms)^```python (\w+)\n(.*?)^```", PAGE))


def run_recipe(rig, name, script):
    """`script` is a generator. It yields how long to wait, while the recipe runs."""
    due_s = 0

    def sleep_us(length_us):
        nonlocal due_s
        rig.mcu.sleep_us(length_us)
        if rig.now_s >= due_s:
            wait_s = next(script, None)
            if wait_s is None:
                raise Interrupted
            due_s = rig.now_s + wait_s

    rig.sleep_us = sleep_us
    with pytest.raises(DeviceException, match="KeyboardInterrupt"):
        rig.execute(RECIPES[name])
    assert (rig.log(), rig.finish()) == ([], [])


def lightness(rig):
    """CIE 1931, from the duty on the pin."""
    duty = rig.harness.outputs["pwm"].duty(rig.mcu.now_ns)
    return pytest.approx(116 * duty ** (1 / 3) - 16, abs=2.5)


@pytest.fixture
def rig(lockstep):
    rig = lockstep("bd9470a-pico")
    rig.harness.user_inputs.update({20: HIGH, 21: HIGH})
    return rig


def test_there_is_a_test_for_each():
    assert set(RECIPES) == {"knob", "buttons", "sensor", "uart"}


def test_a_knob(rig):
    def script():
        for volts, percent in ((1.65, 50), (3.3, 100), (0.99, 30)):
            rig.harness.volts[28] = volts
            yield 0.8
            assert lightness(rig) == percent

    run_recipe(rig, "knob", script())


def test_two_buttons(rig):
    def press(gpio, seconds):
        rig.harness.user_inputs[gpio] = LOW
        yield seconds
        rig.harness.user_inputs[gpio] = HIGH
        yield 0.8

    def script():
        yield from press(20, 0.1)
        assert lightness(rig) == 55
        yield from press(20, 2)
        assert lightness(rig) == 100
        yield from press(21, 4)
        yield 1
        assert rig.is_dark()

    run_recipe(rig, "buttons", script())


def test_a_light_sensor(rig):
    volts, inputs = rig.harness.volts, rig.harness.user_inputs
    volts[28] = 1.65

    def press():
        inputs[20] = LOW
        yield 0.2
        inputs[20] = HIGH
        yield 1.5

    def script():
        yield 2
        assert lightness(rig) == 54.5
        before, volts[28] = rig.harness.outputs["pwm"], 1.85  # 6 points more
        yield 2
        assert rig.harness.outputs["pwm"] is before
        yield from press()
        volts[28] = 0.66
        yield 4
        assert lightness(rig) == 100
        yield from press()
        assert lightness(rig) == 27.8

    run_recipe(rig, "sensor", script())


def test_commands_over_a_uart(rig):
    def script():
        for piece in ("on\nlev", "el 40\r\n", "level 400\n\nsing\n"):
            rig.mcu.uart_input += piece
            yield 0.6
        assert lightness(rig) == 40

    run_recipe(rig, "uart", script())
    assert sorted(rig.mcu.uart_output.splitlines()) == [
        *["error"] * 3,
        *["off None", "ok", "ok", "on None", "starting None"],
    ]
