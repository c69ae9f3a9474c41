"""Boards that are not quite the usual ones work, or are told truly why they cannot."""

import pytest
from backlight_host.board.mcus import mcu_of
from backlight_host.errors import InputError
from rigs.simulated import Rig, variant, without_taps

# As MicroPython 1.28's board definitions name them.
PARTS = {
    "esp32": "ESP32 ESP32-D2WD ESP32-UNICORE ESP32-PICO-D4 ESP32-PICO-V3-02",
    "esp32s3": "ESP32S3 ESP32-S3 ESP32-S3-FN8 ESP32-S3-PICO-1-N8R2",
    "esp32s2": "ESP32S2 ESP32-S2 ESP32-S2FN4R2",
    "esp32c3": "ESP32C3 ESP32-C3FH4",
    "esp32c6": "ESP32C6",
    "esp32p4": "ESP32P4",
    "rp2040": "RP2040",
    "rp2350": "RP2350 RP2350-RISCV",
}
BOARDS = {"esp32": "sc442-esp32", "esp32s3": "bd9486f-esp32s3", "rp2040": "sc442-pico"}


def boot_message(rig):
    rig.reset("power")
    return " ".join(rig.interpreter.printed)


@pytest.mark.parametrize(
    ("family", "part"), [(f, part) for f in PARTS for part in PARTS[f].split()]
)
def test_the_board_and_the_host_agree_on_each_part(family, part):
    rig = Rig(BOARDS.get(family, "sc442-esp32"))
    rig.mcu.description = f"Some board with {part}"
    message = boot_message(rig)
    assert mcu_of(part) == family
    if family in BOARDS:
        assert (message, rig.play("0.2s on; 2s end").state) == ("", "on")
    else:
        assert f"the {family.upper()} is not supported" in message
        assert "backlight flash" not in message


@pytest.mark.parametrize("typed", ["ESP32-C3", "esp32c6", "ESP32-S2", "rp2350"])
def test_a_board_file_for_such_a_part_is_not_told_to_name_another(typed):
    with pytest.raises(
        InputError, match="is not supported.*Use a module with"
    ) as raised:
        variant("sc442-esp32", 'mcu = "esp32"', f'mcu = "{typed}"')
    assert "mean" not in str(raised.value)


def test_an_esp32_with_no_adc_calibration_says_so_and_runs_without_taps():
    rig, tapless = Rig("bd9470a-esp32"), Rig(without_taps("bd9470a-esp32", "ovp"))
    rig.mcu.has_adc_calibration = tapless.mcu.has_adc_calibration = False
    message = boot_message(rig)
    assert ("no ADC calibration" in message, "flash`" in message) == (True, False)
    assert (boot_message(tapless), tapless.play("0.2s on; 2s end").state) == ("", "on")


def test_fat_is_refused_on_an_rp2040_and_left_as_it_is_on_an_esp32():
    pico, esp32 = Rig("sc442-pico"), Rig("sc442-esp32")
    pico.filesystem.is_fat = esp32.filesystem.is_fat = True
    message = boot_message(pico)
    assert ("not littlefs" in message, "flash`" in message) == (True, False)
    assert (boot_message(esp32), esp32.play("0.2s on; 2s end").state) == ("", "on")
