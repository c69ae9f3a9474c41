"""Ordinary things that happen to a board, and must get nothing wrongly blamed."""

import json
import random
from itertools import pairwise

import pytest
from backlight_host.board import device_settings
from backlight_host.device.selftest import judge
from backlight_host.sim.bench import SETTINGS_PATH
from backlight_host.sim.interpreter import Pace
from backlight_host.sim.signals import square
from board_edits import board_with
from rigs.simulated import PICO_BOARDS, Rig, simulate, with_pins

TV = "bd9470a-tv"
ESP32_TV = with_pins("bd9470a-esp32-scanning", bl_on=32, dim_in=33, error=13)
BOTH = pytest.mark.parametrize("board", [TV, ESP32_TV], ids=["rp2040", "esp32"])
SIGNALS = "0 vsync 60Hz; 0 dim_in 50% 180Hz; 0.2s bl_on high;"


# Resets.


@pytest.mark.parametrize("before", ["0 end", "0 on 60%; 1s end"])
@pytest.mark.parametrize("board", ["bd9470a-pico", "sc442-pico", "generic-pico"])
def test_a_restart_from_a_uf2_copy_logs_nothing(board, before):
    rig = simulate(board, before)
    rig.reset("uf2")
    rig.run(2)
    assert rig.bl.log() == []


def test_an_early_esp32s_watchdog_counts_only_if_it_has_bitten():
    rig = Rig("bd9486f-esp32")
    rig.mcu.reports_watchdog_at_power_up = True
    rig.play("0 on 60%; 1s reboot; 3s reboot; 5s end")
    assert (rig.state, rig.bl.log()) == ("on", [])
    assert rig.play("5s hang; 10s end").causes == ["watchdog"]


@pytest.mark.parametrize(
    ("board", "seed"),
    [*(("bd9486f-pico", seed) for seed in range(1, 7)), ("ncs29001-esp32", 3)],
)
def test_a_reboot_of_a_warm_panel_logs_nothing(board, seed):
    text = "0 on 80%; 5s temperature 75C; 68s reboot; 78s end"
    rig = simulate(board, text, seed=seed, rough=True)
    assert (rig.state, rig.records) == ("on", [])


# The mains, and standby.


@pytest.mark.parametrize("back_s", [12.0452, 12.02, 12.07, 12.095, 6.01, 6.06])
def test_a_supply_that_comes_back_is_not_taken_for_a_shorted_switch(back_s):
    vin_tap = {"taps.uvlo.pin": 28, "taps.uvlo.top": "200k", "taps.uvlo.bottom": "10k"}
    text = f"0 on 60%; 2s vin 0V; {back_s} vin 12V; {back_s + 4} end"
    rig = simulate(board_with("sc442-pico", vin_tap), text)
    assert (rig.state, set(rig.causes)) == ("on", {"undervoltage"})


@BOTH
@pytest.mark.parametrize("vsync_stops_s", [-0.3, 0.1, 0.5])
def test_standby_logs_nothing(board, vsync_stops_s):
    events = [(2, "bl_on low"), (2 + vsync_stops_s, "vsync off")]
    text = "".join(f"{t_s} {event};" for t_s, event in sorted(events))
    rig = simulate(board, f"{SIGNALS} {text} 4s vsync 60Hz; 4.1s bl_on high; 6s end")
    assert (rig.state, rig.records) == ("on", [])


def test_weeks_of_standby_and_power_cuts_push_no_fault_out_of_the_log():
    rig = simulate(TV, f"{SIGNALS} 2s inject led-open 3; 5s repair; 5s clear; 6s end")
    for day_s in range(8, 8 + 20 * 10, 10):
        rig.play(
            f"{day_s + 0.1} bl_on low; {day_s + 0.2} vsync off;"
            f"{day_s + 2} vsync 60Hz; {day_s + 2.1} bl_on high; {day_s + 4} vin 0V;"
            f"{day_s + 6.5} reboot; {day_s + 6.7} vin 24V; {day_s + 7} end"
        )
    assert rig.bl.log()[0]["cause"] == "led-open"
    assert set(rig.causes) == {"led-open", "undervoltage"}


