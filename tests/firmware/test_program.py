"""Living beside a user's program: boots, stalls, Ctrl-C, a full heap and callbacks."""

import re

import pytest
from backlight_host.board.boot import boot_script
from backlight_host.sim.interpreter import Pace
from release.released import built_files
from rigs.simulated import EVERY_PORT, Rig, simulate

BOTH_PORTS = ["bd9470a-pico", "bd9470a-esp32"]
SLOW_BOOTS = [Pace(), Pace(from_source=True), Pace(load_ns=60_000)]


@pytest.mark.parametrize("board", BOTH_PORTS)
@pytest.mark.parametrize("pace", SLOW_BOOTS, ids=["mpy", "source", "slow flash"])
def test_however_slow_a_boot_is_the_watchdog_never_bites(board, pace):
    rig = Rig(board, pace=pace)
    rig.bl.on(40)
    for boot in range(2, 7):
        rig.run(1.5)
        rig.reset("soft")
        rig.run(1.5)
        assert (rig.state, rig.bl.status()["boot"], rig.bl.log()) == ("on", boot, [])
    assert rig.finish() == []


def test_the_stand_ins_watchdog_does_bite_in_a_boot_that_leaves_it_running():
    rig = Rig("bd9470a-pico", pace=Pace(from_source=True))
    rig.run(1)
    write = rig.mcu.mem_write
    rig.mcu.mem_write = lambda at, value: at == 0x40058000 or write(at, value)
    rig.reset("soft")
    rig.run(0.1)  # in which it bites, and boots again
    rig.run(1)
    assert [record["cause"] for record in rig.bl.log()] == ["watchdog"]


def test_the_light_does_not_wait_for_diagnosis_to_load():
    rig = Rig("bd9470a-pico", pace=Pace(), record=True).play("1s on; 2s end")
    rig.reset("power")
    assert rig.now_s - 0.03 > rig.starts()[-1] > 2


@pytest.mark.parametrize("board", EVERY_PORT[:4])
@pytest.mark.parametrize("fault", ["led-open", "output-short", "led-to-ground"])
def test_a_fault_at_a_start_that_diagnosis_is_late_for_is_still_named(board, fault):
    rig = Rig(board, pace=Pace()).play(f"1s on; 3s reboot; 3s inject {fault}; 20s end")
    assert fault in rig.bl.log()[0]["suspects"]


def test_a_saved_fault_still_stands_after_a_boot_that_diagnosis_is_late_for():
    rig = Rig("bd9470a-pico", pace=Pace(load_ns=4000))
    rig.play("2s on; 5s inject led-open; 8s off; 10s reboot; 13s end")
    assert rig.bl.status()["cause"] == "led-open"


@pytest.mark.parametrize("board", ["bd9486f-esp32", "sc442-pico"])
def test_a_connect_that_blocks_at_every_boot_is_logged_and_never_locks(board):
    hangs = "".join(f"{3 + 5 * n}s hang;" for n in range(8))
    rig = simulate(board, f"0 on 60%; {hangs} 50s reboot; 55s end")
    (record,) = rig.bl.log()
    assert (rig.state, record["cause"], record["count"]) == ("on", "watchdog", 8)
    assert "the watchdog reset the MCU" in record["summary"]


