"""Packs the firmware's modules into the few that a board loads.

A stock MicroPython copies each module into RAM with a dict of its names, and littlefs
is slow to find each file. So the modules that are loaded together are joined into one,
and every `const` is written out in place.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from backlight_host.device.shorten import names_in, shorten

# Each of these takes in its roots and all that they always import, unless an earlier
# one has.
_BUNDLES = {
    "backlight": ("ports",),
    "backlight.core": ("control.supervisor", "store.reading"),
    "backlight.setup": ("setup", "setup.wiring", "chips.rohm"),
    "backlight.diagnose": ("diagnose",),
    "backlight.diagnose_calibrated": ("diagnose.calibrated",),
    "backlight.diagnose_naming": ("diagnose.naming",),
    "backlight.api": ("api",),
    "backlight.report_causes": ("report.causes",),
    "backlight.report_log": ("report.log",),
    "backlight.tools_locate": ("tools.locate",),
    "backlight.tools_calibrate": ("tools.calibrate",),
    "backlight.steering": ("drive.pacing", "drive.vsync"),
    "backlight.dim_in": ("inputs.dim_in", "ports.duty"),
}
_TABLES = "backlight.diagnose.naming."  # whose columns are lined up with spaces
# What programs and the host use by name, besides the members of `Backlight`.
_PUBLIC = {"start", "SETTINGS_PATH"}


@dataclass
class _Module:
    name: str
    body: list[ast.stmt]
    home: str  # the module that it is part of on the board
    constants: dict[str, int] = field(default_factory=dict)
    # Its names that another module of the same home has taken.
    renamed: dict[str, str] = field(default_factory=dict)


def pack(firmware: Path) -> dict[str, str]:
    """Source texts, by path from the library's folder and without a suffix."""
    return _pack(firmware)[0]


def short_names(firmware: Path) -> dict[str, str]:
    """What the firmware's inner names are on a board."""
    return _pack(firmware)[1]


@cache
def _pack(firmware: Path) -> tuple[dict[str, str], dict[str, str]]:
    trees = _join(firmware)
    natives = [tree for tree in trees.values() if _has_native_code(tree)]
    plain = [tree for tree in trees.values() if tree not in natives]
    public = _PUBLIC | set(_public_members(plain))
    short = shorten(plain, public.union(*map(names_in, natives)))
    for tree in plain:
        _unbracket(tree)
        _drop_declarations(tree)
    return {_path(home): ast.unparse(tree) for home, tree in trees.items()}, short


def _public_members(trees: list[ast.Module]) -> Iterator[str]:
    """The host uses even the private ones, and programs name the arguments."""
    for node in (statement for tree in trees for statement in tree.body):
        if isinstance(node, ast.ClassDef) and node.name == "Backlight":
            for member in ast.walk(node):
                match member:
                    case ast.FunctionDef(name, args) if name != "__init__":
                        yield from (name, *(each.arg for each in args.args))
                    case ast.Attribute(ast.Name("self"), name):
                        yield name


def _unbracket(tree: ast.Module) -> None:
    """`unparse` would put `a, b = c, d` in brackets, and MicroPython then allocates."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple(), *_], ast.Tuple(values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))


def _drop_declarations(tree: ast.Module) -> None:
    """They stay until now to show which fields, set from outside, a class has."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            kept = [each for each in node.body if not isinstance(each, ast.AnnAssign)]
            node.body = kept or [ast.Pass()]


def _join(firmware: Path) -> dict[str, ast.Module]:
    """The modules that a board loads, by name."""
    read = (_read(firmware, path) for path in _sources(firmware))
    modules = {module.name: module for module in read}
    for home, roots in reversed(_BUNDLES.items()):
        for root in filter(modules.get, (f"backlight.{root}" for root in roots)):
            for name in _with_imports(root, modules):
                modules[name].home = home
    bodies: dict[str, list[ast.stmt]] = {}
    taken: dict[str, set[str]] = {}
    order = [modules[n] for root in modules for n in _with_imports(root, modules)]
    order = list({module.name: module for module in order}.values())
    for module in order:
        _settle_constants(module, modules)
    # A module keeps its names against those that it imports, since `borrow` gives it
    # to callers that no renaming can follow.
    for module in reversed(order):
        _claim_names(module, taken.setdefault(module.home, set()))
    for module in order:
        tree = ast.Module(module.body, [])
        if not _has_native_code(tree):  # whose annotations are its types
            tree = _Rewrite(module, modules).visit(tree)
        bodies.setdefault(module.home, []).extend(tree.body)
    # A package with no code of its own is never imported on a board.
    return {
        home: ast.Module(body, [])
        for home, body in bodies.items()
        if not all(isinstance(statement, ast.Expr) for statement in body)
    }


def is_native(text: str) -> bool:
    """Such a module stays source, for the board to compile for its own CPU."""
    return "@micropython.viper" in text


def _has_native_code(tree: ast.Module) -> bool:
    functions = (node for node in tree.body if isinstance(node, ast.FunctionDef))
    marks = (ast.unparse(mark) for each in functions for mark in each.decorator_list)
    return any(is_native(f"@{mark}") for mark in marks)


def _sources(firmware: Path) -> list[Path]:
    return sorted((firmware / "backlight").rglob("*.py"))


def _read(firmware: Path, path: Path) -> _Module:
    parts = [*path.relative_to(firmware).with_suffix("").parts]
    parts = parts[:-1] if parts[-1] == "__init__" else parts
    text = path.read_text(encoding="utf-8")
    tree = ast.parse(text, str(path))
    lines = text.split("\n")
    body = [s for s in tree.body if "TYPE_CHECKING" not in lines[s.lineno - 1]]
    # littlefs visits every folder when it mounts, at 0.6 ms each, and in a soft reset
    # the chip stays enabled until that is over. So the library has none of its own.
    return _Module(".".join(parts), body, _flat(".".join(parts)))


def _flat(name: str) -> str:
    package, dot, rest = name.partition(".")
    return package + dot + rest.replace(".", "_")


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


def _settle_constants(module: _Module, modules: dict[str, _Module]) -> None:
    for source, alias in _imports(module):
        if alias.name in modules[source].constants:
            value = modules[source].constants[alias.name]
            module.constants[alias.asname or alias.name] = value
    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [sum_])):
                module.constants[name] = eval(ast.unparse(sum_), dict(module.constants))


def _claim_names(module: _Module, taken: set[str]) -> None:
    for statement in module.body:
        match statement:
            case ast.Assign(_, ast.Call(ast.Name("const"))):
                pass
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
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return ast.AnnAssign(node.target, ast.Constant(0), simple=1)
        plain = ast.Assign([node.target], node.value, lineno=node.lineno)
        return self.visit_Assign(plain)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        match node.body[-1]:
            case ast.Raise(ast.Name("NotImplementedError")):
                return None  # it is there for readers, and every heir has its own
        node.returns = None
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.Constant:
        if isinstance(node.value, str) and re.fullmatch(
            r"backlight\.[\w.]+", node.value
        ):
            return ast.Constant(_flat(node.value))  # a module's name, or its beginning
        if isinstance(node.value, str) and self._module.name.startswith(_TABLES):
            return ast.Constant(re.sub(" +", " ", node.value))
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
