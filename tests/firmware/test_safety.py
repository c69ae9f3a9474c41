"""The safety logic piece by piece, for what the whole-board tests leave open."""

import errno
import json
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rigs.simulated import LOWEST, Rig, simulate, variant

LOG, STATE = "/backlight-data/log", "/backlight-data/state"


@pytest.mark.parametrize("board", ["bd9486f-pico", "ncs29001-pico", "sc442-pico"])
def test_a_short_life_breaks_no_rule_and_ends_with_every_pin_at_rest(board):
    rig = simulate(
        board, f"0 on {LOWEST}%; 0.3s on 100%; 0.5s off; 0.52s on; 0.9s off; 2.4s end"
    )
    assert (rig.state, rig.finish()) == ("off", [])
    assert rig.circuit.led_charge > 0
    assert rig.harness.outputs["pwm"].next_period_ns == 1  # plain GPIO
    assert rig.circuit.analog_volts < 0.01


def test_a_lock_is_saved_at_once_even_with_the_write_budget_spent():
    rig = simulate("sc442-pico", "0 on; 0.6s end")
    rig.supervisor.store._budget_ms = 0
    rig.play("0.6s inject output-short; 0.7s repair; 0.7s reboot; 1.2s end")
    assert (rig.state, len(rig.bl.log())) == ("locked", 1)
    rig.supervisor.store._budget_ms = 0
    rig.play("1.2s clear; 1.3s reboot; 2s end")
    assert rig.state == "on"


def test_a_failing_flash_is_tried_once_a_minute():
    rig, tries = Rig("sc442-pico"), []
    rig.filesystem.failure = errno.EIO
    flush = rig.supervisor.store.flush
    rig.supervisor.store.flush = lambda: (tries.append(rig.now_s), flush())
    rig.bl.clear()
    rig.sleep(130)
    assert tries == pytest.approx([0, 60, 120], abs=0.5)


def test_an_ncs29001s_soft_start_is_waited_out_in_proportion_to_the_duty():
    def starting_s(percent):
        rig = simulate("ncs29001-pico", f"0 on {percent}%; 1.3s end", record=True)
        return (
            next(e["t"] for e in rig.events if e.get("state") == "on") - rig.starts()[0]
        )

    assert 0.1 < starting_s(100) < 0.14
    assert 1.0 < starting_s(LOWEST) < 1.15  # 3 % duty, a tenth of the datasheet's 30 %


def test_a_precharge_lasts_only_while_the_level_is_too_dim_to_start():
    board = variant("bd9486f-pico", 'c_out = "47u"', 'c_out = "330u"')
    on_s = [
        next(
            e["t"]
            for e in simulate(board, f"0 on {p}%; 1s end").events
            if e.get("state") == "on"
        )
        for p in (LOWEST, 50)
    ]
    assert on_s[0] - on_s[1] == pytest.approx(0.9 * 423e-9 * 2.85 / 3.3e-6, abs=0.02)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(data=st.data(), path=st.sampled_from([LOG, STATE]))
def test_no_damage_to_the_saved_files_upsets_a_boot_or_alters_a_record(
    saved, data, path
):
    files, records = saved
    content = files[path]
    start = data.draw(st.integers(0, len(content)))
    end = data.draw(st.integers(start, min(start + 40, len(content))))
    rig = Rig("sc442-pico")
    rig.filesystem.files |= files
    rig.filesystem.files[path] = (
        content[:start] + data.draw(st.binary(max_size=40)) + content[end:]
    )
    rig.reset("power")
    rig.run(0.02)
    assert rig.records == []
    assert all(record in records for record in rig.bl.log())
    assert len(rig.bl.log()) >= len(records) - 2


@pytest.fixture(scope="module")
def saved():
    rig = simulate(
        "sc442-pico",
        "0 on; 1s inject led-open; 4s inject output-short; 5s end",
    )
    assert len(rig.bl.log()) >= 2
    return rig.filesystem.files, list(rig.bl.log())


def test_off_is_saved_even_with_the_write_budget_spent():
    rig = simulate("sc442-pico", "0 on; 1s end")
    rig.supervisor.store._budget_ms = 0
    assert rig.play("1s off; 1.5s reboot; 2.5s end").state == "off"


def test_a_request_is_saved_between_the_glances_that_follow_a_start():
    rig = simulate("sc442-pico", "1s on; 1.6s end")
    start = rig.supervisor.channels[0].protection.start
    assert start.phase < rig.firmware("protect.start").PROVEN  # so it keeps glancing
    assert rig.play("1.6s reboot; 2.5s end").state == "on"


def test_a_file_access_that_never_said_it_was_over_delays_the_log_only_briefly():
    rig = simulate("sc442-pico", "0 on; 1s end")
    rig.firmware("ports.flash").WatchedFlash.since_ms = rig.mcu.ticks_ms()
    assert (
        rig.play("1s inject output-short; 3s repair; 3s reboot; 4s end").state
        == "locked"
    )