def test_a_tick_that_keeps_failing_is_not_blamed_on_the_program_and_does_lock():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    boot = rig.boot

    def boot_broken():
        boot()
        rig.supervisor.tick.sample_with(lambda: 1 // 0)

    rig.boot = boot_broken
    rig.reset("soft")
    rig.run(20)
    assert (rig.state, set(rig.bl.status()["totals"])) == ("locked", {"internal-error"})


@pytest.mark.parametrize("board", BOTH_PORTS)
def test_a_stall_that_the_watchdog_sits_out_is_a_warning(board):
    rig = simulate(board, "0 on; 2s end", record=True)
    rig.mcu.stall(1_500_000_000, masks_irqs=False)
    rig.run(2)
    (record,) = rig.bl.log()
    assert (record["kind"], record["cause"], rig.stops()) == ("warning", "stall", [])
    assert re.search(r"stalled 1[345]\d\d ms or more", record["summary"])


def test_our_own_slow_flash_writes_are_no_stall():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    rig.filesystem.erase_ns = 400_000_000
    rig.play("1s inject led-open; 6s end")
    assert rig.causes == ["led-open"]


@pytest.mark.parametrize("where", ["sample", "job", "edge", "callback"])
def test_a_ctrl_c_that_lands_in_a_callback_is_passed_on(where):
    rig = simulate("bd9470a-tv", "0 dim_in 40%; 0 bl_on high; 1s end")
    supervisor = rig.supervisor
    owner, name = {
        "sample": (supervisor.channels[0].sensors, "read_vout"),
        "job": (supervisor.channels[0].protection, "on_frame"),
        "edge": (supervisor.inputs.mainboard.dim_in._meter._edges, "_take_leading"),
        "callback": (rig, "boot"),
    }[where]
    original = getattr(owner, name)

    def interrupted(*_):
        setattr(owner, name, original)
        raise KeyboardInterrupt

    setattr(owner, name, interrupted)
    rig.bl.on_change(interrupted if where == "callback" else None)
    rig.run(0.5)
    assert (rig.mcu.interrupts, rig.state, rig.records) == (1, "on", [])


@pytest.mark.parametrize("board", BOTH_PORTS)
def test_there_is_one_supervisor_however_it_is_asked_for(board):
    rig = simulate(board, "0 on; 1s end", record=True)
    module = dict(rig.interpreter.globals, __name__="boot")
    exec(boot_script(rig.board), module)
    exec("from backlight import bl as a, start\nb = start()", module)
    rig.run(1)
    assert [module[name] is rig.bl for name in ("bl", "a", "b")] == [True] * 3
    assert (rig.stops(), rig.records) == ([], [])


def test_importing_the_released_boot_py_costs_only_a_restart():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    rig.set_emergency(True)
    first = rig.bl
    rig.interpreter.execute(built_files("bd9470a-pico")["boot.py"].decode())
    rig.run(4)
    assert (rig.bl is first, rig.state, rig.causes) == (True, "on", ["pin-taken"])


def test_a_program_is_told_of_each_change_of_state_or_diagnosis():
    rig, told = Rig("bd9470a-pico"), []
    rig.bl.on_change(lambda *news: told.append(news))
    rig.play("0.5s on; 2s brightness 20%; 3s inject led-open; 6s inject output-short")
    assert told == [
        *[("off", None), ("starting", None), ("on", None)],
        *[("degraded", "led-open"), ("locked", "output-short")],
    ]
    rig.bl.on_change(None)
    rig.play("9s repair; 9s clear; 11s end")
    assert len(told) == 5


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit, MemoryError])
def test_an_exception_in_its_callback_harms_nothing(error):
    def callback(state, cause):
        raise error("mine")

    rig = Rig("sc442-pico")
    rig.bl.on_change(callback)
    rig.play("0 on; 2s end")
    status = rig.bl.status()
    assert (status["state"], rig.records, rig.interpreter.printed) == ("on", [], [])
    assert status["callback_error"] == f"{error.__name__}('mine')"


def test_a_callback_may_call_the_supervisor_and_must_be_callable():
    rig = Rig("bd9470a-pico")
    rig.bl.on_change(lambda state, cause: cause and rig.bl.off())
    assert rig.play("0 on; 2s inject led-open; 7s end").state == "off"
    with pytest.raises(ValueError, match="takes a function"):
        rig.bl.on_change(3)


def test_a_callback_never_runs_inside_a_file_operation():
    rig = simulate("sc442-pico", "0 on; 1s end")

    def write(*_):
        with rig.filesystem.open("/notes", "ab") as file:
            file.write(bytes(4096))

    rig.bl.on_change(write)
    rig.bl.off()
    write()
    rig.run(0.5)
    assert (rig.filesystem.reentries, len(rig.filesystem.files["/notes"]) > 4096) == (
        0,
        True,
    )


@pytest.mark.parametrize("where", ["store.flush", "watcher.on_frame", "sensors.record"])
def test_running_out_of_stack_for_a_while_is_no_failure(where):
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    part, name = where.split(".")
    owner = (vars(rig.supervisor) | vars(rig.supervisor.channels[0]))[part]

    def too_deep(*_):
        raise RuntimeError("maximum recursion depth exceeded")

    setattr(owner, name, too_deep)
    rig.play("1s brightness 30%; 1.4s end")
    delattr(owner, name)
    rig.play("3s inject led-open; 6s reboot; 7s end")
    assert (rig.causes[0], rig.bl.brightness()) == ("led-open", 30)


def test_a_trip_disables_the_chip_even_with_no_stack_for_the_table():
    rig = simulate("bd9470a-pico", "0 on; 1s end", record=True)

    def too_deep():
        raise RuntimeError("maximum recursion depth exceeded")

    rig.supervisor.drive.cut = too_deep
    rig.play("1s inject output-short; 1.5s repair; 6s end")
    assert (rig.stops()[0] < 1.01, len(rig.starts())) == (True, 1)
    assert (rig.state, rig.causes) == ("locked", ["output-short"])
