"""A user's program that takes a pin, a counter or the clock."""

import pytest
from backlight_host.sim.interpreter import Pace
from rigs.simulated import Rig, simulate, with_pins

SYNCED = with_pins("sc442-pico", sync=20)


def run_code(rig, code):
    rig.set_emergency(True)  # what the user's code does to the pins is not ours
    rig.interpreter.execute(f"from machine import *\n{code}")


THEFTS = [
    ("bd9470a-pico", "PWM(Pin(3), freq=20_000, duty_u16=100)", "GP2"),
    ("bd9470a-pico", "PWM(Pin(28), freq=50, duty_u16=100)", "GP12"),
    ("bd9470a-pico", "PWM(Pin(5), freq=120, duty_u16=100).deinit()", "GP4"),
    ("bd9470a-pico", "I2C(0)", "GP4"),
    ("bd9470a-pico", "Pin(8, Pin.OUT, value=1)", "GP8"),
    ("bd9470a-pico", "Pin(15, Pin.IN)", "GP15"),
    ("bd9470a-pico", "Pin(15).value(0)", "GP15"),
    ("bd9470a-pico", "Pin(14, Pin.OUT, value=1)", "GP14"),
    ("bd9470a-pico", "Pin(14, Pin.IN)", "GP14"),
    ("bd9470a-pico", "freq(200_000_000)", "the clock"),
    ("bd9470a-pico", "bl._supervisor.port.pwm.setters[2](65535)", "GP6"),
    ("bd9486f-pico", "PWM(Pin({analog} ^ 1), freq=1000, duty_u16=0)", "GP{analog}"),
    (SYNCED, "PWM(Pin(21), freq=1000, duty_u16=0)", "GP20"),
    ("bd9470a-esp32", "I2C(0)", "GPIO18"),
    ("bd9470a-esp32", "PWM(Pin(21), freq=1000, duty_u16=30000)", "GPIO21"),
    ("bd9470a-esp32", "freq(40_000_000)", "the clock"),
]


@pytest.mark.parametrize(("board", "code", "pin"), THEFTS, ids=[t[1] for t in THEFTS])
@pytest.mark.parametrize("at_s", [2, 2.23])
def test_it_is_noticed_within_a_second_named_and_taken_back(board, code, pin, at_s):
    rig = simulate(board, f"0 on 70%; {at_s - 0.1} end", record=True)
    healthy_a, analog = rig.mean_current(), rig.board.analog and rig.board.analog.pin
    run_code(rig, code.format(analog=analog))
    rig.run(0.6)
    (record,) = rig.bl.log()
    assert (record["cause"], record["pin"]) == ("pin-taken", pin.format(analog=analog))
    assert f"your program took a pin or clock ({record['pin']})" in record["summary"]
    assert rig.circuit.lit == []
    broken = len(rig.harness.auditor.violations)
    rig.set_emergency(False)
    rig.run(5)
    assert (rig.state, len(rig.bl.log()), len(rig.finish())) == ("on", 1, broken)
    assert rig.mean_current() == pytest.approx(healthy_a, rel=0.03)


@pytest.mark.parametrize(
    ("board", "code"),
    [
        ("bd9470a-pico", "PWM(Pin(16), freq=50, duty_u16=5000)"),
        ("bd9470a-pico", "Pin(3, Pin.OUT, value=1)"),
        ("bd9470a-pico", "Pin(15); ADC(Pin(26)).read_u16(); ADC(Pin(28))"),
        ("bd9470a-esp32", "freq(240_000_000); PWM(Pin(32), freq=50, duty_u16=1)"),
    ],
)
def test_a_program_that_keeps_to_its_own_pins_is_left_alone(board, code):
    rig = Rig(board, pace=Pace()).play("1s on 70%; 2s end")
    run_code(rig, code)
    rig.run(2)
    assert (rig.state, rig.records) == ("on", [])


def test_a_program_that_keeps_taking_a_pin_never_locks_the_panel():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    for _ in range(40):
        run_code(rig, "I2C(0)")
        rig.run(1)
    rig.run(35)
    assert (rig.state, "locked" in rig.states) == ("on", False)
    assert set(rig.causes) == {"pin-taken"}


@pytest.mark.parametrize("scenario", ["1s end", "0 on; 1s inject output-short; 2s end"])
def test_a_program_cannot_enable_a_chip_that_is_off_or_locked(scenario):
    rig = simulate("bd9470a-pico", scenario, record=True)
    state = rig.state
    run_code(rig, "Pin(15, Pin.OUT, value=1)")
    rig.run(0.6)
    assert rig.stops()[-1] - rig.starts()[-1] < 0.5
    assert (rig.state, rig.bl.log()[-1]["pin"]) == (state, "GP15")


def test_a_real_short_is_not_excused_by_a_pin_that_was_taken_with_it():
    rig = simulate("bd9470a-pico", "0 on; 2s end")
    run_code(rig, "Pin(14, Pin.OUT, value=0)")
    rig.play("2.001s inject output-short; 4s end")
    assert (rig.state, rig.causes) == ("locked", ["output-short", "pin-taken"])


def test_nor_is_any_trip_by_a_pin_that_could_not_have_set_it_off():
    rig = simulate(
        with_pins("bd9486f-pico", error=20), "0 on; 2s inject led-open; 2s end"
    )
    while rig.state == "on":
        rig.run(0.002)
    run_code(rig, "Pin(20, Pin.IN)")
    rig.run(0.9)
    assert ("led-open" in rig.records[0]["suspects"], rig.causes[1]) == (
        True,
        "pin-taken",
    )


def test_starts_that_a_program_keeps_cutting_short_are_dim():
    rig = simulate(
        "bd9470a-pico", "0 inject led-to-ground; 0 on 100%; 0.1s end", record=True
    )
    for _ in range(200):
        run_code(rig, "PWM(Pin(3), freq=2000, duty_u16=0)")
        rig.run(0.1)
    later = rig.duties("pwm2", after=rig.starts()[1])
    assert (len(rig.starts()) > 3, max(later) < 1 / 15) == (True, True)


@pytest.mark.parametrize("board", ["bd9470a-pico", "bd9486f-esp32"])
@pytest.mark.parametrize("call", [1, 2])
def test_a_start_that_runs_out_of_heap_is_not_blamed_on_the_program(board, call):
    rig, calls = Rig(board), []
    pwm_init = rig.mcu.pwm_init

    def failing(*arguments):
        pwm_init(*arguments)
        calls.append(arguments)
        if len(calls) >= call and rig.now_s < 2:
            raise MemoryError

    rig.mcu.pwm_init = failing
    assert (rig.play("0 on; 4s end").state, rig.records) == ("on", [])
