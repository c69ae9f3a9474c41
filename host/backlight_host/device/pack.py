"""Packs the firmware's modules into the few that a board loads.

A stock MicroPython copies each module into RAM with a dict of its names, and littlefs
is slow to find each file. So the modules that every board needs are joined into one,
diagnosis and reporting into one each, and every `const` is written out in place.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from backlight_host.device.shorten import shorten

# Each of these takes in its roots and all that they always import, unless an earlier
# one has.
_BUNDLES = {
    "backlight": ("ports",),
    "backlight.core": ("api", "chips", "chips.rohm"),
    "backlight.diagnose": ("diagnose",),
    "backlight.report": ("report",),
    "backlight.steering": ("drive.pacing", "drive.vsync", "ports.edges"),
    "backlight.dim_in": ("inputs.dim_in", "ports.duty"),
}
# What a module that is chosen by name is imported under.
_FAMILIES = ("backlight.chips.", "backlight.diagnose.", "backlight.ports.")


@dataclass
class _Module:
    name: str
    body: list[ast.stmt]
    home: str  # the module that it is part of on the board
    constants: dict[str, int] = field(default_factory=dict)
    # Its names that an earlier module of the same home has taken.
    renamed: dict[str, str] = field(default_factory=dict)


def pack(firmware: Path) -> dict[str, str]:
    """Source texts, by path from the library's folder and without a suffix."""
    read = (_read(firmware, path) for path in _sources(firmware))
    modules = {module.name: module for module in read}
    shorten([ast.Module(module.body, []) for module in modules.values()], "Backlight")
    for home, roots in reversed(_BUNDLES.items()):
        for root in filter(modules.get, (f"backlight.{root}" for root in roots)):
            for name in _with_imports(root, modules):
                modules[name].home = home
    bodies: dict[str, list[ast.stmt]] = {}
    taken: dict[str, set[str]] = {}
    order = [modules[n] for root in modules for n in _with_imports(root, modules)]
    order = list({module.name: module for module in order}.values())
    for module in order:
        _settle_names(module, modules, taken.setdefault(module.home, set()))
    for module in order:
        tree = ast.Module(module.body, [])
        if not is_native(ast.unparse(tree)):  # whose annotations are its types
            tree = _Rewrite(module, modules).visit(tree)
        bodies.setdefault(module.home, []).extend(tree.body)
    return {
        _path(home): ast.unparse(ast.fix_missing_locations(ast.Module(body, [])))
        for home, body in bodies.items()
    }


def is_native(text: str) -> bool:
    """Such a module stays source, for the board to compile for its own CPU."""
    return "@micropython.viper" in text


def _sources(firmware: Path) -> list[Path]:
    return sorted((firmware / "backlight").rglob("*.py"))


def _read(firmware: Path, path: Path) -> _Module:
    parts = [*path.relative_to(firmware).with_suffix("").parts]
    parts = parts[:-1] if parts[-1] == "__init__" else parts
    tree = ast.parse(path.read_text(encoding="utf-8"), str(path))
    body = [
        s for s in tree.body if "TYPE_CHECKING" not in ast.unparse(s).split("\n")[0]
    ]
    # littlefs visits every folder when it mounts, at 0.6 ms each, and in a soft reset
    # the chip stays enabled until that is over. So the library has none of its own.
    home = ".".join(filter(None, [parts[0], "_".join(parts[1:])]))
    return _Module(".".join(parts), body, home)


def _path(home: str) -> str:
    return "backlight/" + (home.partition(".")[2] or "__init__")


def _imports(module: _Module) -> Iterator[tuple[str, ast.alias]]:
    """Those that it always makes, from the firmware's other modules."""
    for statement in module.body:
        if isinstance(statement, ast.ImportFrom) and "backlight." in str(
            statement.module
        ):
            yield from ((str(statement.module), alias) for alias in statement.names)


def _with_imports(root: str, modules: dict[str, _Module]) -> list[str]:
    """Each comes after all that it imports."""
    imported = dict.fromkeys(name for name, _ in _imports(modules[root]))
    names = [each for name in imported for each in _with_imports(name, modules)]
    return list(dict.fromkeys([*names, root]))


def _settle_names(
    module: _Module, modules: dict[str, _Module], taken: set[str]
) -> None:
    for source, alias in _imports(module):
        if alias.name in modules[source].constants:
            value = modules[source].constants[alias.name]
            module.constants[alias.asname or alias.name] = value
    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [sum_])):
                module.constants[name] = eval(ast.unparse(sum_), dict(module.constants))
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                _claim(name, module, taken)
            case ast.Assign([target]):
                for node in ast.walk(target):
                    if isinstance(node, ast.Name):
                        _claim(node.id, module, taken)


def _claim(name: str, module: _Module, taken: set[str]) -> None:
    if name in taken:
        module.renamed[name] = f"{name}_{module.name.rpartition('.')[2]}"
    taken.add(name)


class _Rewrite(ast.NodeTransformer):
    def __init__(self, module: _Module, modules: dict[str, _Module]) -> None:
        self._module, self._modules = module, modules
        self._names = dict(module.renamed)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.ImportFrom | None:
        source = self._modules.get(str(node.module))
        if not source or node.module == "backlight":
            node.names = [alias for alias in node.names if alias.name != "const"]
            return node if node.names else None
        kept = []
        for alias in node.names:
            local, name = alias.asname or alias.name, alias.name
            name = source.renamed.get(name, name)
            if alias.name in source.constants:
                self._module.constants[local] = source.constants[alias.name]
            elif source.home == self._module.home:
                self._names[local] = name
            else:
                kept.append(ast.alias(name, local if local != name else None))
        return ast.ImportFrom(source.home, kept, 0) if kept else None

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        match node.value:
            case ast.Call(ast.Name("const")):
                return None
        self.generic_visit(node)
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple):
            # `unparse` would add brackets, and MicroPython then allocates a tuple.
            node.value = ast.Name(", ".join(map(ast.unparse, node.value.elts)))
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.Constant:
        if isinstance(node.value, str) and node.value in _FAMILIES:
            return ast.Constant(node.value[:-1] + "_")
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._module.constants:
            return ast.Constant(self._module.constants[node.id])
        return ast.Name(self._names.get(node.id, node.id), node.ctx)

    def visit_Module(self, node: ast.Module) -> ast.AST:
        for statement in node.body:
            if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                statement.name = self._names.get(statement.name, statement.name)
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        if self._names.get(node.arg, node.arg) != node.arg:
            raise ValueError(f"{self._module.name}: rename the argument {node.arg}")
        return ast.arg(node.arg)
