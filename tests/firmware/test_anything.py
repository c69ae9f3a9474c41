"""Commands, faults, supply dips, stalls and resets in any order, on any board.

`make soak` runs it for long, through the SOAK_RUNS variable.
"""

import math
import os

import pytest
from backlight_host.sim.run import perform
from backlight_host.sim.scenario import Step
from backlight_host.sim.survey import faults_of
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from rigs.simulated import (
    CORNERS,
    EVERY_PORT,
    LOWEST,
    Rig,
    board_named,
    inverted,
    with_pins,
)

RUNS = int(os.environ.get("SOAK_RUNS", "2"))
STEPS_A_RUN = 40
LEVELS = st.sampled_from([0, LOWEST, 1, 20, 60, 99.9, 100])
WAITS = st.sampled_from([0, 0.001, 0.007, 0.03, 0.15, 0.4, 1.2])


class AnyOrder(RuleBasedStateMachine):
    name = ""
    steps = 0

    @initialize(
        corner=st.sampled_from(CORNERS),
        flipped=st.sets(st.sampled_from(["enable", "pwm", "fail", "vsync", "analog"])),
        noise=st.integers(0, 99),
        level=LEVELS,
        main_board=st.booleans(),
        rough=st.booleans(),
    )
    def power_up(self, corner, flipped, noise, level, main_board, rough):
        board = board_named(self.name)
        vsync, bl_on, dim_in = (27, 16, 17) if board.mcu == "esp32" else (17, 18, 21)
        board = with_pins(board, vsync=vsync)
        if main_board:
            board = with_pins(board, bl_on=bl_on, dim_in=dim_in)
        self.rig = Rig(inverted(board, *flipped), corner, noise, rough=rough)
        self.rig.bl.on(level)
        self.judged = self.retries = 0
        self.is_clearing = False
        self.not_before_s = self.running_since_s = 0.0
        # By rule: when no firmware could have kept it.
        self.blind_spells = {"pins-before-supply": [], "analog-range": []}
        self.watch_enable()

    def watch_enable(self):
        rig, set_enable = self.rig, self.rig.circuit.set_enable
        self.running = False

        def on_enable(high):
            running = high == rig.board.spec.runs_high
            if running and not self.running:
                self.count_faults()
                if self.is_clearing and not rig.supervisor.inputs.clear_asked:
                    self.retries, self.not_before_s = 0, 0
                assert rig.now_s >= self.not_before_s, "restarted inside its pause"
                assert self.retries <= rig.board.recovery.retries, "retried too often"
                self.running_since_s = rig.now_s
            self.running = running
            set_enable(high)

        rig.circuit.set_enable = on_enable

    def count_faults(self):
        for record in self.rig.records[self.judged :]:
            assert record["cause"] != "internal-error", record
            if record["outcome"] in ("retry", "probe"):
                self.not_before_s = record["t"] + 0.9 * self.rig.board.recovery.pause
            may_pass = {"undervoltage", "overtemperature"} & set(record["suspects"])
            if record["outcome"] == "retry" and not may_pass:
                self.retries += 1
            self.judged += 1

    def do(self, command, *arguments, wait_s):
        AnyOrder.steps += 1
        perform(self.rig, Step(0, command, arguments, ""))
        self.rig.run(wait_s)

    @rule(
        level=LEVELS,
        fade_s=st.sampled_from([0, 0.2, 2]),
        wait_s=WAITS,
        on=st.booleans(),
    )
    def dim(self, level, fade_s, wait_s, on):
        self.do("on" if on else "brightness", level, fade_s, wait_s=wait_s)

    @rule(command=st.sampled_from(["off", "repair", "hang"]), wait_s=WAITS)
    def simply(self, command, wait_s):
        self.do(command, wait_s=wait_s)

    @rule(wait_s=WAITS)
    def clear(self, wait_s):
        rig = self.rig
        self.is_clearing = True
        self.do("clear", wait_s=0)
        # It takes effect after a trip that is yet to be judged, and so clears that too.
        while rig.supervisor.inputs.clear_asked and not rig.mcu.hung:
            rig.run(0.001)
        self.count_faults()
        self.retries, self.not_before_s = 0, 0
        self.is_clearing = False
        rig.run(wait_s)

    @rule(data=st.data(), wait_s=WAITS)
    def inject(self, data, wait_s):
        fault = data.draw(st.sampled_from(faults_of(self.rig.board)))
        string = data.draw(st.integers(1, self.rig.board.leds.strings))
        if fault.name == "undervoltage":
            self.note_blind_spell()
        self.do("inject", fault.name, string, 1, fault.tap, wait_s=wait_s)

    @rule(share=st.sampled_from([0, 0.3, 0.8, 1, 1]), wait_s=WAITS)
    def supply(self, share, wait_s):
        self.note_blind_spell()
        self.do("vin", share * self.rig.board.supply.vin, wait_s=wait_s)

    def note_blind_spell(self):
        """No pin can show a lost supply until VOUT has bled down to where it rests."""
        board, now_s = self.rig.board, self.rig.now_s
        ohms = board.parts["r_ovp_top"] + board.parts["r_ovp_bottom"]
        highest_v = 1.1 * max(self.rig.circuit.vout, board.supply.vin)
        length_s = (
            1.15 * ohms * board.parts["c_out"] * math.log(highest_v / board.supply.vin)
        )
        self.blind_spells["pins-before-supply"].append((now_s, now_s + length_s))

    @rule(hz=st.sampled_from([None, 24, 50, 59.94, 144, 400]), wait_s=WAITS)
    def vsync(self, hz, wait_s):
        self.do("vsync", hz, wait_s=wait_s)

    @precondition(lambda self: self.rig.board.pins.bl_on)
    @rule(level=st.sampled_from(["high", "low"]), duty=LEVELS, wait_s=WAITS)
    def main_board(self, level, duty, wait_s):
        self.do("dim_in", duty, wait_s=0)
        self.do("bl_on", level, wait_s=wait_s)

    @precondition(lambda self: self.name.startswith("bd9470a"))
    @rule(what=st.sampled_from(["on", "off", "locate", "zones"]), wait_s=WAITS)
    def strings(self, what, wait_s):
        if what == "zones":
            self.rig.bl.zones([100, 0, 50, LOWEST, 100, 0])
        elif what != "locate":
            self.do("scan", what, wait_s=wait_s)
        elif not self.rig.supervisor.policy.locked:
            self.do("locate", wait_s=wait_s)

    @rule(length_ms=st.sampled_from([11, 80, 400]), wait_s=WAITS)
    def stall(self, length_ms, wait_s):
        self.rig.mcu.stall(length_ms * 1_000_000)
        self.do("end", wait_s=wait_s)

    @rule(kind=st.sampled_from(["soft", "hard", "power"]), wait_s=WAITS)
    def reset(self, kind, wait_s):
        self.count_faults()
        self.not_before_s = 0
        # Until boot.py runs, enable stays on while the analog pin's PWM has stopped.
        before_s = self.rig.now_s
        self.rig.reset(kind)
        self.blind_spells["analog-range"].append((before_s, self.rig.now_s))
        self.do("end", wait_s=wait_s)

    @invariant()
    def no_datasheet_rule_is_broken(self):
        self.rig.harness.catch_up(self.rig.mcu.now_ns)
        for violation in self.rig.harness.auditor.violations:
            spells = self.blind_spells.get(violation.rule, [])
            assert any(start <= violation.t <= end for start, end in spells), violation

    @invariant()
    def locked_means_dark(self):
        self.count_faults()
        if self.rig.supervisor.state_name() == "locked":
            assert not self.running

    def teardown(self):
        if not hasattr(self, "rig"):
            return
        rig = self.rig
        rig.repair()
        rig.circuit.set_vin(rig.board.supply.vin)
        # Also for the main board's last word, which the manual gives 0.3 s to show.
        rig.run(2.2 if rig.mcu.hung else 0.3)
        self.clear(0.02)
        rig.bl.on(60)
        if rig.supervisor.drive.outputs.count > 1:
            rig.bl.zones([100] * 6)
        every_string = list(range(1, rig.board.leds.strings + 1))
        for _ in range(40):
            rig.run(0.5)
            if (rig.state, rig.circuit.lit) == ("on", every_string):
                break
        summary = rig.bl.status()["summary"]
        assert (rig.state, rig.circuit.lit) == ("on", every_string), summary
        self.no_datasheet_rule_is_broken()


@pytest.mark.parametrize("name", EVERY_PORT)
def test_whatever_happens_the_rules_hold_and_a_mended_board_lights_again(name):
    AnyOrder.name, AnyOrder.steps = name, 0
    run_state_machine_as_test(
        seed(20)(AnyOrder),
        settings=settings(
            max_examples=RUNS,
            stateful_step_count=STEPS_A_RUN,
            deadline=None,
            database=None,
            phases=[Phase.generate],  # shrinking a failure would take many minutes
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(f"{name}: {AnyOrder.steps} steps")
