"""A plot or a VCD of a long, fast run takes little memory, and loses nothing."""

import signal
import subprocess
import sys
import time
import tracemalloc

import pytest
from backlight_host import bundled
from backlight_host.board import load_board
from backlight_host.report.thinning import charge_at, outline
from backlight_host.report.vcd import write_vcd
from backlight_host.sim import waveforms
from backlight_host.sim.bench import Bench
from backlight_host.sim.run import play
from backlight_host.sim.scenario import load_scenario
from backlight_host.sim.signals import Signal
from numpy import arange
from rigs.served import BACKLIGHT

# VmHWM, unlike getrusage, does not inherit the peak of the process that runs the tests.
PEAK = """
import atexit, re
from backlight_host.cli import main
atexit.register(
    lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
)
main()
"""


@pytest.fixture
def fast_board(tmp_path):
    text = (bundled.BOARDS / "sc442-pico.toml").read_text()
    (tmp_path / "fast.toml").write_text(text.replace('"200Hz"', '"20kHz"'))
    return tmp_path / "fast.toml"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("option", "seconds"), [("--vcd", 6), ("--plot", 21)])
def test_five_minutes_at_20_khz_would_fit_in_300_mb(fast_board, option, seconds):
    def peak_mb(length_s):
        arguments = fast_board, f"0 on 60%; {length_s}s end", option, "out.png"
        command = [sys.executable, "-c", PEAK, "sim", *arguments]
        out = subprocess.check_output(command, cwd=fast_board.parent)
        return int(out.split()[-1]) / 1000

    short_mb, long_mb = peak_mb(1), peak_mb(seconds)
    assert short_mb + (long_mb - short_mb) * 299 / (seconds - 1) < 300


def test_a_spool_gives_back_every_row_and_holds_few():
    spool = waveforms.Spool()
    tracemalloc.start()
    for number in range(100_000):
        spool.append((number, 0.5))
    held_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held_bytes < 2_000_000  # a list of them takes 9 MB
    assert list(spool) == [(number, 0.5) for number in range(100_000)]


def test_a_missing_temporary_folder_is_no_fault_of_the_boards(
    backlight, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    outcome = backlight("sim", "sc442-pico", "--vcd", tmp_path / "a.vcd")
    assert (outcome.status, "set TMPDIR" in outcome.err) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_trains_unfold_to_their_edges_from_any_moment():
    recording = waveforms.LongRecording()
    recording.trains.append((0, "pwm1", Signal(0, 100, 30)))
    recording.trains.append((210, "pwm1", Signal(200, 100, 5, inverted=True)))
    edges = [(t, high) for t, _, high in recording.levels(["pwm1"], 110, 400)]
    assert edges == [(110, 1), (130, 0), (200, 1), (300, 0), (305, 1), (400, 0)]


def test_the_vcd_has_every_edge_that_a_probe_saw(tmp_path):
    board = load_board("bd9470a-tv")
    scenario = (
        "0 vsync 60Hz; 0 dim_in 30% 5kHz; 0 bl_on high; 0.6s brightness 80% 200ms; "
        "1s reboot; 1.6s inject output-short; 1.8s end"
    )
    for name, record in (("edges", True), ("trains", waveforms.LongRecording())):
        bench = Bench(board, record=record)
        play(bench, load_scenario(scenario, board))
        write_vcd(tmp_path / name, bench.recording)
    edges, trains = (
        (tmp_path / name).read_text().split("\n#") for name in ("edges", "trains")
    )
    assert len(edges) > 2 * 5000 * 1.8
    # Within one moment, the order of the signals means nothing.
    assert [set(t.split("\n")) for t in trains] == [set(e.split("\n")) for e in edges]


def test_thinning_keeps_a_spike_and_a_dip_of_one_sample():
    odd = {54_321: 48.0, 54_322: 3.0}
    times, volts = outline(((n, odd.get(n, 40.0)) for n in range(100_000)), 100_000)
    assert len(times) < 8100
    assert {t: v for t, v in zip(times, volts, strict=True) if v != 40} == odd
    assert (times[0], times[-1]) == (0, 99_999)


def test_a_steady_current_passes_charge_evenly_through_a_long_run():
    samples = ((10 * n, 40.0, 0.5, 5.0 * n) for n in range(1, 40_000))
    times_ns = arange(5, 399_000, 10)
    assert charge_at(times_ns, samples) == pytest.approx(times_ns / 2)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_and_leaves_the_old_file(tmp_path, number):
    (tmp_path / "old").write_text("whole")
    command = [*BACKLIGHT, "sim", "sc442-pico", "0 on; 1h end", "--record", "old"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        try:
            while process.poll() is None and not has_begun(tmp_path / ".old.tmp"):
                time.sleep(0.05)
            process.send_signal(number)
            assert process.wait(20) == 128 + number
        finally:
            process.kill()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("old", "whole")]


def has_begun(path):
    try:
        return path.stat().st_size > 10_000
    except FileNotFoundError:
        return False
