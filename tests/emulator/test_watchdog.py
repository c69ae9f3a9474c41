"""The watchdog bites when the tick has stopped, and at no other time."""

from rigs.built import as_built

TIMEOUT_S = 2.0  # the boards' default
FEED_S = 0.105  # it counts from the last step, and a steady run takes ten a second


def test_watchdog_sleeps_through_the_repl_a_soft_reset_and_a_long_write(rig):
    rig.turn_on(60)
    rig.soft_reset()
    rig.wait_for("on")
    restarted_s = rig.now_s
    rig.run(TIMEOUT_S + 0.1)
    rig.write_long_file("/long", TIMEOUT_S + 0.1, pause_ms=40)
    rig.pico.result()
    assert rig.pico.resets == []
    assert rig.running().falls(restarted_s) == []
    assert (rig.state(), rig.log()) == ("on", [])


def test_stopped_tick_is_reset_and_logged_exactly_once(rig):
    rig.turn_on(60)
    rig.pico.execute(as_built("bl._supervisor.port.tick_timer.deinit()"))
    stopped_s = rig.now_s
    with rig.emergency():
        rig.pico.run_until(lambda: rig.pico.resets, step_s=0.01)
        rig.pico.connect()
    assert TIMEOUT_S - FEED_S < rig.running().falls()[0] - stopped_s < TIMEOUT_S + 0.02
    rig.wait_for("on")

    rig.soft_reset()  # which leaves the hardware's reason for the last reset as it was
    rig.wait_for("on")
    assert rig.pico.resets == ["watchdog"]
    assert [(r["cause"], r["count"]) for r in rig.log()] == [("watchdog", 1)]


def test_deliberate_reset_logs_nothing(rig):
    rig.turn_on(60)
    with rig.emergency():
        rig.pico.begin("import machine, time; time.sleep_ms(5); machine.reset()")
        rig.pico.run_until(lambda: rig.pico.resets)
        rig.pico.connect()
    rig.wait_for("on")
    assert rig.pico.resets == ["deliberate"]
    assert (rig.status()["brightness"], rig.log()) == (60, [])
