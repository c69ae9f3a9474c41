"""The stand-in MCUs have the real ones' traps, or the ports' care proves nothing."""

import pytest
from backlight_host.sim.mcu import Rp2040
from backlight_host.sim.mcu.esp32_heap import heap_holding
from backlight_host.sim.signals import Signal
from rigs.simulated import Rig, variant


def bare(board):
    """A bench with its tick stopped, and `machine` at the prompt."""
    rig = Rig(board, record=True)
    rig.mcu.hard_reset()
    rig.interpreter.execute("from machine import *")
    return rig


def level(rig):
    return rig.harness.outputs["pwm"].at(rig.mcu.now_ns)[0]


def test_rp2040_deinit_freezes_a_pin_high():
    rig = bare("sc442-pico")
    rig.interpreter.execute("pwm = PWM(Pin(8), freq=200, duty_u16=40000)")
    rig.run(0.001)
    rig.interpreter.execute("pwm.deinit()")
    rig.run(0.1)
    assert (level(rig), rig.pulses()) == (True, [])


def test_rp2040_soft_reset_freezes_only_the_low_slices():
    rig = bare("bd9470a-pico")
    rig.interpreter.execute("[PWM(Pin(n), freq=100, duty_u16=40000) for n in (2, 8)]")
    rig.mcu.soft_reset()
    rig.run(0.1)
    assert (len(rig.pulses("pwm1")), len(rig.pulses("pwm4"))) == (0, 10)


def test_rp2040_duty_waits_for_the_wrap():
    rig = bare("sc442-pico")
    rig.interpreter.execute("pwm = PWM(Pin(8), freq=200, duty_u16=32768)")
    rig.run(0.001)
    rig.interpreter.execute("pwm.duty_u16(6554)")
    rig.run(0.006)
    assert [width for _, width in rig.pulses()] == pytest.approx(
        [2.5e-3, 0.5e-3], rel=0.01
    )


def test_rp2040_runs_callbacks_inside_a_file_write():
    rig = bare("sc442-pico")
    rig.interpreter.execute(
        "ticks = []; Timer(-1).init(period=1, callback=ticks.append)"
    )
    with rig.filesystem.open("/a", "wb"):
        assert rig.interpreter.globals["ticks"] == []
    assert rig.interpreter.globals["ticks"]


def test_esp32_pwm_starts_at_half_duty_and_loses_a_second_write():
    rig = bare("sc442-esp32")
    rig.interpreter.execute("pwm = PWM(Pin(18), freq=200)")
    rig.run(0.011)
    rig.interpreter.execute("pwm.duty_u16(6554); pwm.duty_u16(0)")
    rig.run(0.02)
    assert rig.duties()[0] == pytest.approx(0.5)
    assert rig.duties()[-1] == pytest.approx(0.1, rel=0.01)


def test_esp32_pins_keep_their_state_through_a_watchdog_reset():
    rig = bare("sc442-esp32")
    rig.interpreter.execute("PWM(Pin(18), freq=200)")
    rig.mcu.hard_reset(by_watchdog=True)
    rig.run(0.05)
    assert len(rig.pulses()) >= 9


def test_esp32_clock_stops_at_the_255th_timer_init():
    rig = bare("sc442-esp32")
    rig.interpreter.execute(
        "ticks = []\n"
        "for _ in range(255): Timer(0).init(period=1, callback=ticks.append)"
    )
    rig.run(0.1)
    assert rig.interpreter.globals["ticks"] == []


def test_skipping_idle_edges_changes_nothing_that_the_audit_counts():
    board = variant("sc442-pico", "200Hz", "25kHz")
    counts = []
    for record in (False, True):
        rig = Rig(board, record=record).play("0 on 40%; 0.7s brightness 70%; 0.8s end")
        assert rig.finish() == []
        counts.append(rig.harness.auditor.pwm_statistics()["pwm1"].pulses)
        assert rig.mean_current(0.02) == pytest.approx(
            0.3 * (0.1 + 0.8 * 0.4075), rel=0.02
        )
    assert counts[0] == counts[1] > 8000


def test_rp2040_adc_offset_is_drawn_from_0_to_24_codes():
    harness = bare("sc442-pico").harness
    offsets = [Rp2040(harness, seed).adc_offset_codes for seed in range(60)]
    assert 0 <= min(offsets) < 2
    assert 22 < max(offsets) <= 24


