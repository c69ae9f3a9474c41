"""A proposed board passes the review, and runs in the simulator."""

import tomllib
from dataclasses import replace

import eseries
import pytest
from backlight_host.board import load_board, parse_board
from backlight_host.board.parts import part_parser
from backlight_host.cli import app
from backlight_host.design import review
from backlight_host.design.propose import propose
from backlight_host.design.request import Request, read_request
from backlight_host.errors import InputError
from backlight_host.sim.bench import Bench
from backlight_host.sim.run import play
from backlight_host.sim.scenario import parse_scenario
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

SCENARIO = "0 on 1%\n1.4s brightness 100% 200ms\n2.1s end"
# From each datasheet: supply in V, strings, current in mA, and the highest VOUT to try.
REACH = {
    "BD9470A": ((9, 48), 6, (40, 250), 100),
    "BD9486F": ((9, 100), 1, (50, 1500), 240),  # less has its own tests
    "NCS29001": ((12, 80), 1, (10, 800), 240),
    "SC442": ((5, 21), 10, (2, 30), 42),
}


@st.composite
def requests(draw, chip):
    supply_v, strings, milliamps, highest_v = REACH[chip]
    vin, vf = draw(st.integers(*supply_v)), draw(st.sampled_from([3.1, 2.1, 6.1]))
    vout = vin + (min(highest_v, 6 * vin) - vin) * (1 - draw(st.floats(0, 1))) * 0.8
    return Request(
        chip=chip,
        mcu=draw(st.sampled_from(["rp2040", "esp32", "esp32s3"])),
        vin=vin,
        strings=draw(st.integers(1, strings)),
        per_string=round(vout / vf),
        vf=vf,
        current=draw(st.integers(*milliamps)) / 1000,
    )


def assert_sound(request, corner):
    text = propose(request)
    board = parse_board(text)
    verdict = review(board)
    assert verdict.errors == []
    amps = verdict.derived["led_current"] / board.leds.parallel
    assert amps == pytest.approx(request.current, rel=0.06)
    for part, typed in tomllib.loads(text)["parts"].items():
        for value in map(part_parser(part), typed.split("||")):
            series = eseries.E96 if value >= 1 else eseries.E24
            assert eseries.find_nearest(series, value) == pytest.approx(value), part
    result = play(Bench(board, corner), parse_scenario(SCENARIO, board))
    assert result.violations == []
    assert [event for event in result.events if event["kind"] != "state"] == []
    assert result.final["state"] == "on"
    assert len(result.final["lit"]) * board.leds.parallel == request.strings


@pytest.mark.parametrize("chip", REACH)
@settings(derandomize=True, max_examples=7, deadline=None, phases=[Phase.generate])
@given(data=st.data(), corner=st.sampled_from(["typ", "min", "max"]))
def test_a_request_is_met_or_sent_to_a_chip_that_meets_it(chip, data, corner):
    request = data.draw(requests(chip))
    try:
        assert_sound(request, corner)
    except InputError as refusal:
        heading, *reasons, others = refusal.args
    else:
        return
    assert heading == f"The {chip} cannot do this."
    assert reasons
    if others.startswith("These chips could"):
        assert_sound(replace(request, chip=others.split()[3].strip(",.")), corner)


SMALL_BD9486F = Request("BD9486F", "esp32s3", 18, 1, 25, 3.1, 0.021)


@pytest.mark.xfail(strict=True, reason="the simulated chip latches FBMAX at 1 %")
def test_a_bd9486f_with_a_small_current_stays_lit():
    assert_sound(SMALL_BD9486F, "max")


@pytest.mark.parametrize(("current_a", "is_told"), [(0.021, True), (0.06, False)])
def test_the_user_is_told_that_such_a_bd9486f_may_latch(current_a, is_told):
    board = parse_board(propose(replace(SMALL_BD9486F, current=current_a)))
    assert any("may latch off" in note for note in review(board).notes) == is_told


@pytest.mark.parametrize(
    "request_",
    [
        Request("BD9470A", "esp32s3", 24, 6, 12, 3.3, 0.12),
        Request("BD9486F", "esp32", 24, 1, 12, 3.25, 0.48),
        Request("NCS29001", "rp2040", 48, 1, 40, 3.2, 0.2),
        Request("SC442", "esp32", 12, 10, 10, 3.2, 0.03),
    ],
)
def test_each_datasheets_own_application_comes_out_without_a_warning(request_):
    assert review(parse_board(propose(request_))).findings == []


@pytest.mark.parametrize(
    ("request_", "why", "others"),
    [
        (Request("SC442", "rp2040", 12, 6, 10, 3.1, 0.1), "of 30 mA", ": BD9470A."),
        (
            Request("BD9486F", "rp2040", 12, 8, 10, 3.1, 0.02),
            "one string",
            ": BD9470A, SC442.",
        ),
        (Request("SC442", "esp32", 21, 1, 25, 3.1, 0.02), "42 V", "BD9486F, NCS29001."),
        (Request("BD9470A", "esp32", 24, 6, 4, 3.1, 0.1), "only steps up", "None of"),
        (Request("BD9470A", "esp32", 24, 6, 8, 3.1, 0.1), "out of control", "None of"),
        (Request("BD9486F", "esp32", 12, 1, 30, 3.1, 2), "peak current", "None of"),
    ],
)
def test_an_impossible_request_is_told_why_and_who_could(request_, why, others):
    with pytest.raises(InputError, match=why) as refusal:
        propose(request_)
    assert others in refusal.value.args[-1]


def test_all_unreadable_flags_are_named_at_once():
    with pytest.raises(InputError) as refusal:
        read_request(chip="sc44", vin="24uF", current="120")
    chip, vin, current = refusal.value.args
    assert "Did you mean SC442?" in chip
    assert vin.startswith("--vin 24uF is in F")
    assert "A bare number is amps" in current


def test_new_writes_a_file_but_never_over_one(tmp_path):
    path = tmp_path / "tv.toml"
    words = ["new", "sc442", "--vin=12V", "--per-string=10", "--current=20mA", "-o"]
    assert CliRunner().invoke(app, [*words, str(path)]).exit_code == 0
    assert load_board(path).parts["r_ioset"] == 1870  # 37.2 / 20 mA is 1.86k
    path.write_text("mine")
    assert "exists" in str(CliRunner().invoke(app, [*words, str(path)]).exception)
    assert path.read_text() == "mine"
