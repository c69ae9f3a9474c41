"""The shape that the manual promises: blocks, owners, and the table of transitions."""

import ast
import re
from array import array
from pathlib import Path
from types import ModuleType

import pytest
from backlight_host import bundled
from rigs.simulated import EVERY_PORT, PICO_BOARDS, Rig, simulate

PACKAGE = bundled.FIRMWARE / "backlight"
MANUAL = Path(__file__).parents[2] / "docs"
# A block may import only from those before it.
BLOCKS = (
    "__init__ chips ports store drive sense inputs protect diagnose control report "
    "tools api setup"
)
SOURCES = sorted(PACKAGE.rglob("*.py"))
# Besides `self`: a class's own mark, a request's copy, and the tick's jobs.
ALSO_OWNED = {"flash.py": "WatchedFlash", "request.py": "new", "tick.py": "job"}


def block_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def parsed(path):
    return ast.parse(path.read_text("utf-8"))


def imported(node, for_types):
    """The modules that it imports or borrows, and perhaps those named only for mypy."""
    match node:
        case ast.If(test=ast.Name("TYPE_CHECKING")) if not for_types:
            return
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom("backlight", names):
            children = [each.name for each in names if each.name in BLOCKS.split()]
            yield from ("backlight", *(f"backlight.{child}" for child in children))
        case ast.ImportFrom(module):
            yield module
        case ast.Call(ast.Name("borrow"), [name]):
            yield getattr(name, "left", name).value
    for child in ast.iter_child_nodes(node):
        yield from imported(child, for_types)


def imported_blocks(path, for_types=False):
    names = imported(parsed(path), for_types)
    return {name.split(".")[1] for name in names if name.startswith("backlight.")}


@pytest.mark.parametrize("path", SOURCES, ids=lambda p: str(p.relative_to(PACKAGE)))
def test_imports_run_one_way(path):
    order = BLOCKS.split()
    allowed = order[: order.index(block_of(path)) + 1]
    if block_of(path) == "__init__":
        allowed += ["setup", "api"]  # which `start` borrows
    assert imported_blocks(path) <= set(allowed)


def test_protection_knows_nothing_of_diagnosis():
    for path in (PACKAGE / "protect").glob("*.py"):
        assert "diagnose" not in imported_blocks(path, for_types=True), path.name


def test_only_setup_sets_another_objects_fields():
    stores = [
        f"{path.name}:{node.lineno}"
        for path in SOURCES
        if block_of(path) != "setup"
        for node in ast.walk(parsed(path))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if ast.unparse(node.value) not in ("self", ALSO_OWNED.get(path.name))
    ]
    assert stores == []


def test_diagnosis_touches_no_pin_clock_or_file():
    modules = {
        name
        for path in (PACKAGE / "diagnose").rglob("*.py")
        for name in imported(parsed(path), for_types=False)
    }
    assert {name for name in modules if not name.startswith("backlight.diagnose")} == {
        *("array", "micropython", "backlight", "backlight.protect.retry"),
        *("backlight.sense", "backlight.sense.nominal", "backlight.sense.recording"),
    }


def snapshot(value, seen):
    """A copy of all that the firmware's objects hold, from this one on."""
    if isinstance(value, dict):
        return {key: snapshot(each, seen) for key, each in value.items()}
    if isinstance(value, list | tuple | array):
        return [snapshot(each, seen) for each in value]
    if type(value).__module__.startswith("backlight.") and id(value) not in seen:
        seen.add(id(value))
        return snapshot(vars(value), seen)
    return value


def ask_every_question(rig):
    signs, machine = rig.firmware("protect.signs"), rig.supervisor.machine
    protection = rig.supervisor.channels[0].protection
    for trip in protection.trips.values():
        if trip.sign:
            trip.sign(protection.run, trip.limit)
    signs.open_load(protection.run)
    signs.climb_ms(protection.run)
    machine._events()