# Our own lateness.


def write_a_file(rig):
    with rig.filesystem.open("/data", "w") as file:
        file.write(bytes(4096))
    rig.run(0.0005)


def take_a_flash(rig):
    """A block comes over the wire, and is written."""
    rig.mcu.console_write(400)
    rig.run(0.011)
    write_a_file(rig)


def print_a_record(rig):
    rig.mcu.stall(90_000_000, masks_irqs=False)
    rig.run(0.004)


def print_the_status(rig):
    """As `backlight calibrate` does while it waits."""
    rig.mcu.stall(35_000_000, masks_irqs=False)
    rig.run(0.03)


def load_a_module(rig):
    rig.mcu.stall(random.Random(rig.mcu.now_ns).randrange(6_000_000), masks_irqs=False)
    rig.run(0.0003)


def compile_a_module(rig):
    rig.mcu.stall(300_000_000, masks_irqs=False)
    rig.run(0.002)


CHORES = [
    write_a_file,
    take_a_flash,
    print_a_record,
    print_the_status,
    load_a_module,
    compile_a_module,
]


def keep_doing(rig, chore, seconds):
    end_s = rig.now_s + seconds
    while rig.now_s < end_s:
        chore(rig)


@BOTH
@pytest.mark.parametrize(("vsync_hz", "dim_hz"), [(60, 180), (24, 100), (120, 480)])
@pytest.mark.parametrize("chore", CHORES)
def test_our_own_lateness_is_not_blamed_on_a_signal(board, chore, vsync_hz, dim_hz):
    rig = Rig(board, seed=vsync_hz, pace=Pace())
    rig.play(f"0 vsync {vsync_hz}Hz; 0 dim_in 30% {dim_hz}Hz; 0 bl_on high; 2.5s end")
    duties, end_s = [], rig.now_s + 5
    while rig.now_s < end_s:
        chore(rig)
        duties.append(rig.supervisor.drive.fixed_duty / 65535)
    rig.run(1.5)
    assert (rig.state, rig.records) == ("on", [])
    assert (min(duties), max(duties)) == pytest.approx((0.3, 0.3), abs=0.02)
    assert rig.bl.status()["vsync"] == pytest.approx(vsync_hz, abs=0.05)


@BOTH
@pytest.mark.parametrize("seed", range(100, 104))
def test_cycles_that_stalls_leave_alike_by_chance_move_no_duty(board, seed):
    rig = Rig(board, seed=seed, pace=Pace())
    rig.play(f"0 dim_in 30% 180Hz; 0 bl_on high; {2400 + seed}ms end")
    keep_doing(rig, load_a_module, 5)
    assert rig.supervisor.drive.fixed_duty / 65535 == pytest.approx(0.3, abs=0.02)


@BOTH
def test_nor_is_a_calibration(board):
    rig = simulate(board, f"{SIGNALS} 2s calibrate; 3s end", pace=Pace())
    while rig.supervisor.inputs.search:
        print_the_status(rig)
        rig.run(0.1)
    rig.run(1)
    assert (rig.bl.status()["calibration"], rig.records) == ("done", [])


@BOTH
@pytest.mark.parametrize("load_ns", [1600, 8000])
def test_nor_is_the_loading_of_the_naming(board, load_ns):
    text = f"{SIGNALS} 3s inject led-open 2; 4s inject led-open 5; 7s end"
    rig = simulate(board, text, pace=Pace(load_ns=load_ns))
    assert set(rig.causes) == {"led-open"}


