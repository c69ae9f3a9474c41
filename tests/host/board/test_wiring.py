"""Boards that the MCU or the chip cannot honour are refused by name."""

import pytest
from backlight_host.board import device_settings, parse_board
from board_edits import edited, refusals

PICO, ESP32, S3 = "bd9470a-pico", "bd9470a-esp32", "bd9486f-esp32s3"
SIX_ON_S3 = {
    "mcu": "ESP32-S3",
    "pins.pwm": [11, 12, 13, 14, 15, 16],
    "pins.fail": 17,
    "pins.vsync": 18,
    "taps.ovp.pin": 1,
}
SHARED_SLICE = {"pins.pwm": [2, 3, 6, 8, 10, 12]}
SINGLY = {"scan.groups": [1, 2, 3, 4, 5, 6]}


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        (PICO, {"pins.pwm": [5, 21, 6, 8, 10, 12]}, "GP5 |GP21 |one PWM output"),
        ("bd9486f-pico", {"analog.pin": 9}, "GP8 |GP9 |different frequencies"),
        (PICO, {"pins.fail": 15}, "GP15 is also in pins.enable"),
        (PICO, {"pins.enable": 25}, "GP25 is used on the Pico|Free pins: 0, 1, 3"),
        (PICO, {"pins.enable": 30}, "GP30 does not exist"),
        (PICO, {"taps.ovp.pin": 22}, "GP22 has no ADC|Free pins: 26, 27, 28."),
        (PICO, {"mcu": "RP2350"}, "not supported|Use a module with an RP2040"),
        (ESP32, {"pins.enable": 35}, "GPIO35 is input-only"),
        (ESP32, {"pins.enable": 6}, "GPIO6 is wired to the flash"),
        (ESP32, {"pins.enable": 12}, "GPIO12 is a strapping pin"),
        (ESP32, {"pins.enable": 1}, "GPIO1 carries the REPL"),
        (ESP32, {"pins.enable": 24}, "GPIO24 does not exist"),
        (ESP32, {"taps.ovp.pin": 13}, "GPIO13 is on ADC2"),
        (ESP32, {"taps.ovp.bottom": None}, "3.10 V|2.45 V|`bottom` of 447k or less"),
        (S3, {"pins.enable": 46}, "GPIO46 is a strapping pin"),
        (S3, {"pins.enable": 30}, "GPIO30 is wired to the flash"),
        (S3, {"pins.enable": 19}, "GPIO19 carries the REPL"),
        (S3, {"taps.ovp.pin": 15}, "GPIO15 is on ADC2"),
        (S3, {"taps.ovp.bottom": None}, "3.12 V|2.9 V"),
        ("sc442-pico", {"taps.uvlo": {"pin": 27, "top": "10k"}}, "13.20 V|3.3 V"),
        (PICO, SHARED_SLICE | SINGLY, "GP2 and GP3 share a PWM slice"),
        (ESP32, SIX_ON_S3 | SINGLY, "a timer for each group|has 4 free"),
        (PICO, {"scan.groups": [[1, 2, 3], [3, 4, 5]]}, "each of the 6"),
        (PICO, {"pins.pwm": 2, "scan.enabled": True}, "two or more PWM pins"),
        (PICO, {"dimming.frequency": "25kHz"}, "50 Hz to 20 kHz"),
        (S3, {"dimming.frequency": "20kHz"}, "90 Hz to 2 kHz"),
        ("ncs29001-pico", {"dimming.frequency": 501}, "100 Hz to 500 Hz"),
        ("sc442-pico", {"dimming.frequency": 49}, "50 Hz to 50 kHz"),
        (PICO, {"parts.r_rt": "20k"}, "750 kHz|100-500 kHz|30k to 150k"),
        (PICO, {"parts.r_lsp_bottom": None}, "parts.r_lsp_top needs it"),
        (PICO, {"pins.pwm": [2, 4]}, "one pin, or one for each string"),
        (PICO, {"supply.vin": "48V"}, "39.6 V|only steps up"),
        (PICO, {"dimming.mode": "hybrid"}, "needs an [analog] section"),
        (PICO, {"recovery.pause": "60s"}, "shorter than recovery.pause"),
        (PICO, {"taps.isense": {"pin": 27, "top": "1k"}}, "no pin to read"),
        ("sc442-pico", {"pins.fail": 14}, "has no fault pin"),
        ("sc442-pico", {"leds.strings": 11}, "at most 10"),
    ],
)
def test_an_impossible_board_is_refused_by_name(name, changes, words):
    (message,) = refusals(name, changes)
    for word in words.split("|"):
        assert word in message


def test_an_input_may_use_an_input_only_pin():
    assert parse_board(edited(ESP32, {"pins.fail": "GPIO35"})).pins.fail == 35


@pytest.mark.parametrize(
    ("name", "changes", "groups"),
    [
        (PICO, SHARED_SLICE, ((1, 2), (3,), (4,), (5,), (6,))),
        (ESP32, SIX_ON_S3, ((1, 2), (3, 4), (5, 6))),
    ],
)
def test_default_scan_groups_are_the_finest_that_the_mcu_can_make(
    name, changes, groups
):
    board = parse_board(edited(name, changes))
    assert device_settings(board)["scan"]["groups"] == groups