def test_an_sc442_stays_off_until_its_soft_start_capacitor_has_emptied():
    rig = simulate("sc442-pico", "0 on; 1s off; 1.02s on; 2s end", record=True)
    assert rig.starts()[1] - rig.stops()[0] > 110e-9 * 2.5 / 1.5e-6


def test_an_emergency_stop_darkens_every_pin_at_once_and_leaves_no_drain_owing():
    rig = simulate("bd9486f-pico", "0 on 90%; 1s end", record=True)
    sequencer, stopped_s = rig.supervisor.drive.sequencer, rig.now_s
    rig.supervisor.drive.cut()
    assert rig.stops() == [pytest.approx(stopped_s, abs=1e-4)]
    assert rig.harness.outputs["pwm"].next_period_ns == 1  # plain GPIO
    assert (sequencer.enabled, rig.supervisor.drive.outputs.settled) == (False, True)
    # A start that is called off before enable has nothing to drain.
    rig.supervisor.drive.outputs.attach()
    sequencer.step(True, 30_000, 8192)
    rig.play("1s off; 1.1s end")
    assert (rig.state, len(rig.starts())) == ("off", 1)


def test_an_enable_that_ctrl_c_kept_from_its_pin_is_set_by_the_next_step():
    rig = Rig("bd9470a-pico", record=True)
    outputs = rig.supervisor.drive.outputs

    def interrupt_once(run):
        del outputs.set_enable
        raise KeyboardInterrupt

    outputs.set_enable = interrupt_once
    assert rig.play("0 on; 1s end").state == "on"
    assert (rig.records, rig.finish()) == ([], [])


@pytest.mark.parametrize("at_s", [0.12, 1])
def test_a_new_level_reaches_both_pins_in_the_soft_start_and_after_it(at_s):
    rig = simulate(
        "bd9486f-pico", f"0 on 100%; {at_s} on 18%; {at_s + 0.08} end", record=True
    )
    assert rig.state == ("on" if at_s == 1 else "starting")
    # Lightness 18 is 2.5 % of the light: a third of the time, at the least current.
    assert rig.circuit.analog_volts < 0.3
    assert rig.duties(after=at_s + 0.03)[-1] == pytest.approx(0.025 / 0.075, rel=0.05)


def test_a_level_that_changes_only_the_current_needs_no_fade_to_get_there():
    rig = simulate("bd9486f-pico", "0 on 100%; 1s brightness 50%; 1.2s end")
    # Lightness 50 is 18.4 % of the light, and ADIM gives full current at 3 V.
    assert rig.circuit.analog_volts == pytest.approx(0.184 * 3, rel=0.05)


@pytest.mark.parametrize("off_ms", range(4))
def test_the_last_pulse_is_as_wide_as_the_others(off_ms):
    rig = simulate(
        "ncs29001-pico", f"0 on 90%; {500 + off_ms}ms off; 1s end", record=True
    )
    widths_s = [width_s for _, width_s in rig.pulses(after=0.4)]
    assert min(widths_s) == pytest.approx(max(widths_s), rel=0.01)


@pytest.mark.parametrize(("before", "after"), [(20, 90), (90, 20)])
def test_until_a_new_duty_is_out_only_the_shorter_pulse_is_counted_on(before, after):
    rig = simulate("ncs29001-pico", f"0 on {before}%; 1.5s end")
    outputs = rig.supervisor.drive.outputs
    old_duty, new_duty = outputs.sure_duty, 65535 * after // 100
    outputs.set_duty(new_duty)
    assert outputs.sure_duty == min(old_duty, new_duty)


def test_the_wait_between_two_writes_counts_down_from_a_period():
    rig = simulate("ncs29001-esp32", "0 on; 1s end")
    outputs = rig.supervisor.drive.outputs
    outputs.set_duty(30_000)
    first_ms = outputs.write_wait_ms()
    rig.mcu.stall(3_000_000)
    assert first_ms > 1000 / rig.board.dimming.frequency
    assert outputs.write_wait_ms() == first_ms - 3


@pytest.mark.parametrize("board", ["bd9470a-pico", "sc442-pico"])
def test_a_clear_before_the_fault_has_its_name_still_resets_the_chips_latches(board):
    rig = simulate(board, "0 on; 1s inject led-open; 1.5s repair; 1.5s clear; 4s end")
    assert (rig.state, len(rig.circuit.lit)) == ("on", rig.board.leds.strings)


def test_a_clear_does_not_blink_a_healthy_panel():
    rig = simulate("bd9470a-pico", "0 on; 1s clear; 2s end", record=True)
    assert rig.stops() == []


