"""Which channel of a capture is taken for which signal."""

import pytest
from backlight_host.audit.mapping import Connection, connect
from backlight_host.board import load_board
from backlight_host.errors import InputError

SIX_PINS, ONE_PIN = load_board("bd9470a-pico"), load_board("ncs29001-pico")


def test_channels_are_matched_by_signal_or_pin_name():
    assert connect(SIX_PINS, ["D0", "PWM 2", "stb", "top.FAIL"], []) == {
        "pwm2": Connection(1),
        "enable": Connection(2),
        "fail": Connection(3),
    }


def test_pins_that_the_chip_lacks_are_left_alone():
    assert list(connect(ONE_PIN, ["pwm1", "pwm2", "fail"], [])) == ["pwm1"]


def test_map_takes_the_place_of_names_and_can_invert():
    pairs = ["PWM1=channel0", "pwm2 = not:Channel 0"]
    assert connect(SIX_PINS, ["enable", "Channel 0"], pairs) == {
        "pwm1": Connection(1),
        "pwm2": Connection(1, inverted=True),
    }


def test_two_channels_for_one_signal_are_not_guessed_between():
    with pytest.raises(InputError, match="Both EN and STB could be enable"):
        connect(SIX_PINS, ["EN", "STB"], [])


def test_all_bad_pairs_are_reported_at_once():
    pairs = ["pwm1=Gren", "pwm2=Red", "Red", "pwm1=D0", "en=Red", "stby=Green"]
    with pytest.raises(InputError) as caught:
        connect(ONE_PIN, ["Red", "Green", "D0", "D0"], pairs)
    causes = ["mean Green?", "no pwm2", "pwm1=D0", "2 channels", "mapped twice"]
    for cause, problem in zip(causes, caught.value.args, strict=True):
        assert cause in problem