@pytest.mark.parametrize("board", ["bd9486f-pico", "sc442-pico", "generic-esp32"])
def test_working_out_a_sign_or_an_event_changes_nothing(board):
    rig = Rig(board)
    lines = ("on", "inject led-open", "vin 0V", "repair", "vin 24V", "clear", "off")
    for second, line in enumerate(lines):
        rig.play(f"{second}s {line}; {second}s end")
        for _ in range(12):
            interrupts = rig.mcu.disable_irq()
            before = snapshot(rig.supervisor, set())
            ask_every_question(rig)
            assert snapshot(rig.supervisor, set()) == before
            rig.mcu.enable_irq(interrupts)
            rig.run(0.08)
    assert "on" in rig.states
    assert rig.records != []


def test_no_sign_stores_anything():
    kinds = ast.Attribute | ast.Subscript
    for node in ast.walk(parsed(PACKAGE / "protect" / "signs.py")):
        assert not isinstance(node, ast.Global | ast.Nonlocal)
        assert not isinstance(node, kinds) or isinstance(node.ctx, ast.Load)


def loaded(rig, *prefixes):
    """Those in `sys.modules`, and those that their package still refers to."""
    modules = rig.interpreter.modules["sys"].modules
    children = [
        child.__name__
        for name, module in modules.items()
        if name.startswith("backlight")
        for child in vars(module).values()
        if isinstance(child, ModuleType)
    ]
    return [name for name in (*modules, *children) if name.startswith(prefixes)]


@pytest.mark.parametrize("board", [*EVERY_PORT, "generic-pico", "generic-esp32"])
def test_a_boot_leaves_no_setup_or_chip_module_loaded(board):
    rig = Rig(board)
    assert loaded(rig, "backlight.protect") != []
    assert loaded(rig, "backlight.setup", "backlight.chips.") == []


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_fault_leaves_no_naming_module_loaded(board):
    rig = simulate(board, "0 on; 2s inject led-open; 5s end")
    assert rig.causes[0] == "led-open"
    assert loaded(rig, "backlight.diagnose.naming", "backlight.control.capture") == []


def test_only_the_table_changes_the_state():
    source = (PACKAGE / "control" / "states.py").read_text("utf-8")
    assert re.findall(r"self\.state = (\w+)", source) == ["state"]
    assert re.findall(r"self\._enter\((\w+)", source) == ["LOCKED", "following"]


def arrows_of_the_table():
    module = Rig("sc442-pico").firmware("control.states")
    source = (PACKAGE / "control" / "states.py").read_text("utf-8")
    states, events = (
        {
            getattr(module, name): name
            for name in re.findall(r"(?m)^(\w+) = const\(1 <<", part)
        }
        for part in re.split("# The events|# States, event", source)[:2]
    )
    return {
        (states[bit], events[event], states[following])
        for mask, event, _, following in module.TRANSITIONS
        for bit in states
        if mask & bit
    }


def test_the_manuals_diagram_has_every_arrow_of_the_table_and_no_other():
    page = (MANUAL / "architecture.md").read_text("utf-8")
    groups = {
        name: re.findall(r"`(\w+)`", members)
        for name, members in re.findall(r"(?m)^\| `([a-z_]+)` \| (`[A-Z].*) \|$", page)
    }
    drawn = {
        (state, event, following)
        for origin, following, event in re.findall(
            r"(?m)^ +(\w+) --> (\w+): (\w+)", page
        )
        for state in groups.get(origin, [origin])
        if state != following or event == "RESTART"
    }
    assert drawn == arrows_of_the_table()


@pytest.mark.parametrize("chip", ["bd9470a", "bd9486f", "ncs29001", "sc442", "generic"])
def test_each_table_names_only_defined_signs_and_known_causes(chip):
    rig = Rig("sc442-pico")
    glossary = re.findall(
        r"(?m)^    (\w.*?)  ", rig.firmware("diagnose.naming.signs").__doc__
    )
    signs = {sign for line in glossary for sign in line.split(", ")}
    causes = rig.firmware("inputs.mainboard").BLINK_CODES
    tables = rig.firmware(f"diagnose.naming.{chip}")
    for row in (*tables.STOPPED, *tables.RUNNING):
        cause, *named = row.replace("+", "").split()
        assert cause in causes
        assert set(named) <= signs | {"!"}
