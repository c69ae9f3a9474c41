"""`flash` against real MicroPython and littlefs, in lock step."""

import pytest
from backlight_host.board import load_board
from backlight_host.device.build import build_tree
from backlight_host.device.flash import flash
from rigs.lockstep import LockStepRepl

BOARD = "bd9470a-pico"
USERS_FILES = {"main.py": b"mine = 1\n", "lib/sensor.py": b"", "data/cal.txt": b"42"}


def tree_of(name):
    return build_tree(load_board(name))


JOURNAL = ("log", "state", "clips", "dates", "minor-", "calibration")


def without_journal(files):
    journal = tuple(f"backlight-data/{name}" for name in JOURNAL)
    return {name: data for name, data in files.items() if not name.startswith(journal)}


def test_update_keeps_the_log_and_the_users_files_and_drops_stale_modules(
    backlight, plug_in
):
    api = b"class Backlight:\n def __init__(self, supervisor): pass\n"
    rig = plug_in(BOARD, tree_of(BOARD) | USERS_FILES)
    rig.execute("bl.on(60)")
    rig.run_to("on")
    rig.run(0.4)
    rig.inject("led-open", 3)
    rig.run_to("degraded")
    rig.execute(
        f"with open('/lib/backlight/core.py', 'wb') as stale: stale.write({api})"
    )
    backlight("status")  # which dates the record
    rig.run(0.3)
    log, boot = rig.log(), rig.status()["boot"]

    outcome = backlight("flash", BOARD)
    assert outcome.status == 0, outcome.err
    assert "verified" in outcome.out
    assert without_journal(rig.files()) == tree_of(BOARD) | USERS_FILES
    rig.run(0.3)
    assert rig.is_dark()
    assert (rig.log(), rig.status()["boot"]) == (log, boot + 1)
    assert rig.finish() == []


def test_foreign_files_in_the_way_are_saved_beside_earlier_copies(backlight, plug_in):
    name = "bd9486f-esp32s3"
    before = {"boot.py": b"# new", "boot.py.saved": b"# old", "backlight.py": b"# own"}
    rig = plug_in(name, before)
    outcome = backlight("flash", name)
    assert "Your /boot.py is now /boot.py.saved2" in outcome.out
    assert without_journal(rig.files()) == tree_of(name) | {
        "boot.py.saved": b"# old",
        "boot.py.saved2": b"# new",
        "backlight.py.saved": b"# own",
    }


@pytest.mark.parametrize(
    ("edit", "saved"), [(b"", False), (b"import webrepl_cfg\n", True)]
)
def test_our_boot_script_is_saved_only_if_edited(backlight, plug_in, edit, saved):
    rig = plug_in(BOARD, {"boot.py": tree_of("sc442-pico")["boot.py"] + edit})
    assert backlight("flash", BOARD).status == 0
    assert rig.evaluate("'boot.py.saved' in __import__('os').listdir('/')") == saved


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("found._machine = 'Raspberry Pi Pico2 with RP2350'", "RP2350"),
        ("found._machine = 'Generic ESP32 module with ESP32'", "is for an rp2040"),
        ("found.version = (1, 25, 0, '')", "1.25 is too old. Install 1.26"),
        ("found._mpy = 7", ".mpy version 7"),
        (
            "sys.modules['os'] = type('os', (), {'statvfs': lambda _: (4096, 0, 9, 9), "
            "'stat': __import__('os').stat})",
            "too full",
        ),
    ],
)
def test_unfit_board_is_refused_before_any_write(backlight, plug_in, change, words):
    rig = plug_in(BOARD, {"backlight.json": b"{}"})
    rig.execute(f"import sys; found = sys.implementation; {change}")
    before = rig.flash_image()
    outcome = backlight("flash", BOARD)
    assert outcome.status == 2
    assert words in outcome.err
    assert rig.flash_image() == before


def test_damaged_copy_is_never_put_to_use(backlight, plug_in, monkeypatch):
    rig = plug_in(BOARD, {})
    execute = rig.execute
    # Base64 for the start of every .mpy file.
    monkeypatch.setattr(rig, "execute", lambda s: execute(s.replace("'TQY", "'TQZ")))
    outcome = backlight("flash", BOARD)
    assert outcome.status == 1
    assert "reads back wrong" in outcome.err
    assert not any(name.startswith("lib/") for name in rig.files())


def images_during_flash(rig, tree):
    """What flash would hold if power failed after each request, or inside a move."""
    images, repl = {}, LockStepRepl(rig)
    execute, flash_access = repl.execute, rig.mcu.flash_access
    request = ""

    def photograph():
        image = rig.flash_image()
        images.setdefault(hash(image), (request, image))

    def on_write(length_ns):
        if "'move'" in request:
            photograph()
        flash_access(length_ns)

    def on_request(source):
        nonlocal request
        request = source
        printed = execute(source)
        if images or "'remove'" in source:
            photograph()
        return printed

    repl.execute, rig.mcu.flash_access = on_request, on_write
    flash(repl, rig.board.mcu, tree)
    return list(images.values())


def test_interruption_at_any_step_leaves_a_dark_board_that_flashes_again(lockstep):
    board = load_board(BOARD)
    # The hardest case: a board that lights at power-up, whatever was last asked of it.
    recovery = board.recovery.model_copy(update={"power_up": "on"})
    old = build_tree(board.model_copy(update={"recovery": recovery}))
    new, edited_boot = build_tree(board), old["boot.py"] + b"# mine"
    rig = lockstep(board, old | USERS_FILES | {"boot.py": edited_boot})
    rig.run_to("on")

    steps = images_during_flash(rig, new)
    assert len(steps) > len(new)
    layouts = []
    for request, image in steps:
        with lockstep(board, image) as cut:
            cut.run(0.3)
            assert cut.is_dark(), request[:200]
            # A fuller stage makes no difference to the next flash, which empties it.
            layout = cut.evaluate("list(map(__import__('os').listdir, ['/', '/lib']))")
            if layout not in layouts:
                layouts.append(layout)
                with cut.instant_flash():
                    flash(LockStepRepl(cut), board.mcu, new)
                kept = USERS_FILES | {"boot.py.saved": edited_boot}
                assert without_journal(cut.files()) == new | kept
    assert len(layouts) >= 7
