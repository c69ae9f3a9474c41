"""Packing changes what a board holds in its heap, and nothing that the code does."""

import ast

import pytest
from backlight_host import bundled
from backlight_host.device.pack import pack, short_names


@pytest.fixture
def packed(tmp_path):
    """Gives the text of `api`, and its names once it has run."""

    def packed(**sources):
        (tmp_path / "backlight").mkdir()
        for name, text in sources.items():
            (tmp_path / "backlight" / f"{name}.py").write_text(text)
        text, api = pack(tmp_path)["backlight/api"], {}
        exec(text, api)
        return text, api

    return packed


def test_two_modules_may_share_a_name_and_the_importer_keeps_it(packed):
    _, api = packed(
        low="from micropython import const\nSTEP = const(3)\n_SCALE = 1.5\n"
        "def scaled(x): return x * _SCALE",
        api="from backlight.low import STEP as S, scaled as low\n_SCALE = 10\n"
        "def scaled(x): return low(x) * _SCALE + S\ndef run(x): return scaled(x)",
    )
    assert (api["scaled"](2), api["run"](2), "STEP" in api) == (33, 33, False)


def test_only_the_names_that_nothing_else_spells_out_are_shortened(packed):
    text, api = packed(api="""
class Counter:
    _step = 2
    def __init__(self, first, start_at=0):
        self._hidden, self.seen_mv, self._named = first + start_at, 10, 100
    def total(self, factor):
        return self._sum(lambda extra: extra * factor) + getattr(self, "_named")
    def _sum(self, scale):
        return scale(self._hidden + self._step)
class Backlight:
    def _run(self, in_percent):
        counter = Counter(in_percent, start_at=1)
        return counter.total(3) + counter.seen_mv
""")
    assert api["Backlight"]()._run(in_percent=4) == (4 + 1 + 2) * 3 + 100 + 10
    assert not any(n in text for n in ("_hidden", "_sum", "seen_mv", "factor", "first"))


@pytest.mark.parametrize("link", ["(Base):", ":\n    def __getattr__(s, n): return 1"])
def test_names_that_meet_in_one_object_stay_apart_though_short_ones_run_out(
    packed, link
):
    """The heir or the proxy has 100 members worth 0, and the base 100 worth 1."""
    ones, zeros = ([f"{kind}_{n}" for n in range(100)] for kind in ("one", "zero"))
    _, api = packed(
        api=f"class Base:\n    {' = '.join(ones)} = 1\n"
        f"class Other{link}\n    {' = '.join(zeros)} = 0\n"
        f"def total(it): return {' + '.join(f'it.{name}' for name in ones + zeros)}"
    )
    assert api["total"](api["Other"]()) == 100


def nodes_in(paths):
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def test_no_shortened_name_is_a_method_that_micropython_has_too():
    stubs = (bundled.FIRMWARE.parent / ".stubs").rglob("*.pyi")
    used = {"machine", "builtins", "vfs", "io", "select", "array", "rp2", "esp32"}
    stubs = [path for path in stubs if {path.stem, path.parent.name} & used]
    theirs = {n.name for n in nodes_in(stubs) if isinstance(n, ast.FunctionDef)}
    dotted = {
        node.attr
        for node in nodes_in(bundled.FIRMWARE.rglob("*.py"))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    assert "duty_u16" in dotted & theirs
    assert dotted & theirs & set(short_names(bundled.FIRMWARE)) == set()
