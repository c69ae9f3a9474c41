"""Levels, fades and the three dimming modes."""

import pytest
from backlight_host.errors import InputError
from rigs.simulated import (
    EVERY_PORT,
    LOWEST,
    PICO_BOARDS,
    Rig,
    board_named,
    simulate,
    variant,
)

ANALOG = '[analog]\npin = 10\nr = "10k"\nc = "1u"'
ANALOG_BOARDS = {
    "BD9486F": lambda: board_named("bd9486f-pico"),
    "NCS29001": lambda: variant(
        "ncs29001-pico",
        *('r_fbp_top = "40k2"\nr_fbp_bottom = "10k"\n', "", '"4R99"', '"15R"'),
        add=ANALOG,
    ),
    "SC442": lambda: variant(
        "sc442-pico", "[parts]", '[parts]\nr_ioset_control = "5k6"', add=ANALOG
    ),
}


def cie_luminance(lightness):
    return ((lightness + 16) / 116) ** 3 if lightness > 8 else lightness / 903.3


def current_in_two_periods(rig):
    """A tick that runs past their end stretches a measurement, which is taken again."""
    seconds = 2 / rig.board.dimming.frequency
    while True:
        end_s = rig.now_s + seconds
        current = rig.mean_current(seconds)
        if rig.now_s - end_s < 1e-6:
            return current


def test_luminance_follows_cie_1931_and_never_falls():
    luminance = Rig("sc442-pico").firmware("drive.dimming").luminance
    lights = [luminance(level) / 2**20 for level in range(10_001)]
    assert lights == sorted(lights)
    for level in range(100, 10_001, 37):
        assert lights[level] == pytest.approx(cie_luminance(level / 100), rel=0.002)


@pytest.mark.parametrize(
    ("board", "limit_s", "step_s"),
    [
        ("bd9470a-pico", 30e-6, 0),
        ("bd9486f-pico", 4 / (0.95 * 1.5e10 / 75.75e3), 0),
        ("ncs29001-pico", 0.03 / 200, 0),
        ("sc442-pico", 0.004 / 200, 0),
        ("bd9470a-esp32", 30e-6, 0),
        ("bd9486f-esp32s3", 4 / (0.95 * 1.5e10 / 75.75e3), 0.61e-6),
        (
            variant("bd9470a-pico", '"75k"', '"150k"'),
            4 / (0.95 * 1.5e10 / 151.5e3),
            0,
        ),
        (variant("sc442-pico", '"200Hz"', '"2kHz"'), 10e-6, 0),
        (variant("sc442-pico", '"200Hz"', '"25kHz"'), 4e-6, 0),
    ],
)
def test_the_lowest_level_is_the_shortest_legal_pulse_first_to_last(
    board, limit_s, step_s
):
    rig = simulate(board, f"0 on {LOWEST}%; 0.6s off; 2.1s end", record=True)
    widths = [width for _, width in rig.pulses()]
    assert (
        limit_s <= min(widths) <= max(widths) <= limit_s + max(0.03 * limit_s, step_s)
    )


@pytest.mark.parametrize("board", [*EVERY_PORT, "NCS29001", "SC442"])
def test_each_whole_percent_is_brighter_than_the_last(board):
    rig = Rig(ANALOG_BOARDS[board]() if board in ANALOG_BOARDS else board)
    rig.mcu.flash_access = lambda _: None  # a stall would stretch a measurement
    rig.bl.on(LOWEST)
    rig.run(1.3)
    currents = []
    for percent in (LOWEST, *range(1, 101)):
        rig.bl.brightness(percent)
        rig.run(0.08 if rig.board.analog else 0.025)
        # Twice, since a dark test may shorten a pulse in one.
        currents.append(max(current_in_two_periods(rig) for _ in "ab"))
    assert all(a < b for a, b in zip(currents, currents[1:], strict=False))
    assert (rig.records, rig.finish()) == ([], [])


@pytest.mark.parametrize("board", EVERY_PORT)
def test_100_percent_is_full_light_and_0_is_dark(board):
    full_a = {"BD9470A": 0.72, "BD9486F": 1.015 / 2.1, "NCS29001": 0.19, "SC442": 0.3}
    rig = simulate(board, "0 on 100%; 1s end")
    assert rig.mean_current() == pytest.approx(full_a[rig.board.chip], rel=0.02)
    rig.play("1.2s brightness 0%; 1.4s end")
    assert rig.mean_current(2) < 1e-4
    assert (rig.state, rig.circuit.lit, rig.finish()) == ("on", [], [])


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_fade_from_dark_is_lit_from_its_first_step_and_never_dips(board):
    rig = simulate(board, "0 on 0%; 0.1s brightness 100% 2s; 0.11s end")
    while rig.state != "on":
        rig.run(0.005)
    currents = [rig.mean_current(0.05) for _ in range(42)]
    assert currents[0] > 0
    assert all(b > a * 0.999 for a, b in zip(currents, currents[1:], strict=False))
    half_way = (currents[19] + currents[20]) / 2 / currents[-1]
    assert half_way == pytest.approx(cie_luminance(50), abs=0.04)


def test_a_fade_takes_its_time_and_a_new_one_starts_where_it_is():
    rig = simulate(
        "bd9470a-pico",
        "0 on 90%; 1s brightness 10% 1s; 1.5s brightness 90% 500ms; 2.5s end",
        record=True,
    )
    lowest = min(rig.duties(after=1))
    assert lowest == pytest.approx(cie_luminance(50), abs=0.01)
    assert max(rig.duties(after=1.4, before=1.95)) < rig.duties(after=2.03)[0]
    assert len({round(duty, 4) for duty in rig.duties(after=2.03)}) == 1


