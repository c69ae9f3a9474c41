"""A rough board of each kind, where Python takes its real time."""

import pytest
from backlight_host.board import load_board
from board_edits import board_with
from rigs.emulator import PICO_BOARDS, Emulator
from rigs.families import TWO_SC442S

ON_A_PICO = {"mcu": "rp2040", "pins.enable": 14, "pins.pwm": [8], "pins.fail": 3}
ON_A_PICO |= {"taps.ovp.pin": 26, "taps.isense.pin": 27}
# The board, its seed, the string whose output is shorted, and that string's chip.
KINDS = {
    name: (load_board(name), seed, 1, None)
    for seed, name in enumerate(PICO_BOARDS, 100)
} | {
    "generic": (board_with("generic-esp32", ON_A_PICO), 201, 1, None),
    "first of two": (board_with("sc442-pico", TWO_SC442S), 204, 4, 1),
    "second of two": (board_with("sc442-pico", TWO_SC442S), 217, 17, 2),
}


@pytest.fixture
def rig(uf2, board_name):
    board, seed, *_ = KINDS[board_name]
    rig = Emulator(uf2, board, rough_seed=seed)
    yield rig
    assert rig.finish() == []


@pytest.mark.parametrize("kind", KINDS)
def test_a_healthy_one_stays_lit_and_a_short_at_any_moment_is_cut_within_10_ms(
    uf2, kind, record_property
):
    board, seed, string, chip = KINDS[kind]
    rig = Emulator(uf2, board, rough_seed=seed)
    rig.turn_on(100)
    for call in ("brightness(0.01, 500)", "brightness(60)", "brightness(95, 300)"):
        rig.run(1.2)
        rig.pico.execute(f"bl.{call}")
    rig.run(1.2)
    assert (rig.state(), rig.log(), len(rig.running().rises(0))) == ("on", [], 1)

    def time_a_short():
        shorted_s = rig.now_s
        rig.inject("output-short", string)
        rig.run(0.015)
        return rig.running().low_since_s() - shorted_s

    delays_s = []
    for _ in range(150):  # through a whole frame, and the work at its end
        delays_s.append(rig.try_out(time_a_short))
        rig.run(0.0007)
    record_property(f"worst short, rough {kind}", f"{max(delays_s) * 1e3:.1f} ms")
    assert 0 < min(delays_s) <= max(delays_s) < 0.010

    with rig.emergency():
        time_a_short()
        rig.run(0.5)
    (record,) = rig.log()
    assert (rig.state(), rig.finish()) == ("locked", [])
    assert (record["cause"], record["chip"]) == ("output-short", chip)


@pytest.mark.parametrize("percent", [5, 100])
def test_a_grounded_string_ends_locked(rig, percent):
    rig.turn_on(percent)
    rig.run(1.2)
    rig.inject("led-to-ground")
    rig.wait_for("locked", timeout_s=20)
    assert "led-to-ground" in rig.status()["suspects"]
    assert len(rig.running().rises(0)) <= 1 + 3
    rig.run(1.5)  # for the drain
