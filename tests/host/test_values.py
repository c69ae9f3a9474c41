import math

import pytest
from backlight_host.values import parse, show, show_figure, spell
from hypothesis import given, settings
from hypothesis import strategies as st

SPELLINGS = {
    (4700, "Ω"): [
        *("4k7", "4K7", "4.7k", "4,7k", "4.7kohm", "4700", 4700, " 4.7 k "),
        *("4.7 k\u03a9", "4.7 k\u2126", "4k7\u03a9", "4.7\u00a0kOhms", "4.7e3"),
    ],
    (0.15, "Ω"): ["0R15", "R15", "150m", "0.15", 0.15, "0,15", "150 mΩ", "0,150"],
    (1e6, "Ω"): ["1meg", "1MEG", "1M", "1M0", "1 MΩ"],
    (1e-7, "F"): ["100n", "0.1uF", "0,1 \u00b5F", "0,1 \u03bcF", "1e-7", 1e-7, "100NF"],
    (2.2e-6, "F"): ["2u2", "2U2", "2µ2", "2.2UF"],
    (47e-6, "H"): ["47u", "47 µH", "0.047mH"],
    (3.3, "V"): ["3V3", "3v3", "3,3 V", "3300mV"],
    (0.12, "A"): ["120mA", "120 ma", "120MA", "0.12"],
    (120, "Hz"): ["120 hz", "120Hz", "120HZ", "0.12kHz"],
    (60, "s"): ["1min", "60 sec", "60000ms", "1 minute"],
    (3600, "s"): ["1h", "1 H", "1hr", "1 hour", "60min", "60 mins"],
    (5400, "s"): ["1.5h", "1,5 h", "1h30min", "1 h 30 min", "89min60s"],
    (1, "H"): ["1h", "1H"],
}


@pytest.mark.parametrize(
    ("typed", "value", "unit"),
    [(typed, *meant) for meant, ways in SPELLINGS.items() for typed in ways],
)
def test_every_spelling_is_the_same_value(typed, value, unit):
    assert parse(typed, unit) == value


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("4,700", "could be 4700 or 4.700"),
        ("10uF", "is in F, not in Ω"),
        ("3V3", "is in V, not in Ω"),
        ("nan", "Write it like 4k7"),
        (math.nan, "Write it like 4k7"),
        (math.inf, "Write it like 4k7"),
        ("-10k", "negative"),
        ("\u221210k", "negative"),
        ("1e999", "too large"),
        ("4k7k", "Write it like"),
        ("4 7k", "Write it like"),
        ("", "Write it like"),
        (True, "Write it like"),
        ([1], "Write it like"),
        pytest.param("1" * 100_000 + "x", "longer than 40", id="huge"),
    ],
)
def test_a_doubtful_resistance_is_refused_with_a_hint(typed, hint):
    with pytest.raises(ValueError, match=hint):
        parse(typed, "Ω")


def test_figures_without_a_prefix_are_plain_numbers():
    assert show_figure(0.0036, "%") == "0.36 %"
    assert show_figure(1270.4, "°C") == "1270 °C"
    assert show_figure(750e3, "Hz") == "750 kHz"


@pytest.mark.parametrize("typed", ["1h30", "30min1h", "1mh", "47uH", "h", "-1h"])
def test_a_doubtful_time_is_refused(typed):
    with pytest.raises(ValueError, match="5min or 1h"):
        parse(typed, "s")


@pytest.mark.parametrize(
    ("seconds", "shown"),
    [
        (0.5, "500 ms"),
        (90, "90 s"),
        (300, "5 min"),
        (3599.99, "1 h"),
        (3601, "1 h 1 s"),
        (5400, "1 h 30 min"),
        (86400, "24 h"),
    ],
)
def test_a_long_time_is_shown_as_on_a_clock(seconds, shown):
    assert show(seconds, "s") == shown


UNITS = st.sampled_from(["Ω", "F", "H", "V", "A", "Hz", "s"])


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("0123456789.,+-eEkKmMuµnpRrVFΩ ٣²", max_size=8) | st.text(), UNITS)
def test_any_text_is_a_value_or_a_sentence_of_ours(typed, unit):
    try:
        outcome = parse(typed, unit)
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(("is ", "could be "))
    else:
        assert 0 <= outcome < math.inf


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.integers(100, 999), st.integers(-14, 5))
def test_a_value_that_we_write_reads_back_the_same(digits, exponent):
    unit = "F" if exponent < -5 else "Ω"
    value = float(f"{digits}e{exponent}")
    assert parse(spell(value, unit), unit) == value
