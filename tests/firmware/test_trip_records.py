"""What the record of a trip says about the moment that it broke into."""

import pytest
from rigs.simulated import simulate


@pytest.mark.parametrize(
    ("state", "scenario"),
    [
        ("starting", "1s on; 1.05s inject output-short"),
        ("on", "0 on; 1s inject output-short"),
        ("degraded", "0 on; 1s inject led-open 3; 3s inject output-short"),
    ],
)
def test_a_record_gives_the_state_from_before_its_trip(state, scenario):
    record = simulate("bd9470a-pico", scenario).bl.log()[-1]
    assert (record["trip"], record["state"]) == ("collapse", state)


def test_a_collapse_with_the_current_still_flowing_is_put_down_to_the_tap():
    rig = simulate("bd9486f-pico", "0 on 100%; 1.5s inject tap-open ovp; 2s end")
    assert [(r["trip"], r["cause"]) for r in rig.records] == [("collapse", "tap-open")]
