"""A rough board for each chip, where Python takes its real time."""

import pytest
from backlight_host.board import load_board
from rigs.emulator import PICO_BOARDS, Emulator


@pytest.fixture
def rig(uf2, board_name):
    seed = 100 + PICO_BOARDS.index(board_name)
    rig = Emulator(uf2, load_board(board_name), rough_seed=seed)
    yield rig
    assert rig.finish() == []


def test_a_healthy_one_stays_lit_and_then_a_short_is_cut_within_10_ms(
    rig, record_property
):
    rig.turn_on(100)
    for call in ("brightness(0.01, 500)", "brightness(60)", "brightness(95, 300)"):
        rig.run(1.2)
        rig.pico.execute(f"bl.{call}")
    rig.run(1.2)
    assert (rig.state(), rig.log(), len(rig.running().rises(0))) == ("on", [], 1)

    with rig.emergency():
        shorted_s = rig.now_s
        rig.inject("output-short")
        rig.run(0.2)
    delay_s = rig.running().low_since_s() - shorted_s
    record_property(f"short on a rough {rig.board.chip}", f"{delay_s * 1e3:.1f} ms")
    assert 0 < delay_s < 0.010
    assert rig.state() == "locked"


@pytest.mark.parametrize("percent", [5, 100])
def test_a_grounded_string_ends_locked(rig, percent):
    rig.turn_on(percent)
    rig.run(1.2)
    rig.inject("led-to-ground")
    rig.wait_for("locked", timeout_s=20)
    assert "led-to-ground" in rig.status()["suspects"]
    assert len(rig.running().rises(0)) <= 1 + 3
    rig.run(1.5)  # for the drain