def test_a_fade_to_zero_ends_in_a_proper_shutdown():
    rig = simulate(
        "bd9470a-pico", "0 on; 1s brightness 0% 500ms; 3.5s end", record=True
    )
    assert rig.stops() == [pytest.approx(1.5, abs=0.12)]
    assert rig.finish() == []


@pytest.mark.parametrize("percent", [3, 3.33, LOWEST])
def test_the_level_comes_back_exactly_after_a_reboot_and_before_enable(percent):
    rig = simulate("bd9470a-pico", f"0 on {percent}%; 1s reboot; 2s end", record=True)
    before = rig.pulses(after=0.5)[0][1]
    assert {round(width - before, 9) for _, width in rig.pulses(after=1.01)} == {0}
    assert rig.pulses(after=1.01)[0][0] < rig.starts()[1]
    assert rig.bl.brightness() == percent


def test_a_pwm_frequency_above_the_chips_range_is_refused_with_the_range():
    with pytest.raises(InputError, match="90 Hz to 2 kHz"):
        variant("bd9486f-pico", '"200Hz"', '"20kHz"')


@pytest.mark.parametrize(
    ("board", "hz"),
    [
        *(("bd9486f-pico", hz) for hz in (90, 2000)),
        *(("ncs29001-esp32", hz) for hz in (100, 300)),
        *(("sc442-pico", hz) for hz in (50, 9999, 10_000, 50_000)),
        ("sc442-esp32", 50_000),
    ],
)
def test_rounding_never_carries_the_edge_of_a_range_outside_it(board, hz):
    rig = simulate(
        variant(board, '"200Hz"', f'"{hz}Hz"'),
        f"0 on {LOWEST}%; 1.3s brightness 100% 300ms; 2s off; 3.3s end",
    )
    assert (rig.records, rig.finish()) == ([], [])


def test_the_bd9486f_board_reaches_3000_to_1():
    rig = simulate("bd9486f-pico", "0 on 100%; 1s end")
    full_a = rig.mean_current()
    rig.play(f"1.2s brightness {LOWEST}%; 4s end")
    assert full_a / rig.mean_current() >= 3000
    assert rig.circuit.lit == [1]


@pytest.mark.parametrize("mode", ["hybrid", "analog", "pwm"])
@pytest.mark.parametrize("chip", ANALOG_BOARDS)
def test_the_analog_voltage_has_settled_in_range_before_enable(chip, mode):
    board = ANALOG_BOARDS[chip]()
    dimming = board.dimming.model_copy(update={"mode": mode})
    rig = Rig(board.model_copy(update={"dimming": dimming}))
    rig.bl.on(LOWEST)
    while not rig.supervisor.drive.sequencer.enabled:
        rig.run(0.001)
    at_enable_v = rig.circuit.analog_volts
    rig.run(1.5)
    assert at_enable_v == pytest.approx(rig.circuit.analog_volts, rel=0.01)
    rig.play("2s brightness 100%; 3s brightness 1% 500ms; 4s off; 5.5s end")
    assert (rig.records, rig.finish()) == ([], [])


def test_hybrid_dimming_has_no_step_at_the_hand_over():
    rig = simulate("bd9486f-pico", "0 on 31%; 1s end")
    currents = []
    for tenths in range(310, 350, 2):  # 7.5 % of the current is a lightness of 32.8
        rig.bl.brightness(tenths / 10)
        rig.run(0.1)
        currents.append(rig.mean_current(0.02))
    ratios = [b / a for a, b in zip(currents, currents[1:], strict=False)]
    assert 1.005 < min(ratios) <= max(ratios) < 1.02  # the curve asks for 1.012


def test_analog_mode_never_pulses():
    board = variant("bd9486f-pico", "[dimming]", '[dimming]\nmode = "analog"')
    rig = simulate(board, f"0 on {LOWEST}%; 1s brightness 100% 1s; 3s end", record=True)
    assert (len(rig.edges("pwm1", True)), rig.edges("pwm1", False)) == (1, [])


def test_a_board_can_cap_the_current():
    board = variant("bd9486f-pico", "[dimming]", '[dimming]\nmax_current = "70%"')
    rig = simulate(board, "0 on 100%; 1s end")
    assert rig.mean_current() == pytest.approx(0.7 * 1.015 / 2.1, rel=0.01)


def test_strings_dim_singly():
    rig = simulate("bd9470a-pico", "0 on 100%; 1s end", record=True)
    rig.bl.zones([90, 50, LOWEST, 0, 50, 50])
    rig.run(3)
    duty = {n: rig.duties(f"pwm{n}", after=1.1) for n in (1, 2, 3, 4)}
    assert duty[1][0] == pytest.approx(cie_luminance(90), abs=0.001)
    assert duty[2][0] == pytest.approx(cie_luminance(50), abs=0.001)
    assert duty[3][0] == pytest.approx(30e-6 * 120, rel=0.03)
    assert duty[4] == []
    rig.bl.zones([0] * 6)
    rig.run(2)
    assert (rig.circuit.lit, rig.records, rig.finish()) == ([], [], [])


@pytest.mark.parametrize(("first", "overlaps"), [(100, 0), (0, 1)])
def test_a_zone_outlasts_its_pattern_only_if_no_other_string_stays_lit(first, overlaps):
    rig = simulate("bd9470a-pico", "0 on 60%; 2s end", record=True)
    rig.bl.zones([first, 100, 0, 0, 0, 0])
    rig.run(0.5)
    rig.bl.zones([first, 0, 100, 0, 0, 0])
    rig.run(0.5)
    began_s = rig.pulses("pwm3", after=2.4)[0][0]
    late = rig.pulses("pwm2", after=began_s - 0.001)
    assert min(len(late), 1) == overlaps
