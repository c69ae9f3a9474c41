"""A capture passes only on what its samples can show."""

import pytest


def sampled(step_us, high_us, period_us, span_us, head=""):
    """A row a sample; the first pulse begins at the tenth."""
    levels = (
        (n * step_us, n >= 10 and (n - 10) * step_us % period_us < high_us)
        for n in range(span_us // step_us)
    )
    return head + "Time (s),PWM\n" + "".join(f"{t / 1e6},{v:d}\n" for t, v in levels)


def vcd(periods_ns, high_ns=1_000_000, comment=""):
    text = f"{comment} $timescale 1 ns $end $var wire 1 ! pwm $end $enddefinitions $end"
    text, t = text + " #0 0!", 1_000_000
    for period_ns in periods_ns:
        text += f" #{t} 1! #{t + high_ns} 0!"
        t += period_ns
    return f"{text} #{t} 1!"


@pytest.mark.parametrize("rate", ["1e+06Hz", "1 MSa/s", "1,0 MHz", "1000000"])
def test_rate_is_read_in_any_notation(audit, rate):
    result = audit(sampled(1, 5, 1000, 30, f"#Sample rate: {rate}\n#Samples: 30\n\n"))
    assert (result["broken"], result["notes"]) == (["short-pulse"], [])
    assert "Samples are 1 µs apart. " in result["text"]


def test_slow_rate_in_the_header_does_not_excuse_a_short_pulse(audit):
    result = audit(sampled(1, 5, 1000, 30, "#Sample rate: 1Hz\n"))
    assert (result["status"], result["broken"]) == (1, ["short-pulse"])
    assert "samples are 1 s apart, but its times put its rows 1 µs" in result["text"]


@pytest.mark.parametrize("interval", ["1e-07", "1e-05"])
def test_nothing_is_kept_while_the_header_and_the_times_disagree(audit, interval):
    text = sampled(1, 50, 100, 400, f"Sample Interval,{interval}\n")
    result = audit(text)
    assert result["sample_period"] == pytest.approx(1e-6)
    assert "short-pulse not checked: the header and the times" in result["text"]
    assert "short-pulse" in result["not_checked"]
    assert "short-pulse kept" in audit(text, "--sample-rate", "1MHz")["text"]


@pytest.mark.parametrize(
    "content",
    [
        vcd([5_000_000] * 3, 5000, "$comment 1/8 channels at 1 kHz $end"),
        "; Samplerate: 1 kHz\nTime [s],PWM\n0,0\n0.001,1\n0.001005,0\n0.01,0\n",
    ],
    ids=["VCD", "CSV"],
)
def test_changes_closer_than_a_sample_overrule_the_header(audit, content):
    result = audit(content)
    assert result["broken"] == ["short-pulse"]
    assert "two changes 5 µs apart" in result["notes"][0]


def test_ends_of_an_exported_range_are_not_samples(audit):
    # 29.92 µs is 187 samples at 6.25 MHz, and within one of the 30 µs limit.
    edges = "".join(
        f"4.{us:06}000,1\n4.{us + 29:06}920,0\n" for us in (1120, 6120, 11120)
    )
    result = audit(f"Time [s],PWM\n4.000000037,0\n{edges}4.012000011,0\n")
    assert result["sample_period"] == pytest.approx(160e-9)
    assert "short-pulse kept" in result["text"]


@pytest.mark.parametrize(
    ("step_us", "high_us", "outcome"),
    [
        (10, 1000, "kept"),
        (1, 30, "kept"),  # on the limit, with samples of 3 % of it
        (10, 30, "not checked: the samples are too coarse"),  # it may be 21 µs
        (50, 1000, "not checked: the samples are too coarse"),  # 20 µs could hide
        (5, 20, "BROKEN"),
    ],
)
def test_short_pulse_needs_samples_that_could_show_one(
    audit, step_us, high_us, outcome
):
    result = audit(sampled(step_us, high_us, 2000, 3000))
    assert f"short-pulse {outcome}" in result["text"]
    assert ("short-pulse" in result["not_checked"]) == ("coarse" in outcome)


def test_coarse_capture_says_that_it_is_no_pass_and_what_rate_to_use(audit):
    result = audit(sampled(1000, 1000, 5000, 40_000))
    assert result["signals"]["pwm1"]["frequency"] == pytest.approx(200)
    assert "not a pass" in result["text"]
    assert "700 kHz or more" in result["text"]  # 5 % of 30 µs is 1.5 µs, or 667 kHz


def test_no_option_makes_a_table_finer_than_its_rows(audit):
    result = audit(sampled(1000, 1000, 5000, 40_000), "--sample-rate", "1MHz")
    assert result["sample_period"] == pytest.approx(1e-3)
    assert "short-pulse" in result["not_checked"]


def test_pulses_lost_between_samples_raise_no_false_alarm(audit):
    # Of 250 Hz with 400 µs high, a sample every 3 ms sees every third pulse: 83 Hz.
    result = audit(sampled(3000, 400, 4000, 300_000), chip="ncs29001")
    assert result["broken"] == []
    assert "pwm-frequency not checked: the samples are too coarse" in result["text"]


def test_gap_in_the_rows_counts_as_the_sample_period(audit):
    lines = sampled(1, 50, 100, 1500).replace(",1\n", ",3.3\n").splitlines()
    result = audit("\n".join(lines[:1161] + lines[1211:]))  # from 1159 to 1210 µs
    assert result["sample_period"] == pytest.approx(51e-6)
    assert "short-pulse" in result["not_checked"]


def test_sync_clock_needs_two_samples_a_cycle(audit):
    text = sampled(1, 1, 2, 400).replace("PWM", "sync")
    result = audit(text, "--sample-rate", "1MHz", chip="sc442")
    assert result["broken"] == []
    assert "sync-frequency not checked: the samples are too coarse" in result["text"]


@pytest.mark.parametrize(
    ("period_ns", "broken"), [(10_000_200, []), (10_002_000, ["pwm-frequency"])]
)
def test_instruments_clock_may_be_100_ppm_off(audit, period_ns, broken):
    assert audit(vcd([period_ns] * 6), chip="ncs29001")["broken"] == broken


def test_violation_quotes_the_frequency_in_the_table(audit):
    # Single cycles read as 3.1 or 3.2 ms; 16 of them take 50 ms, which is 320 Hz.
    periods_ns = [3_100_000] + [3_100_000, 3_100_000, 3_100_000, 3_200_000] * 4
    comment = "$comment 1/8 channels at 10 kHz $end"
    result = audit(vcd(periods_ns, comment=comment), chip="ncs29001")
    (violation,) = result["violations"]
    assert "runs at 320 Hz" in violation["message"]
    assert "1 ms 320 Hz" in result["text"]
    assert result["signals"]["pwm1"]["frequency"] == pytest.approx(320)


def test_table_shows_both_frequencies_of_a_pin_that_changes(audit):
    result = audit(vcd([5_000_000] * 20 + [2_500_000] * 6), chip="ncs29001")
    assert "runs at 400 Hz" in result["violations"][0]["message"]
    assert "200 Hz to 400 Hz" in result["text"]
    assert result["frequency_ranges"]["pwm1"] == pytest.approx([200, 400])


def test_two_cycles_on_one_screen_are_judged_and_one_is_not(audit):
    assert audit(vcd([2_000_000] * 2), chip="ncs29001")["broken"] == ["pwm-frequency"]
    assert "pwm-frequency" in audit(vcd([2_000_000]), chip="ncs29001")["not_checked"]


def test_rule_on_stopping_is_not_called_kept_without_a_stop(audit):
    result = audit("Time [s],PWM,EN\n0,1,0\n0.001,1,1\n0.0025,0,1\n")
    assert "pwm-before-enable kept" in result["text"]
    assert "short-drain not broken, but the capture holds no stop" in result["text"]
