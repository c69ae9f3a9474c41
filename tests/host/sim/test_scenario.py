"""Scenario files: what each line means, however it is spelt and saved."""

import codecs
from pathlib import Path

import pytest
from backlight_host.board import load_board
from backlight_host.errors import InputError
from backlight_host.sim.scenario import load_scenario, parse_scenario
from hypothesis import given, settings
from hypothesis import strategies as st

SAMPLE = Path(__file__).parents[2] / "samples" / "v1" / "scenario.txt"
PLAIN_BOARD = load_board("bd9470a-pico")
BOARD = PLAIN_BOARD.model_copy(
    update={"pins": PLAIN_BOARD.pins.model_copy(update={"bl_on": 18, "dim_in": 19})}
)
SAMPLE_MEANS = [
    (0, "on", 60),
    (0.5, "brightness", 20, 0.5),
    (1.2, "vsync", 60),
    (1.5, "scan", "on"),
    (2, "scan", "off"),
    (2.1, "vsync", None),
    (2.2, "temperature", 85),
    (2.5, "inject", "led-open", 3, 1, "ovp"),
    (3.5, "inject", "led-short", 2, 4, "ovp"),
    (4, "locate"),
    (8, "repair"),
    (8.1, "clear"),
    (9, "vin", 16),
    (9.5, "vin", 24),
    (10, "off"),
    (12, "dim_in", 40, 180),
    (12.1, "bl_on", "high"),
    (13, "bl_on", "low"),
    (15, "reboot"),
    (16, "hang"),
    (20, "end"),
]
FAULTS = """led-open led-short led-to-ground output-short overvoltage overload
switch-short undervoltage overtemperature iset-short rt-short fail-stuck tap-open
pwm-open""".split()  # noqa: SIM905


def meaning(steps):
    return [(step.t_s, step.command, *step.arguments) for step in steps]


def problems(text, board=BOARD):
    with pytest.raises(InputError) as caught:
        parse_scenario(text, board, "s.txt")
    return caught.value.args


def test_version_1_sample_still_means_the_same():
    assert meaning(load_scenario(SAMPLE, BOARD)) == SAMPLE_MEANS


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("85C", "85°C").encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " \n\n\t").encode(),
        lambda text: text.replace(" ", "\u00a0").encode(),
        lambda text: text.replace(".", ",").encode(),
        lambda text: text.replace("-", "–").encode(),
        lambda text: text.upper().encode(),
    ],
)
def test_file_reads_the_same_however_it_was_saved(tmp_path, save):
    path = tmp_path / "saved.txt"
    path.write_bytes(save(SAMPLE.read_text("utf-8")))
    assert meaning(load_scenario(path, BOARD)) == SAMPLE_MEANS


@pytest.mark.parametrize(
    ("line", "means"),
    [
        *[(f"{t} off", (1.5, "off")) for t in ("1.5", "1,5 s", "1500ms", "1.5 sec")],
        *[(f"250{us} off", (250e-6, "off")) for us in ("us", " µs", " μs")],
        ("2 min off", (120, "off")),
        ("1440min off", (86400, "off")),
        ("0 on", (0, "on")),
        ("0 on 0,5 % 2 s", (0, "on", 0.5, 2)),
        ("0 brightness 100 0", (0, "brightness", 100, 0)),
        ("0 vin 3V3", (0, "vin", 3.3)),
        ("0 vsync 120 hz", (0, "vsync", 120)),
        ("0 dim_in 40% 1k2", (0, "dim_in", 40, 1200)),
        ("0 temperature −10 ºC", (0, "temperature", -10)),
        ("0 inject led-short 6", (0, "inject", "led-short", 6, 1, "ovp")),
    ],
)
def test_values_as_people_type_them(line, means):
    assert meaning(parse_scenario(line, BOARD))[0] == means


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_defaults_to_one_led_of_string_1(fault):
    step, _ = parse_scenario(f"0 inject {fault}", BOARD)
    assert step.arguments == (fault, 1, 1, "ovp")


@pytest.mark.parametrize(
    ("words", "ageing"),
    [
        ("led-ageing", (0.15, 60)),
        ("led-aging", (0.15, 60)),
        ("led-ageing 8%", (0.08, 60)),
        ("led-ageing 8% 10min", (0.08, 600)),
        ("led-aging 2,5 % 0 s", (0.025, 0)),
        ("led-ageing 100% 0", (1, 0)),
    ],
)
def test_ageing_can_choose_its_rise_and_its_time(words, ageing):
    step, _ = parse_scenario(f"0 inject {words}", BOARD)
    assert step.arguments == ("led-ageing", 1, 1, "ovp", ageing)


def test_tap_open_can_name_its_tap():
    step, _ = parse_scenario("0 inject tap-open isense", load_board("bd9486f-pico"))
    assert step.arguments == ("tap-open", 1, 1, "isense")


