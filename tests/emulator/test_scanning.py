"""Six strings scanning in step with VSYNC, judged only by the edges at the pins."""

from itertools import pairwise
from typing import NamedTuple

import pytest
from backlight_host.board import load_board
from backlight_host.sim.signals import HIGH, LOW, square
from rigs.emulator import Emulator
from rigs.scanning import nearest

LOCK_S, SPACING_S, HOLD_S = 1.0, 1e-6, 10e-6
# VSYNC in turn, and the whole multiple of it that is nearest the board's 120 Hz.
MULTIPLES = {60: 2, 59.94: 2, 50: 2, 24: 5, 144: 1}

# The emulator erases a block in 144 µs. A real flash masks interrupts for about 45 ms.
DISTURBANCE = """
import gc, machine, time
for _ in range(5):
    gc.collect()
    time.sleep_ms(7)
with open("/scratch", "wb") as file:
    file.write(bytes(8192))
state, began = machine.disable_irq(), time.ticks_us()
while time.ticks_diff(time.ticks_us(), began) < 45_000:
    pass
machine.enable_irq(state)
"""


class Stretch(NamedTuple):
    """The time spent at one rate."""

    began_s: float
    ended_s: float
    reported_hz: float | None


def play_vsync(rig, hz):
    rig.set_input("vsync", square(rig.pico.now_ns, hz, duty=0.05))


def start_scanning(rig, percent):
    rig.pico.execute("bl.scan(True)")
    rig.turn_on(percent)


@pytest.fixture(scope="module")
def tour(uf2):
    """One run through every rate, shared by the tests that judge it."""
    rig = Emulator(uf2, load_board("bd9470a-pico"))
    start_scanning(rig, 60)
    stretches = {}
    for hz in MULTIPLES:
        began_s = rig.now_s
        play_vsync(rig, hz)
        rig.run(LOCK_S + 0.1)
        rig.pico.execute(DISTURBANCE)
        rig.run(0.3)
        stretches[hz] = Stretch(began_s, rig.now_s, rig.status()["vsync"])
    return rig, stretches


def miss_s(rises_s, wanted_s):
    """How late the nearest rise is."""
    return nearest(rises_s, wanted_s) - wanted_s


def hold_errors(rig, stretch):
    """(time, error) of the first string against each VSYNC edge."""
    rises_s = rig.trace("pwm1").rises()
    frames_s = rig.trace("vsync").rises(stretch.began_s, stretch.ended_s - 0.02)
    return [(t_s, miss_s(rises_s, t_s)) for t_s in frames_s]


def spacing_errors(rig, stretch, period_s):
    """(time, error) of each other string against its sixth of the period."""
    first, *others = rig.pwm_traces()
    cycles_s = first.rises(stretch.began_s, stretch.ended_s - 0.02)
    return [
        (t_s, miss_s(rises_s, t_s + place * period_s / 6))
        for place, rises_s in enumerate((pwm.rises() for pwm in others), start=1)
        for t_s in cycles_s
    ]


def assert_smooth(rig, since_s):
    """A dropped pulse would double a period, and a cut one would change its duty."""
    for pwm in rig.pwm_traces():
        for before, after in pairwise(pwm.cycles(since_s)):
            assert after.high_s >= 30e-6, after
            assert after.period_s == pytest.approx(before.period_s, rel=1 / 20), after
            assert after.duty == pytest.approx(before.duty, rel=1 / 20), after


@pytest.mark.parametrize("hz", MULTIPLES)
def test_strings_lock_within_a_second_then_hold_their_places(tour, hz, record_property):
    rig, stretches = tour
    stretch, period_s = stretches[hz], 1 / hz / MULTIPLES[hz]
    hold, spacing = hold_errors(rig, stretch), spacing_errors(rig, stretch, period_s)
    strays_s = [t_s for t_s, error_s in hold if abs(error_s) > HOLD_S]
    strays_s += [t_s for t_s, error_s in spacing if abs(error_s) > SPACING_S]
    lock_s = max(strays_s, default=stretch.began_s) - stretch.began_s

    due_s = stretch.began_s + LOCK_S
    held_s = [error_s for t_s, error_s in hold if t_s >= due_s]
    spaced_s = max(abs(error_s) for t_s, error_s in spacing if t_s >= due_s)
    record_property(
        f"scanning at {hz:6.2f} Hz",
        f"lock {lock_s:.2f} s, spacing {spaced_s * 1e6:.2f} µs, "
        f"hold {min(held_s) * 1e6:+.1f} to {max(held_s) * 1e6:+.1f} µs",
    )
    assert lock_s < LOCK_S
    cycles = rig.trace("pwm1").cycles(due_s, stretch.ended_s)
    assert all(
        cycle.period_s == pytest.approx(period_s, abs=HOLD_S) for cycle in cycles
    )
    assert stretch.reported_hz == pytest.approx(hz, abs=0.01)


def test_changes_of_rate_cut_no_pulse_step_no_duty_and_log_nothing(tour):
    rig, stretches = tour
    assert_smooth(rig, stretches[60].began_s)
    assert (rig.state(), rig.log(), rig.finish()) == ("on", [], [])


@pytest.mark.parametrize("board_name", ["bd9470a-pico"])
def test_shortest_pulses_stay_legal_through_lock_loss_and_scan_off(rig):
    start_scanning(rig, 60)
    rig.pico.execute("bl.brightness(0.01)")
    rig.run(0.1)
    began_s = rig.now_s
    play_vsync(rig, 144)
    rig.run(LOCK_S)
    assert rig.status()["vsync"] == pytest.approx(144, abs=0.01)
    rig.set_input("vsync", LOW)
    rig.run(1.2)
    rig.pico.execute("bl.scan(False)")
    rig.run(0.6)
    assert_smooth(rig, began_s)
    assert [(r["cause"], r["count"]) for r in rig.log()] == [("vsync-lost", 1)]


@pytest.mark.parametrize("board_name", ["bd9470a-tv"])
def test_the_tv_board_scans_while_dim_in_interrupts_it(rig, record_property):
    play_vsync(rig, 60)
    # A rate that slides past VSYNC, so that their interrupts meet now and then.
    rig.set_input("dim_in", square(rig.pico.now_ns, 181, duty=0.4))
    rig.set_input("bl_on", HIGH)
    rig.wait_for("on")
    rig.run(LOCK_S)
    began_s = rig.now_s
    rig.run(1.5)
    stretch = Stretch(began_s, rig.now_s, None)
    spacing_s = max(abs(e) for _, e in spacing_errors(rig, stretch, 1 / 120))
    hold_s = max(abs(e - 1e-3) for _, e in hold_errors(rig, stretch))  # its offset
    record_property(
        "scanning under a main board",
        f"spacing {spacing_s * 1e6:.2f} µs, hold {hold_s * 1e6:.1f} µs",
    )
    assert spacing_s <= SPACING_S
    assert hold_s <= HOLD_S
    assert_smooth(rig, began_s)
