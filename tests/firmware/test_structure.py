"""The shape that the manual promises: blocks, owners, and the table of transitions."""

import ast
import re
from pathlib import Path

import pytest
from backlight_host import bundled
from rigs.simulated import Rig

PACKAGE = bundled.FIRMWARE / "backlight"
MANUAL = Path(__file__).parents[2] / "docs"
# A block may import only from those before it.
BLOCKS = (
    "chips ports store reading setup drive sense inputs protect diagnose faults "
    "monitor pair tick guard states supervisor report recorder listener feed selftest "
    "api __init__"
)
SOURCES = sorted(PACKAGE.rglob("*.py"))


def block_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_blocks(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "backlight":
            yield from (alias.name for alias in node.names if alias.name.islower())
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("backlight."):
            yield node.module.split(".")[1]


@pytest.mark.parametrize("path", SOURCES, ids=lambda p: str(p.relative_to(PACKAGE)))
def test_imports_run_one_way(path):
    order = BLOCKS.split()
    allowed = order[: order.index(block_of(path)) + 1]
    assert set(imported_blocks(path)) <= set(allowed)


def test_no_object_sets_anothers_fields():
    stores = [
        f"{path.name}:{node.lineno}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        # Besides `self`: a class's own mark, and the copy that a request makes.
        if ast.unparse(node.value) not in ("self", "WatchedFlash", "new")
    ]
    assert stores == []


def test_diagnosis_touches_no_pin_clock_or_file():
    modules = {
        node.module
        for path in (PACKAGE / "diagnose").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom | ast.Import)
    }
    assert {name for name in modules if ".diagnose." not in name} == {
        *("micropython", "backlight.chips.base", "backlight.protect.retry"),
        *("array", "backlight.sense", "collections.abc"),
        *("backlight.sense.nominal", "backlight.sense.recording"),
    }


def test_only_the_table_changes_the_state():
    source = (PACKAGE / "states.py").read_text("utf-8")
    assert re.findall(r"self\.state = (\w+)", source) == ["self", "following"]


def arrows_of_the_table():
    module = Rig("sc442-pico").firmware("control.states")
    source = (PACKAGE / "states.py").read_text("utf-8")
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