@BOTH
@pytest.mark.parametrize("pace", [Pace(load_ns=16_000), Pace(from_source=True)])
@pytest.mark.parametrize("reset", ["soft", "power"])
def test_nor_is_a_slow_boot(board, pace, reset):
    rig = simulate(board, f"{SIGNALS} 0.2s end", pace=pace)
    rig.run(2)
    rig.reset(reset)
    rig.run(3)
    assert (rig.state, rig.bl.log()) == ("on", [])


BAD_SIGNALS = pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("vsync off", "vsync-lost"),
        ("vsync 200Hz", "vsync-lost"),
        ("dim_in 50% 3Hz", "dim-in-bad"),
    ],
)


@BOTH
@BAD_SIGNALS
def test_a_signal_that_goes_bad_in_a_long_write_is_reported_after(board, event, cause):
    rig = simulate(board, f"{SIGNALS} 2s {event}; 2s end")
    keep_doing(rig, write_a_file, 2)
    rig.run(3)
    assert rig.causes == [cause]


@BOTH
@BAD_SIGNALS
def test_a_program_that_often_stalls_hides_no_bad_signal(board, event, cause):
    rig = simulate(board, f"{SIGNALS} 2s {event}; 2s end", pace=Pace())
    for step in range(240):
        rig.bl.zones([100] * 6)  # which wakes the tick, and is no lateness
        rig.mcu.stall(15_000_000 * (step % 16 == 0), masks_irqs=False)
        rig.run(0.025)
    assert rig.causes == [cause]


@BOTH
@pytest.mark.parametrize("frames", [1, 3, 18])
def test_a_vsync_that_wanders_from_48_to_65_hz_is_healthy(board, frames):
    rig, chance = simulate(board, f"{SIGNALS} 2s end"), random.Random(frames)
    edge_s = rig.now_s
    while edge_s < 8:
        hz = chance.uniform(48, 65)
        rig.set_input("vsync", square(round(edge_s * 1e9), hz, 0.1))
        edge_s += frames / hz
        rig.run_until(edge_s - 0.001)
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])


# Wires.


@pytest.mark.parametrize(("open_s", "seed"), [(1, 0), (1, 1), (0.2, 2), (0.5, 3)])
@pytest.mark.parametrize("board", ["bd9486f-pico", "bd9486f-esp32", "ncs29001-pico"])
def test_a_current_tap_that_loses_contact_is_the_first_suspect(board, open_s, seed):
    text = f"0 on 60%; 3s inject tap-open isense; {3 + open_s} repair; 8s end"
    rig = simulate(board, text, seed=seed, rough=seed > 0)
    assert (rig.state, rig.causes) == ("on", ["tap-open"])


def glitch_fail(rig, seconds):
    read_pin, fail = rig.harness.read_pin, rig.board.pins.fail
    rig.harness.read_pin = lambda gpio, t_ns: read_pin(gpio, t_ns) != (gpio == fail)
    rig.run(seconds)
    rig.harness.read_pin = read_pin


@pytest.mark.parametrize(("glitches", "length_s"), [(1, 0.008), (30, 0.006), (1, 0.15)])
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("board", ["bd9486f-pico", "bd9470a-esp32", "generic-esp32"])
def test_noise_on_fail_is_put_down_to_its_wire(board, seed, glitches, length_s):
    rig = simulate(board, "0 on 60%; 3s end", seed=seed, rough=seed > 0)
    for _ in range(glitches):
        glitch_fail(rig, length_s)
        rig.run(0.03)
    rig.run(6)
    assert (rig.state, set(rig.causes)) == ("on", {"fail-stuck"})


@pytest.mark.parametrize("board", ["bd9486f-pico", "bd9470a-pico"])
@pytest.mark.parametrize("fault", ["undervoltage", "overtemperature"])
def test_no_wire_is_suspected_once_vout_has_moved(board, fault):
    rig = simulate(board, f"0 on 60%; 2.5s inject {fault}; 2.8s repair; 5s end")
    (record,) = rig.records
    assert {fault, "tap-open", "fail-stuck"} & set(record["suspects"]) == {fault}


