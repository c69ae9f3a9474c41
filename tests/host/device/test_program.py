"""The commands beside a user's `main.py`, through a real port."""

import json

import pytest
from backlight_host.board import load_board
from backlight_host.design.free_pins import free_pins

COUNTER = """
import time
from backlight import bl as light
bl = map = range = None
starts = globals().get("starts", 0) + 1
light.on(10)
while True:
    time.sleep_ms(100)
    print("mine", end="")
    light.brightness(light.brightness() % 90 + 1)
"""


@pytest.fixture
def running(serve, tmp_path):
    def start(program):
        served = serve("sc442-pico")
        (tmp_path / "main.py").write_text(program)
        served.mpremote("resume", "cp", str(tmp_path / "main.py"), ":", "+", "reset")
        served.expect("reset", "hard")
        return served

    return start


def test_a_command_says_that_it_stopped_the_program_and_can_start_it_again(
    backlight, running
):
    served = running(COUNTER)
    served.expect("lit", "1, 2")
    first, second = (backlight("status", "--port", served.port) for _ in range(2))
    assert (first.status, "Stopped main.py" in first.err, second.err) == (0, True, "")
    assert "Started main.py" in backlight("log", "--restart", "--port", served.port).err
    last = backlight("status", "--json", "--port", served.port)
    assert "Stopped main.py" in last.err
    assert served.mpremote("resume", "eval", "starts").strip() == "2"
    served.stop()
    assert sum("reset" in line for line in served.lines) == 1


def test_monitor_watches_while_the_program_runs_and_leaves_it_running(
    backlight, running
):
    served = running(COUNTER)
    outcome = backlight(
        "monitor", "--restart", "--json", "--count", 5, "--port", served.port
    )
    levels = [reading["brightness"] for reading in json.loads(outcome.out)]
    assert (outcome.status, levels == sorted(levels), levels[-1] > levels[0]) == (
        0,
        True,
        True,
    )
    assert "Stopped main.py" in backlight("status", "--port", served.port).err


def test_monitor_goes_on_when_the_program_ends(backlight, running):
    served = running("pass")
    outcome = backlight("monitor", "--restart", "--count", 2, "--port", served.port)
    assert (outcome.status, outcome.out.count("off")) >= (0, 2)
    assert ("has ended" in outcome.err, "Stopped" in outcome.err) == (True, False)


def test_monitor_leaves_a_program_running_that_it_cannot_watch(backlight, running):
    served = running(
        "import micropython, time\nmicropython.heap_lock()\n"
        "while True: time.sleep_us(0)"
    )
    outcome = backlight("monitor", "--restart", "--port", served.port)
    assert (outcome.status, "heap may be full" in outcome.err) == (1, True)
    assert "Stopped main.py" in backlight("status", "--port", served.port).err


def test_with_the_heap_full_the_commands_say_so(backlight, running):
    served = running(
        "from backlight import bl\n"
        "def status(): return bytearray(1 << 28)\nbl.status = status"
    )
    outcome = backlight("status", "--port", served.port)
    assert (outcome.status, "heap is full" in outcome.err) == (1, True)
    assert "flash" not in outcome.err


def test_check_lists_the_pins_that_are_free(backlight):
    free = json.loads(backlight("check", "bd9470a-pico", "--json").out)["free_pins"]
    assert free == {
        "gpios": [0, 1, 3, 5, 7, 9, 11, 13, 16, 18, 19, 20, 21, 22, 27, 28],
        "adc": [27, 28],
        "no_pwm": [3, 5, 7, 9, 11, 13, 18, 19, 20, 21, 22, 27, 28],
        "taken_defaults": ["I2C(0)", "I2C(1)", "SPI(1)", "UART(1)"],
        "led_shares_pwm": True,
    }
    shown = backlight("check", "bd9470a-pico").out
    assert "free for your program: 0, 1, 3," in shown
    assert "note: GP15 (pins.enable) is let go for 1 ms" in shown


@pytest.mark.parametrize(
    ("mcu", "taken"), [("rp2040", []), ("esp32s3", []), ("esp32", ["I2C(1)", "SPI(1)"])]
)
def test_new_keeps_clear_of_the_default_pins_while_it_can(
    backlight, tmp_path, mcu, taken
):
    for strings, expected in ((4, []), (6, taken)):
        path = tmp_path / f"{strings}.toml"
        request = f"BD9470A --vin 24V --per-string 12 --current 100mA --mcu {mcu}"
        assert (
            backlight("new", *request.split(), "--strings", strings, "-o", path).status
            == 0
        )
        free = free_pins(load_board(path))
        assert "GP15" not in backlight("check", path).out
        assert (free.taken_defaults, free.led_shares_pwm) == (expected, False)