def test_run_without_an_end_goes_on_for_two_seconds():
    assert meaning(parse_scenario("3s on\n3s off", BOARD))[-1] == (5, "end")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("# nothing", "has no events"),
        ("on 60%", "has no time"),
        ("1s", "no event"),
        ("0 brihgtness 5%", "Did you mean brightness?"),
        ("0 inject tap-opn ovp", "Did you mean tap-open?"),
        ("0 inject", "too few values"),
        ("0 inject overload 2", "too many values. Write it like: inject overload"),
        ("0 inject led-open 7", "Use 1 to 6"),
        ("0 inject led-short 1 13", "Use 1 to 12"),
        ("0 inject tap-open uvlo", "no uvlo tap"),
        ("0 inject led-ageing 3", "not a rise in %. Write it like"),
        ("0 inject led-ageing 10min 8%", "not a rise in %"),
        ("0 inject led-ageing 0%", "more than 0%, up to 100%"),
        ("0 inject led-ageing -5%", "more than 0%, up to 100%"),
        ("0 inject led-ageing 101%", "more than 0%, up to 100%"),
        ("0 inject led-ageing 8% 10", "needs a unit"),
        ("0 inject led-ageing 8% 10m", "milliseconds or minutes"),
        ("0 inject led-ageing 8% 1s 2", "too many values"),
        ("0 on 101%", "from 0 to 100"),
        ("0 on 5% 500", "needs a unit"),
        ("0 on 5% 2m", "milliseconds or minutes"),
        ("1m30s off", "milliseconds or minutes"),
        ("1,500s off", "could be 1500 or 1.500"),
        ("-1s off", "negative"),
        ("nan off", "not a value"),
        ("0 vin 16A", "is in A, not in V"),
        ("0 scan yes", "on, off"),
        ("2s on\n1s off", "before the line above"),
        ("1s end\n2s on", "after `end`"),
        ("version 2\n0 on", "Upgrade"),
        ("86401s off", "limit of 24 hours"),
        pytest.param("1" * 900_000 + "x off", "over 200 characters", id="long line"),
    ],
)
def test_mistake_is_named(text, says):
    (problem,) = problems(text)
    assert says in problem


def test_main_board_event_needs_its_pin():
    assert "pins.bl_on" in problems("0 bl_on high", PLAIN_BOARD)[0]


def test_all_errors_come_at_once_and_blame_only_their_own_lines():
    text = "0 onn\n\n# note\n50s on\n2s off\n3s on\n4s vin high\n5s end"
    places = [problem.split()[0] for problem in problems(text)]
    assert places == ["s.txt:1:", "s.txt:5:", "s.txt:7:"]


def test_flood_of_errors_is_cut_short_and_says_so():
    *listed, last = problems("0 x\n" * 200_000)
    assert (len(listed), "more errors" in last) == (50, True)


@pytest.mark.parametrize(
    ("content", "says"),
    [(b"#" * 1_000_001, "limit of 1 MB"), (b"\x89PNG\0\0", "not a text file")],
    ids=["large", "binary"],
)
def test_wrong_kind_of_file_is_refused(tmp_path, content, says):
    (tmp_path / "s.txt").write_bytes(content)
    with pytest.raises(InputError, match=says):
        load_scenario(tmp_path / "s.txt", BOARD)


WORDS = st.one_of(
    st.sampled_from(sorted({*SAMPLE.read_text("utf-8").split(), *FAULTS})),
    st.text("0123456789.,-+e%kmsvµ°²٣", max_size=8),
    st.binary(max_size=5).map(lambda data: data.decode("latin-1")),
)
LINES = st.tuples(
    st.just("1s") | WORDS,
    st.sampled_from([each[1] for each in SAMPLE_MEANS]) | WORDS,
    st.lists(WORDS, max_size=3).map(" ".join),
).map(" ".join)


@settings(deadline=None, derandomize=True)
@given(st.lists(LINES, min_size=1, max_size=3).map("\n".join))
def test_any_text_gives_ordered_steps_or_a_clear_error(text):
    try:
        steps = parse_scenario(text, BOARD)
    except InputError:
        return
    times = [step.t_s for step in steps]
    assert times == sorted(times)
    assert steps[-1].command == "end"


def test_times_may_be_in_hours_and_minutes():
    text = "5min on\n1 h brightness 20% 1h\n1h 30 min brightness 9% 2min 30s\n2h end"
    steps = parse_scenario(text, load_board("sc442-pico"))
    assert [step.t_s for step in steps] == [300, 3600, 5400, 7200]
    assert [step.arguments for step in steps[1:3]] == [(20, 3600), (9, 150)]


def test_a_fade_that_is_too_long_is_refused_in_hours():
    with pytest.raises(InputError, match="reads as 2 h. Use 0 s to 1 h."):
        parse_scenario("0 on 60% 2h", load_board("sc442-pico"))
