"""Nothing that the main board or a search is doing may hold up a stop."""

import random

import pytest
from board_edits import board_with
from rigs.simulated import Rig, simulate

MAIN_BOARD = {"pins.vsync": 17, "pins.bl_on": 18, "pins.dim_in": 19}
TIED = {"leds.strings": 5, "leds.sinks_per_string": 2, "leds.parallel": 2}
TRIAL_DUTY = 1 / 16


def wander_vsync(rig, chance):
    rig.play(f"0 vsync {chance.uniform(48, 65):.2f}Hz; 0 end")


def move_dim_in(rig, chance):
    rig.play(f"0 dim_in {chance.uniform(55, 100):.1f}% 180Hz; 0 end")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "movers",
    [[wander_vsync], [move_dim_in], [wander_vsync, move_dim_in]],
    ids=["vsync", "dim_in", "both"],
)
def test_a_grounded_string_locks_within_3_s_whatever_else_is_moving(movers, seed):
    board, chance = board_with("sc442-pico", MAIN_BOARD | TIED), random.Random(seed)
    rig = Rig(board, seed=seed, rough=seed > 1)
    rig.play("0 vsync 60Hz; 0 dim_in 80% 180Hz; 0.2s bl_on high; 3s end")

    def keep_moving(steps):
        for _ in range(steps):
            for move in movers:
                move(rig, chance)
            rig.run(0.3)

    keep_moving(chance.randint(1, 9))
    assert rig.state == "on"
    rig.inject("led-to-ground", chance.randint(1, 5))
    keep_moving(10)
    assert (rig.state, rig.bl.status()["cause"]) == ("locked", "led-to-ground")


@pytest.mark.parametrize("search", ["calibrate", "locate"])
def test_bl_on_low_ends_a_search_at_once(search):
    text = f"0 dim_in 50% 180Hz; 0.2s bl_on high; 3s {search}; 4s bl_on low; 8s end"
    rig = simulate("bd9470a-tv", text, record=True)
    off_s = 4 + rig.board.mainboard.off_delay + 0.05  # two looks, 19 ms apart
    assert rig.starts()[-1] < rig.stops()[-1] < off_s
    assert (rig.state, rig.finish()) == ("off", [])


def test_locate_cannot_start_a_panel_brighter_or_oftener_than_its_trials_allow():
    text = "0 inject overload; 0.1s on 60%; 3.6s locate; 6s end"
    rig = simulate("bd9470a-pico", text, record=True)
    assert "led-to-ground" in rig.bl.log()[-1]["suspects"]
    _, trial_s = rig.starts()
    assert trial_s > rig.stops()[0] + 1  # the first pause
    duties = rig.duties(after=trial_s, before=trial_s + 1)
    assert max(duties) == pytest.approx(TRIAL_DUTY, rel=0.01)
    assert "on trial" in rig.interpreter.printed[0]