def test_a_clear_brings_back_a_string_that_the_chip_has_dropped_unseen():
    rig = simulate("sc442-pico", "0 on; 1s inject led-short 1 5; 3s repair; 4s end")
    assert (rig.state, rig.causes, len(rig.circuit.lit)) == ("on", [], 9)
    rig.play("4s clear; 7s end")
    assert (rig.state, len(rig.circuit.lit), rig.finish()) == ("on", 10, [])


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("wait_ms", range(1, 26, 3))
@pytest.mark.parametrize("board", ["bd9470a-pico", "bd9470a-esp32"])
def test_a_stop_amid_a_change_of_strings_leaves_one_to_drain(board, wait_ms, restart):
    rig = Rig(board)
    rig.bl.zones([100, 0, 0, 0, 0, 0])
    rig.play("0 on 60%; 1s end")
    rig.bl.zones([0, 100, 0, 0, 0, 0])
    rig.run(wait_ms / 1000)
    rig.bl.off()
    rig.run(0.004)
    if restart:
        rig.bl.on()
    rig.run(2)
    assert (rig.circuit.lit, rig.finish()) == ([2] * restart, [])


def test_a_crash_is_dark_at_once_and_writes_its_record_once_the_flash_is_free():
    rig = simulate("sc442-pico", "0 on; 1s end")
    supervisor = rig.supervisor
    flash = rig.firmware("ports.flash").WatchedFlash
    flash.since_ms = rig.mcu.ticks_ms()
    supervisor.crash("a bug")
    assert (rig.state, supervisor.drive.sequencer.enabled) == ("stopping", False)
    assert LOG not in rig.filesystem.files
    flash.since_ms = None
    supervisor.crash("a bug")
    assert rig.filesystem.files[LOG].count(b'"cause":"internal-error"') == 1
    assert rig.state == "retrying"
    # With nothing left to save, a tick that keeps failing wears no flash.
    supervisor.store.flush = pytest.fail
    supervisor.crash("a bug")


def test_clear_accepts_a_shorter_string_as_the_new_normal():
    rig = simulate("bd9486f-pico", "0 on; 3s inject led-short 1 2; 5s clear; 9s end")
    assert (rig.state, rig.causes) == ("on", ["led-short"])


def test_clear_trusts_a_broken_tap_again_and_logs_its_next_failure_afresh():
    rig = simulate(
        "bd9486f-pico", "0 on; 1.5s inject tap-open isense; 4s clear; 7s end"
    )
    assert [(r["cause"], r["count"]) for r in rig.bl.log()] == [("tap-open", 1)] * 2


@pytest.mark.parametrize("scenario", ["0 on", "0 off", "0 on; 1s inject output-short"])
def test_a_settled_state_takes_a_step_only_twice_a_second(scenario):
    rig, steps = simulate("bd9470a-pico", f"{scenario}; 3s end"), []
    step = rig.supervisor.drive.step
    rig.supervisor.drive.step = lambda: (steps.append(1), step())
    rig.run(2)
    assert len(steps) == pytest.approx(4, abs=1)


def test_an_sc442s_supply_is_watched_after_the_request_and_before_any_pin_moves():
    rig = simulate("sc442-pico", "1s on; 2s end", record=True)
    first_pulse_s = rig.pulses()[0][0]
    assert 1.1 < first_pulse_s < rig.starts()[0] < 1.25


def test_without_its_state_the_log_counts_its_totals_from_the_log(saved):
    files, records = saved
    rig = Rig("sc442-pico")
    rig.filesystem.files[LOG] = files[LOG]
    rig.reset("power")
    assert rig.bl.status()["totals"] == Counter(r["cause"] for r in records)


def test_a_state_saved_before_any_request_owes_no_further_write():
    store = Rig("sc442-pico").firmware("store").Store({})
    store.flush()
    assert (store.error, store.is_due(True)) == (None, False)


def lack_gaps(rig, longest):
    """As in a heap that has room, but only in small pieces."""

    def dumps(value, **options):
        text = json.dumps(value, **options)
        if len(text) > longest:
            raise MemoryError
        return text

    rig.firmware("store.files").json = SimpleNamespace(dumps=dumps)


def test_a_lock_is_saved_in_a_heap_with_no_gap_for_the_whole_state():
    rig = simulate("bd9486f-pico", "0 on; 2s end")
    lack_gaps(rig, longest=128)
    rig.play("2s inject output-short; 2.5s repair; 2.5s end")
    assert b'"locked":false' in rig.filesystem.files[STATE]
    assert rig.play("2.5s reboot; 3s end").state == "locked"


def test_a_save_that_found_no_memory_is_made_whole_by_the_next():
    rig = simulate("bd9486f-pico", "0 on; 2s end")
    store = rig.supervisor.store
    rig.supervisor.faults.file({"suspects": ["led-open"], "outcome": "resumed"})
    lack_gaps(rig, longest=128)
    with pytest.raises(MemoryError):
        store.flush()
    rig.firmware("store.files").json = json
    rig.play("2.5s reboot; 3s end")
    assert [(r["cause"], r["count"]) for r in rig.bl.log()] == [("led-open", 1)]
    assert "/backlight-data/vital" not in rig.filesystem.files
