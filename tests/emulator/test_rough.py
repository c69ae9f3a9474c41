"""A rough board of each kind, where Python takes its real time."""

import pytest
from backlight_host.board import load_board
from backlight_host.sim.signals import square
from board_edits import board_with
from rigs.emulator import PICO_BOARDS, Emulator
from rigs.families import TWO_SC442S

ON_A_PICO = {"mcu": "rp2040", "pins.enable": 14, "pins.pwm": [8], "pins.fail": 3}
ON_A_PICO |= {"taps.ovp.pin": 26, "taps.isense.pin": 27}
AFTER_A_GAP_S = 0.015 + 0.005  # the longest gap allowed, and two more samples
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

    worst_s = rig.worst_cut_s(0.105, string)  # a frame, and the work at its end
    record_property(f"worst short, rough {kind}", f"{worst_s * 1e3:.1f} ms")
    assert worst_s < 0.010

    with rig.emergency():
        rig.inject("output-short", string)
        rig.run(0.5)
    (record,) = rig.log()
    assert (rig.state(), rig.finish()) == ("locked", [])
    assert (record["cause"], record["chip"]) == ("output-short", chip)


def test_a_short_is_cut_within_10_ms_while_it_scans_and_fades(uf2, record_property):
    rig = Emulator(uf2, load_board("bd9470a-tv"), rough_seed=304)
    rig.set_input("vsync", square(rig.pico.now_ns, 60, 0.05))
    rig.turn_on(90)
    rig.run(2)
    rig.pico.execute("bl.scan(True); bl.brightness(20, 1500)")
    worst_s = rig.worst_cut_s(0.41)
    record_property("worst short in a scanning fade", f"{worst_s * 1e3:.1f} ms")
    assert worst_s < 0.010


@pytest.mark.parametrize("kind", ["bd9486f-pico", "sc442-pico", "first of two"])
def test_a_short_in_a_start_waits_for_one_gap_between_samples_at_most(
    uf2, kind, record_property
):
    board, seed, string, _ = KINDS[kind]
    rig = Emulator(uf2, board, rough_seed=seed)
    rig.run(1.3)  # for the supply
    rig.pico.execute("bl.on(80)")
    rig.pico.run_until(lambda: rig.running().rises(), 2, 0.005)
    worst_s = rig.worst_cut_s(1.1, string)
    record_property(f"worst short in a start, {kind}", f"{worst_s * 1e3:.1f} ms")
    assert worst_s < AFTER_A_GAP_S


def test_so_does_a_short_beside_a_program_that_has_riddled_the_heap_with_gaps(
    uf2, record_property
):
    rig = Emulator(uf2, load_board("sc442-pico"), rough_seed=217)
    rig.turn_on(100)
    rig.run(3)
    rig.pico.execute(
        "import gc; gc.collect(); kept = [None] * 3000\n"
        "for n in range(3000): kept[n] = n + 0.5\n"
        "for n in range(0, 3000, 2): kept[n] = None\n"
        "gc.collect()"
    )
    rig.run(0.2)
    worst_s = rig.worst_cut_s(0.105)
    record_property("worst short in a riddled heap", f"{worst_s * 1e3:.1f} ms")
    assert worst_s < AFTER_A_GAP_S


@pytest.mark.parametrize("percent", [5, 100])
def test_a_grounded_string_ends_locked(rig, percent):
    rig.turn_on(percent)
    rig.run(1.2)
    rig.inject("led-to-ground")
    rig.wait_for("locked", timeout_s=20)
    assert "led-to-ground" in rig.status()["suspects"]
    assert len(rig.running().rises(0)) <= 1 + 3
    rig.run(1.5)  # for the drain