def test_rp2040_adc_reads_its_offset_at_0_volts():
    rig = bare("sc442-pico")
    rig.harness.read_volts = lambda *_: 0.0
    rig.mcu.adc_offset_codes = 18.5
    codes = [rig.mcu.adc_read_u16(26) >> 4 for _ in range(1000)]
    assert sum(codes) / 1000 == pytest.approx(18, abs=0.3)


@pytest.mark.parametrize(
    ("kind", "reason", "mark", "kept"),
    [
        ("watchdog", 1, 0x6AB73121, 7),
        ("uf2", 1, 0, 7),
        ("hard", 2, 0, 7),
        ("soft", 0, 0x6AB73121, 7),
        ("power", 0, 0, 0),
    ],
)
def test_rp2040_scratch_tells_a_bite_from_other_resets(kind, reason, mark, kept):
    rig = bare("sc442-pico")
    rig.mcu.power_cycle()
    rig.interpreter.execute(
        "for n in range(8): mem32[0x4005800C + 4 * n] = 7\nWDT(timeout=1000)"
    )
    rig.boot = lambda: None
    rig.reset(kind)
    words = [rig.mcu.mem_read(0x40058008 + 4 * n) for n in range(9)]
    assert words == [reason, *[kept] * 4, mark, *[kept] * 3]


def test_early_esp32_reports_a_watchdog_reset_at_power_up():
    mcu = bare("sc442-esp32").mcu
    mcu.rtc_memory(b"mark")
    mcu.reports_watchdog_at_power_up = True
    mcu.power_cycle()
    assert (mcu.reset_cause(), mcu.rtc_memory()) == (3, "")


def test_esp32_timer_crowds_a_pin_out_of_the_queue_of_8():
    rig = bare("sc442-esp32")
    start_ns = rig.mcu.now_ns
    rig.harness.user_inputs[13] = Signal(start_ns + 4_500_000, 10_000_000, 5_000_000)
    rig.interpreter.execute(
        "calls = []\n"
        "Timer(0).init(period=2, callback=lambda _: calls.append('t'))\n"
        "Pin(13, Pin.IN).irq(lambda _: calls.append('p'), Pin.IRQ_RISING)"
    )
    rig.mcu.stall(41_000_000, masks_irqs=False)
    rig.mcu.dispatch = rig.interpreter.dispatch
    rig.run(0)
    assert "".join(rig.interpreter.globals["calls"]) == "ttpttttt"


@pytest.mark.parametrize(("kind", "length_s"), [("soft", 0.037), ("hard", 0.51)])
def test_esp32_is_slow_to_reach_boot_py(kind, length_s):
    rig = bare("sc442-esp32")
    rig.boot, began_s = lambda: None, rig.now_s
    rig.reset(kind)
    assert rig.now_s - began_s == pytest.approx(length_s)


@pytest.mark.parametrize(("gpio", "levels"), [(33, {1}), (34, {0, 1}), (39, {0, 1})])
def test_esp32_input_only_pins_float_in_spite_of_a_pull(gpio, levels):
    rig = bare("sc442-esp32")
    rig.mcu.unplugged.add(gpio)
    rig.interpreter.execute(
        f"import time; pin = Pin({gpio}, Pin.IN, Pin.PULL_UP)\n"
        "levels = {time.sleep_ms(10) or pin.value() for _ in range(30)}"
    )
    assert rig.interpreter.globals["levels"] == levels
    assert (gpio in rig.mcu.refused_pulls) == (gpio >= 34)


@pytest.mark.parametrize(
    ("peak_bytes", "heap_bytes", "idf_kb", "fits_wifi"),
    [
        (56_000, 56_000, 143, True),
        (56_001, 112_000, 86, True),
        (112_000, 112_000, 86, True),
        (113_000, 166_000, 30, False),
        (120_000, 166_000, 30, False),
    ],
)
def test_esp32_heap_grows_at_wifis_expense(peak_bytes, heap_bytes, idf_kb, fits_wifi):
    heap = heap_holding(peak_bytes)
    assert (heap.heap_bytes, heap.fits_wifi) == (heap_bytes, fits_wifi)
    assert round(heap.idf_bytes / 1000) == idf_kb


def test_esp32_mem_free_counts_what_the_heap_could_still_take():
    assert heap_holding(111_000).mem_free_bytes > 55_000


def test_esp32_heap_has_an_end():
    with pytest.raises(MemoryError):
        heap_holding(166_001)