# The RP2040's ADC, which reads up to 24 codes at 0 V.


@pytest.mark.parametrize("codes", [16, 19, 24])
@pytest.mark.parametrize("board", PICO_BOARDS)
def test_the_adcs_offset_fails_no_self_test(board, codes):
    rig = Rig(board, seed=codes)
    rig.mcu.adc_offset_codes = codes
    checks = judge(rig.play("1s end").bl._selftest())
    assert [check for check in checks if check.verdict in ("warn", "fail")] == []


@pytest.mark.parametrize("percent", [20, 60, 100])
def test_the_adcs_offset_delays_no_naming(percent):
    pins = {"pins.enable": 15, "pins.pwm": [8], "pins.fail": None, "pins.inverted": []}
    taps = {"taps.ovp.pin": 26, "taps.isense.pin": 27, "parts.r_sense": "1R"}
    board = board_with("generic-esp32", {"mcu": "rp2040"} | pins | taps)
    firsts = []
    for codes in (0, 16, 19, 24):
        rig = Rig(board, seed=percent)
        rig.mcu.adc_offset_codes = codes
        rig.play(f"0 on {percent}%; 3s inject led-open; 5s end")
        firsts.append((rig.causes[0], rig.records[0]["t"]))
    assert firsts == [("led-open", pytest.approx(firsts[0][1], abs=0.11))] * 4


# A reflash, and requests.


def with_strings(count):
    changes = {"pins.pwm": [2, 4, 6, 8, 10, 12][:count], "leds.strings": count}
    return board_with("bd9470a-pico", changes)


def reflashed(rig, board):
    """The same flash, with another board's wiring and settings."""
    new = Rig(board)
    new.filesystem.files = dict(rig.filesystem.files)
    new.filesystem.files[SETTINGS_PATH] = json.dumps(
        device_settings(new.board)
    ).encode()
    new.reset("power")
    return new


@pytest.mark.parametrize("search", ["locate", "calibrate"])
@pytest.mark.parametrize(("before", "after"), [(2, 6), (6, 2)])
def test_what_was_learnt_by_pin_is_dropped_with_the_wiring(search, before, after):
    old, new = with_strings(before), with_strings(after)
    rig = simulate(old, f"0 on 60%; 1s {search}; 2s end")
    while rig.supervisor.inputs.search:
        rig.run(1)
    rig.run(1)
    rig = reflashed(rig, new).play("2s locate; 10s end")
    assert (rig.state, rig.bl.log(), rig.bl.calibration()) == ("on", [], None)
    assert len(rig.circuit.lit) == after


@pytest.mark.parametrize("broken", ["step", "finish"])
def test_an_error_in_a_search_stops_no_picture(broken):
    rig = simulate("bd9470a-pico", "0 on 60%; 1s locate; 1.5s end")
    setattr(rig.supervisor.inputs.search, broken, lambda *_: [][0])
    rig.run(8)
    assert (rig.state, len(rig.circuit.lit)) == ("on", 6)
    assert [(r["kind"], r["cause"]) for r in rig.bl.log()] == [
        ("warning", "internal-error")
    ]


@pytest.mark.parametrize("after_s", [0, 0.001, 0.5])
@pytest.mark.parametrize("board", ["bd9470a-pico", "bd9470a-esp32"])
def test_a_call_of_scan_lets_a_fade_go_on(board, after_s):
    rig = simulate(board, "0 on 30%; 1s end")
    rig.bl.brightness(90, fade_ms=5000)
    if after_s:
        rig.run(after_s)
    rig.bl.scan(True)
    currents = [rig.mean_current(0.25) for _ in range(24)]
    assert all(0.97 < b / a < 1.35 for a, b in pairwise(currents))
    assert currents[7] < currents[-1] / 2
    assert currents[-1] == pytest.approx(0.72 * 0.763, rel=0.02)  # CIE 1931's 90 %
