"""`backlight audit`, on real captures and on the simulator's own waveforms."""

import json
import sys
from pathlib import Path

import pytest
from backlight_host.audit.replay import audit_capture
from backlight_host.board import load_board
from backlight_host.report import verdict
from backlight_host.report.vcd import write_vcd
from backlight_host.sim.bench import Bench
from backlight_host.sim.run import play
from backlight_host.sim.scenario import parse_scenario
from backlight_host.sim.signals import LOW

CAPTURES = Path(__file__).parents[3].parent / "shared" / "captures"
SHORT_PULSE = "Time [s],D0\n0,0\n0.001,1\n0.00102,0\n0.01,0\n"


@pytest.fixture
def short_pulse(tmp_path):
    path = tmp_path / "[red]short.csv"
    path.write_text(SHORT_PULSE)
    return path


@pytest.mark.skipif(not CAPTURES.is_dir(), reason=f"no real captures in {CAPTURES}")
@pytest.mark.parametrize(
    ("name", "probe", "pulses", "shortest_s", "hz"),
    [
        ("led_strip_red_brightness_min.sr", "Red", 292, 213.75e-6, 146.2),
        ("led_strip_red_press_on.sr", "Red", 228, 213.75e-6, 146.3),
        ("led_strip_mode_fade.sr", "Green", 821, 107.25e-6, 146.4),
    ],
)
def test_real_capture_has_its_known_figures(run, name, probe, pulses, shortest_s, hz):
    arguments = "bd9470a-pico", CAPTURES / name, "--map", f"pwm1={probe}", "--json"
    status, out, _ = run(*arguments)
    figures = {
        "pulses": pulses,
        "min_high": pytest.approx(shortest_s),
        "frequency": pytest.approx(hz, abs=0.1),
    }
    assert status == 0
    expected = {
        "violations": [],
        "signals": {"pwm1": figures},
        "not_checked": ["pwm-before-enable", "short-drain"],
        "sample_period": 250e-9,
    }
    assert {key: json.loads(out)[key] for key in expected} == expected


def test_broken_rule_is_status_1(run, short_pulse):
    status, out, _ = run("bd9470a-pico", short_pulse, "--map", "pwm1=D0", "pwm2=D0")
    assert status == 1
    for text in (
        "[red]short.csv",
        "pwm2",
        "high for 20 µs",
        "not checked: needs enable",
    ):
        assert text in out


def test_slow_sample_rate_widens_the_allowance(run, short_pulse):
    options = "--map", "pwm1=D0", "--sample-rate", "100kHz"
    assert run("bd9470a-pico", short_pulse, *options)[0] == 0


def test_capture_with_nothing_to_check_is_status_2(run, short_pulse):
    status, out, err = run("bd9470a-pico", short_pulse, "--json")
    assert (status, out) == (2, "")
    assert "--map pwm1=D0" in err


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_only_on_a_terminal(run, short_pulse, monkeypatch, terminal):
    monkeypatch.setattr(verdict, "_QUIET_S", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    *_, err = run("bd9470a-pico", short_pulse, "--map", "pwm1=D0")
    assert ("Reading" in err) == terminal


def audit_of(bench, folder):
    write_vcd(folder / "sim.vcd", bench.recording)
    return audit_capture(bench.board, folder / "sim.vcd")


@pytest.mark.parametrize("chip", ["bd9470a", "bd9486f", "ncs29001", "sc442"])
def test_simulators_vcd_audits_clean_even_with_emergency_stops(tmp_path, chip):
    bench = Bench(load_board(f"{chip}-pico"), record=True)
    scenario = "0 on 40%\n0.5s reboot\n1.2s inject output-short\n1.4s end"
    assert play(bench, parse_scenario(scenario, bench.board)).violations == []
    result = audit_of(bench, tmp_path)
    assert result.violations == []
    assert set(result.as_json()["not_checked"]) <= {"analog-range", "sync-frequency"}
    for pin, live in bench.harness.auditor.pwm_statistics().items():
        assert result.statistics[pin].pulses == live.pulses > 0
        assert result.statistics[pin].min_high == pytest.approx(live.min_high, abs=1e-8)


def test_simulators_vcd_shows_the_violation_that_the_simulator_saw(tmp_path):
    bench = Bench(load_board("bd9486f-pico"), record=True)
    bench.bl.on(50)
    bench.run(0.5)
    bench.mcu.hung = True
    for gpio in (bench.board.pins.enable, *bench.board.pins.pwm):
        bench.harness.drive(gpio, LOW, bench.mcu.now_ns)  # a stop with no drain
    bench.run(0.1)
    (live,) = bench.finish()
    (replayed,) = audit_of(bench, tmp_path).violations
    assert replayed.rule == live.rule == "short-drain"
    assert replayed.t == pytest.approx(live.t, abs=1e-8)
