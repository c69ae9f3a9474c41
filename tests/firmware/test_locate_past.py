"""`locate` holds each string against its own past, and puts out no healthy one."""

import pytest
from backlight_host.sim.circuit import Roughness
from rigs.simulated import Rig, simulate, with_pins, without_taps

BOARD = "bd9470a-pico"
# String 2 is tall, so with one LED of twelve shorted it looks like the others.
UNEVEN = Roughness(string_errors=(-0.04, 0.05, -0.03, -0.04, 0.0, -0.05))


@pytest.mark.parametrize(
    ("first", "strings"), [("calibrate", [2]), ("locate", [2]), ("on", [])]
)
def test_a_short_that_its_neighbours_hide_shows_against_its_past(first, strings):
    scenario = f"1s {first}; 31s reboot; 32s inject led-short 2; 33s locate; 39s end"
    rig = simulate(BOARD, scenario, rough=UNEVEN)
    assert rig.bl.status()["strings"] == strings


def test_heat_moves_every_string_alike_and_blames_none():
    rig = simulate(BOARD, "1s locate; 7s temperature 110C; 7s end", rough=UNEVEN)
    rig.sleep(62)
    assert rig.play("70s locate; 76s end").records == []


def test_a_healthy_string_among_shorted_ones_stays_lit():
    shorts = "".join(f"0 inject led-short {string} 2;" for string in (1, 2, 3, 4))
    rig = simulate(BOARD, f"{shorts} 0 locate; 6s on; 8s end")
    assert {5, 6} <= set(rig.circuit.lit)
    assert not {5, 6} & set(rig.bl.status()["strings"])


def test_a_replacement_strip_of_another_make_stays_lit():
    rough = Roughness(string_errors=(0.05, 0.05, -0.12, 0.05, 0.05, 0.05))
    rig = simulate(BOARD, "0 locate; 6s on; 8s end", rough=rough)
    assert len(rig.circuit.lit) == 6


@pytest.mark.parametrize("length_s", [0.05, 0.4, 1.3])
@pytest.mark.parametrize(
    "board",
    [BOARD, without_taps(BOARD, "ovp"), with_pins(BOARD, fail=None)],
    ids=["both", "fail", "tap"],
)
def test_a_dip_of_the_supply_during_its_turn_puts_no_string_out(board, length_s):
    for step in range(8):
        at_s = 1.5 + step * 0.1
        rig = Rig(board).play(
            f"0 locate; {at_s} inject undervoltage;"
            f"{at_s + length_s} repair; 8s on; 11s end"
        )
        assert len(rig.circuit.lit) == 6, at_s


def test_the_first_start_is_kept_on_every_chip_until_clear():
    rig = simulate("sc442-pico", "0 on 100%; 3s reboot; 3.1s end")
    current, vout_mv = rig.supervisor.store.loaded["cold_start"]
    assert (current, vout_mv) == (8192, pytest.approx(10 * 3200 + 700, rel=0.02))
    rig.play("3.1s off; 3.2s clear; 3.5s reboot; 3.6s end")
    assert rig.supervisor.store.loaded["cold_start"] is None
