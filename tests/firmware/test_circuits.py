"""The datasheets' own circuits, and those of repairers, pass `check` and run."""

import pytest
from backlight_host.design import review
from board_edits import board_with
from rigs.families import arranged_board
from rigs.healthy import tour
from rigs.simulated import CORNERS, LOWEST, simulate

FIXED_ADIM = {"analog": None, "parts.v_adim": "2.0V", "parts.r_sense": "3.33"}
TIED = {"leds.strings": 5, "leds.sinks_per_string": 2}
ADAPTOR = {"supply": {"vin_min": "7V", "vin_max": "18.5V"}, "parts.r_scp": "95k3"}
TWO_PINS = {"pins.pwm": [2, 2, 2, 4, 4, 4]}
STRIPS = {"analog": None, "leds.parallel": 2, "parts.r_sense": "3R3 || 3R0"}
STRIPS |= {"parts.r_cs": "0R15", "parts.r_ovp_top": "150k + 33k"}
# With the whole panel's current at full light, by hand.
CIRCUITS = {
    "ADIM at 2.0 V": ("bd9486f-pico", FIXED_ADIM, 2.0 / 3 / 3.33),
    "5 x 60 mA": ("sc442-pico", TIED, 5 * 0.06),
    "7 to 18.5 V": ("sc442-pico", ADAPTOR, 10 * 0.03),
    "two PWM pins": ("bd9470a-pico", TWO_PINS, 6 * 0.12),
    "parallel strips": ("bd9486f-pico", STRIPS, 1.015 / 1.5714),
}


def circuit(name, changes=()):
    base, own, _ = CIRCUITS[name]
    return board_with(base, own | dict(changes))


@pytest.mark.parametrize("name", CIRCUITS)
def test_it_passes_check_and_has_its_current_in_review_driver_and_model(name):
    board, amps = circuit(name), CIRCUITS[name][2]
    verdict, rig = review(board), simulate(board, "0 on 100%; 2s end")
    strings = board.leds.strings
    assert verdict.errors == []
    assert verdict.derived["led_current"] * strings == pytest.approx(amps, rel=0.002)
    full_ma = rig.supervisor.channels[0].sensors.nominal.full_ma
    assert full_ma == pytest.approx(1000 * amps / strings, rel=0.002, abs=0.5)
    assert rig.mean_current() == pytest.approx(amps, rel=0.01)


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("name", CIRCUITS)
def test_it_stays_lit_at_every_level(name, corner):
    levels = f"0 on {LOWEST}%; 3s brightness 60%; 5s off; 5.5s on 100%; 9s end"
    rig = simulate(circuit(name), levels, corner)
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])
    assert len(rig.circuit.lit) == rig.board.leds.strings


def test_a_supply_may_move_across_its_range_and_a_dead_chip_is_still_seen():
    moves = "0 vin 18.5V; 1s on; 3s vin 7V; 5s off; 45s on; 48s vin 18.5V; 50s end"
    rig = simulate(circuit("7 to 18.5 V"), moves)
    assert (rig.state, rig.records) == ("on", [])
    rig.play("50s inject overtemperature; 56s end")
    assert rig.records[0]["trip"] == "low_output"
    assert "overtemperature" in rig.records[0]["suspects"]


def test_two_groups_on_two_pins_scan_half_a_period_apart():
    text = "0 vsync 60Hz; 0 scan on; 0 on 30%; 3s end"
    rig = simulate(circuit("two PWM pins"), text, record=True)
    rises = [rig.pulses(f"pwm{n}", after=2.5)[0][0] for n in range(1, 7)]
    assert len(set(rises[:3])) == len(set(rises[3:])) == 1
    assert (rises[3] - rises[0]) % (1 / 120) == pytest.approx(1 / 240, abs=50e-6)


def test_locate_names_the_group_and_leaves_its_healthy_strings_lit():
    text = "0 on; 2s inject led-open 5; 4s locate; 12s end"
    rig = simulate(circuit("two PWM pins"), text)
    assert "one of strings 4, 5, 6 is open" in rig.bl.status()["summary"]
    assert rig.circuit.lit == [1, 2, 3, 4, 6]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("percent", [30, 100])
def test_a_lost_strip_is_a_warning_and_the_other_stays_lit(percent, seed):
    board = circuit("parallel strips", {"parts.r_ovp_top": "215k"})
    text = f"0 on {percent}%; 5s inject led-open; 9s end"
    rig = simulate(board, text, seed=seed, rough=True)
    (record,) = rig.records
    assert (record["kind"], record["cause"]) == ("warning", "led-open")
    assert "missing a parallel strip, which overloads the rest" in record["summary"]
    assert (rig.state, rig.circuit.lit) == ("on", [1])


def test_the_strip_that_is_left_takes_the_whole_current():
    rig = simulate(circuit("parallel strips"), "0 on 100%; 2s end")
    before_v = rig.circuit.vout
    rig.play("2s inject led-open; 3s end")
    # 12 LEDs of 1.3 Ω, each with 323 mA more.
    assert rig.circuit.vout - before_v == pytest.approx(12 * 1.3 * 0.323, rel=0.02)
    rig.play("3s inject led-open; 20s end")
    assert (rig.state, rig.bl.status()["cause"]) == ("locked", "led-open")


def test_after_calibrate_the_loss_of_one_strip_in_four_is_seen_too():
    board = circuit("parallel strips", {"leds.parallel": 4, "leds.slope": 2.5})
    rig = simulate(board, "0 on 80%; 1s calibrate; 40s inject led-open; 50s end")
    assert [(r["kind"], r["cause"]) for r in rig.records] == [("warning", "led-open")]


@pytest.mark.parametrize("seed", range(0, 28, 4))
def test_a_rough_healthy_board_of_each_kind_from_new_stays_lit(seed):
    outcome = tour(seed, "arranged")
    assert (outcome.wrong, outcome.warnings) == ([], [])


@pytest.mark.parametrize("seed", [47, 62, 71, 78])
def test_a_rise_that_only_just_shows_is_not_blamed_on_the_supply(seed):
    """On these boards, VOUT is back inside its margin in the frame that is judged."""
    text = "0.1 on 60%; 3.521 inject led-open; 6s end"
    rig = simulate(arranged_board(104), text, seed=seed, rough=True)
    assert rig.board.leds.parallel == 2
    assert [record["cause"] for record in rig.records] == ["led-open"]


def test_locate_keeps_a_ground_in_mind_where_strings_share_a_pin():
    board = board_with("bd9470a-pico", TWO_PINS)
    status = simulate(board, "0 inject led-to-ground 5; 0 locate; 8s end").bl.status()
    assert (status["strings"], status["suspects"][-1]) == ([4, 5, 6], "led-to-ground")
    assert "open or grounded" in status["summary"]


@pytest.mark.parametrize("name", ["sc442-pico", "bd9470a-pico"])
@pytest.mark.parametrize("at_s", [0, 3])
def test_an_unplugged_panel_has_an_open_string_among_its_suspects(name, at_s):
    board = board_with(name, {})
    opens = (f"{at_s}s inject led-open {n + 1};" for n in range(board.leds.strings))
    rig = simulate(board, f"0 on 60%; {''.join(opens)} 30s end")
    assert (rig.state, "led-open" in rig.bl.status()["suspects"]) == ("locked", True)


def test_a_start_from_the_main_board_is_not_charged_with_the_wait_before_it():
    """FAIL is still asserted from the stop, for the start's first milliseconds."""
    assert tour(9821, "arranged").wrong == []
