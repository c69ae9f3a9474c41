"""Healthy boards that are not their board file. `make rough` tours many more."""

import pytest
from backlight_host.sim.circuit import Roughness
from rigs.healthy import tour
from rigs.simulated import LOWEST, PICO_BOARDS, simulate, variant

TOUR = (
    f"0 on 100%; 2s brightness {LOWEST}%; 3.5s brightness 70% 1s; 5s off; 5.3s on 30%;"
    "7s brightness 100%; 9s end"
)
EFFECTS = {
    "ground up": Roughness(ground_v=0.05),
    "ground down": Roughness(ground_v=-0.05),
    "ripple": Roughness(crossover_hz=2500, run_on=1.0, c_out_share=0.6),
    "overshoot": Roughness(overshoot=0.1),
    "reference": Roughness(reference_step=0.02, reference_dip=0.03),
    "tall LEDs": Roughness(led_error=0.12),
    "short LEDs": Roughness(led_error=-0.12),
    "supply": Roughness(vin_offset=-0.08, vin_ripple=0.025, vin_rise_s=1),
}


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_no_effect_at_its_extreme_darkens_a_panel_or_leaves_a_record(board, effect):
    rig = simulate(board, TOUR, rough=EFFECTS[effect])
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])
    assert set(rig.states) <= {"off", "starting", "on", "stopping"}


# In the last, a request and dim_in between them dip the drive within one frame.
@pytest.mark.parametrize("seed", [*range(48), 11208])
def test_a_random_tour_of_a_rough_board_shows_nothing_wrong(seed):
    outcome = tour(seed)
    assert (outcome.wrong, outcome.warnings) == ([], []), outcome.moves
    assert outcome.longest_gap_s < 0.005


@pytest.mark.parametrize(
    ("board", "told", "built"),
    [
        ("bd9470a-pico", 'vf = "3.3V"', 'vf = "2.7V"'),
        ("bd9486f-pico", 'r_sense = "2R1"', 'r_sense = "2R7"'),
        ("ncs29001-pico", 'c_out = "10u"', 'c_out = "33u"'),
        ("sc442-pico", "per_string = 10", "per_string = 8"),
    ],
)
def test_parts_far_from_the_board_file_leave_the_picture_on(board, told, built):
    rig = simulate(board, TOUR, built_as=variant(board, told, built), record=True)
    assert (rig.state, len(rig.stops())) == ("on", 1)
    assert len(rig.circuit.lit) == rig.board.leds.strings


def test_a_string_that_comes_back_leaves_a_record_and_no_standing_fault():
    rig = simulate(
        "bd9470a-pico", "0 on 80%; 3s inject led-open 2; 3.25s repair; 6s end"
    )
    assert [(r["cause"], r["outcome"]) for r in rig.records] == [
        ("led-open", "resumed")
    ]
    assert (rig.state, rig.bl.status()["cause"]) == ("on", None)


@pytest.mark.parametrize(
    ("board", "fault", "mend"),
    [
        ("bd9486f-pico", "led-short 1 2", "repair"),
        ("bd9486f-pico", "tap-open isense", "repair"),
        # A loop that is wound up would overshoot into its OVP at the repair.
        ("ncs29001-pico", "overload", "off; 7.1s repair; 7.2s on"),
        # These chips keep a string off until they are next disabled.
        ("bd9470a-pico", "led-open 2", "repair; 7s off; 7.2s on"),
        ("sc442-pico", "led-open 2", "repair; 7s off; 7.2s on"),
    ],
)
def test_a_diagnosis_that_has_stopped_being_true_goes_away_by_itself(
    board, fault, mend
):
    rig = simulate(board, f"0 on 90%; 3s inject {fault}; 7s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("degraded", fault.split()[0])
    rig.play(f"7s {mend}; 12s end")
    assert (rig.state, rig.bl.status()["cause"], len(rig.records)) == ("on", None, 1)


def test_a_string_that_the_chip_has_dropped_stays_on_the_books_while_it_is_dark():
    rig = simulate("sc442-pico", "0 on; 2s inject led-open 2; 5s repair; 15s end")
    assert (rig.state, 2 in rig.circuit.lit) == ("degraded", False)


def test_leds_that_short_just_as_the_level_is_nudged_are_counted():
    rig = simulate(
        "bd9486f-pico", "0 on 60%; 4s brightness 61%; 4s inject led-short 1 3; 9s end"
    )
    assert [(r["cause"], r["shorted_leds"]) for r in rig.records] == [("led-short", 3)]


def test_a_short_in_a_pause_joins_the_suspects():
    rig = simulate(
        "bd9470a-pico",
        "0 on; 1s inject undervoltage; 6s repair; 6.1s inject output-short; 15s end",
    )
    assert "output-short" in rig.bl.status()["suspects"]


@pytest.mark.parametrize("board", ["bd9486f-pico", "ncs29001-pico", "bd9470a-pico"])
@pytest.mark.parametrize("seed", range(4))
def test_a_stop_at_any_moment_of_a_healthy_start_is_no_fault(board, seed):
    rig = simulate(board, "1.5s end", seed=seed, rough=True)
    for on_ms in range(30, 700, 25):
        rig.bl.on(100)
        rig.run(on_ms / 1000)
        rig.bl.off()
        rig.run(0.4)
    assert rig.records == []


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(12200, id="a stall as FAIL lets go"),
        pytest.param(22091, id="a stall at the moment of enable"),
        pytest.param(21570, id="a step of the current at the end of a frame"),
        pytest.param(30436, id="the same, from a VOUT near the supply"),
        pytest.param(20074, id="full light for less than a frame"),
        pytest.param(82197, id="a ripple of 11 % soon after a change of level"),
        pytest.param(92221, id="a narrow crest, first caught as a start has settled"),
        pytest.param(132214, id="one string, whose PWM slews to a VSYNC that has come"),
        pytest.param(141752, id="a zone that goes dark as the others are dimmed"),
    ],
)
def test_tours_with_a_rare_timing_show_nothing_wrong(seed):
    assert tour(seed).wrong == []
