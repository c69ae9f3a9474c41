"""Faults put into the circuit, and what the firmware makes of them through its pins."""

import pytest

FILE_CRC = """
import binascii
crc = 0
with open("/long", "rb") as file:
    while chunk := file.read(4096):
        crc = binascii.crc32(chunk, crc)
print(crc)
"""


def test_open_string_is_named_and_its_record_outlives_the_power(rig):
    rig.turn_on(60)
    rig.run(0.5)
    rig.inject("led-open")
    rig.wait_for("degraded", "retrying", "locked")
    assert rig.status()["cause"] == "led-open"

    rig.run(0.3)
    before = rig.log()[0]
    rig.power_cycle()
    record = rig.log()[0]
    assert (record["kind"], record["cause"]) == ("fault", "led-open")
    assert (record["boot"], record["vout_peak"]) == (1, before["vout_peak"])


@pytest.mark.parametrize("board_name", ["bd9470a-pico"])
def test_shorted_output_disables_the_chip_within_10_ms(rig, record_property):
    rig.turn_on(60)
    rig.run(0.5)
    with rig.emergency():
        shorted_s = rig.now_s
        rig.inject("output-short")
        rig.run(0.2)
    delay_s = rig.running().low_since_s() - shorted_s
    record_property("shorted output to enable low", f"{delay_s * 1e3:.1f} ms")
    assert 0 < delay_s < 0.010
    status = rig.status()
    assert (status["state"], status["cause"]) == ("locked", "output-short")


@pytest.mark.parametrize("board_name", ["bd9470a-pico"])
def test_fault_in_a_long_file_write_leaves_the_file_and_the_log_whole(rig):
    rig.turn_on(60)
    rig.run(0.5)
    rig.write_long_file("/long", duration_s=0.7)
    rig.run(0.2)
    with rig.emergency():
        rig.inject("output-short")
        rig.run(0.1)
    assert not rig.running().is_high
    assert not rig.pico.finished
    written_crc = rig.pico.result()

    rig.run(0.2)
    rig.power_cycle()
    assert rig.pico.execute(FILE_CRC) == written_crc
    assert [record["cause"] for record in rig.log()] == ["output-short"]
    assert rig.state() == "locked"
