"""The dimming voltage and the external clock."""

import pytest


@pytest.mark.parametrize(
    ("chip", "outside", "inside"),
    [
        ("bd9486f", 0.19, 0.2),
        ("bd9486f", 20.1, 3.3),
        ("ncs29001", 0.49, 0.5),
        ("ncs29001", 3.01, 3.0),
    ],
)
def test_dimming_voltage_stays_in_range(driver, chip, outside, inside):
    def broken(volts):
        pins = driver(chip).on(0.1).set(0.2, "analog", volts)
        return pins.set(0.3, "analog", volts).broken()

    assert broken(outside) == ["analog-range"]
    assert broken(inside) == []


def test_dimming_voltage_is_in_range_by_the_time_of_enable(driver):
    pins = driver("bd9486f").set(0.05, "analog", 0.0).on(0.1)
    assert pins.broken() == ["analog-range"]
    assert pins.set(0.09, "analog", 1.0).off(0.2).set(0.3, "analog", 0.0).broken() == []


@pytest.mark.parametrize(("outside", "inside"), [(879e3, 880e3), (1041e3, 1040e3)])
def test_sc442_sync_is_10_to_30_percent_over_its_800_khz(driver, outside, inside):
    def broken(hz):
        pins = driver("sc442").initially(enable=True)
        pins.pwm(0.1, 0.10035, hz, duty=0.5, pin="sync")
        return pins.pwm(0.2, 0.20035, hz, duty=0.5, pin="sync").broken()

    assert broken(outside) == ["sync-frequency"]
    assert broken(inside) == []
