"""Gives the firmware's inner names short ones, which they share where they can.

A board keeps the text of every distinct name in its heap, at about 20 bytes each, and
searches them all for each new one that it loads. Only names with an underscore are
changed. They are the long ones, and MicroPython's own objects have few of them.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import cycle, islice, product
from string import ascii_letters

# They are taken in turn, so that two busy names seldom compete for one place in
# MicroPython's cache of look-ups.
_SHORT_NAMES = ["_" + a + b for a, b in product("abc", ascii_letters[:40])]
_NAME_FIELDS = {
    ast.Name: ("id",),
    ast.Attribute: ("attr",),
    ast.arg: ("arg",),
    ast.FunctionDef: ("name",),
    ast.ClassDef: ("name",),
    ast.alias: ("name", "asname"),
}
_Definition = ast.FunctionDef | ast.ClassDef


def shorten(trees: list[ast.Module], kept: set[str]) -> dict[str, str]:
    """Renames in place, and returns the short names by the long."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    kept = kept | set(_not_ours_alone(nodes))
    namespaces = [_bound(tree) for tree in trees] + _members_by_family(nodes)
    names = sorted(
        name
        for name in set().union(*namespaces) - kept
        if "_" in name and not name.startswith("__")
    )
    scopes = [_in_scope(node) for node in nodes if isinstance(node, _Definition)]
    short = _share_out(names, namespaces + scopes)
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            _number_arguments(node, kept)
    for node in nodes:
        _rename(node, short)
    return short


def names_in(tree: ast.AST) -> set[str]:
    """Of every kind."""
    return {name for node in ast.walk(tree) for _, name in _name_fields(node)}


def _name_fields(node: ast.AST) -> list[tuple[str, str]]:
    fields = _NAME_FIELDS.get(type(node), ())
    return [(field, name) for field in fields if (name := getattr(node, field))]


def _rename(node: ast.AST, short: dict[str, str]) -> None:
    for field, name in _name_fields(node):
        setattr(node, field, short.get(name, name))
    if isinstance(node, ast.Global | ast.Nonlocal):
        node.names = [short.get(name, name) for name in node.names]


def _not_ours_alone(nodes: list[ast.AST]) -> Iterator[str]:
    """Those that are spelt out as text or keywords, or that come from MicroPython."""
    modules = {a.name for n in nodes if isinstance(n, ast.Import) for a in n.names}
    for node in nodes:
        match node:
            case ast.Constant(str(name)) | ast.keyword(str(name)):
                yield name
            case ast.ImportFrom(str(module)) if not module.startswith("backlight"):
                yield from (alias.name for alias in node.names)
            case ast.Attribute(ast.Name(module), name) if module in modules:
                yield name


def _own_nodes(scope: ast.Module | ast.ClassDef) -> Iterator[ast.AST]:
    """Those that run in it, and not in a function or a class that it defines."""
    waiting: list[ast.AST] = list(scope.body)
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, ast.FunctionDef):
            waiting += [*node.decorator_list, *node.args.defaults]
        elif not isinstance(node, ast.ClassDef):
            waiting += ast.iter_child_nodes(node)


def _bound(scope: ast.Module | ast.ClassDef) -> set[str]:
    names = set()
    for node in _own_nodes(scope):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name):
                names.add(name)
            case ast.Name(name, ast.Store()) | ast.alias(name, None):
                names.add(name)
            case ast.alias(_, str(name)):
                names.add(name)
    return names


def _members_by_family(nodes: list[ast.AST]) -> list[set[str]]:
    """A class shares its members' namespace with its bases and its heirs.

    One with `__getattr__` may stand for any other, and so is in every family.
    """
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    base_of = {each.name: ast.unparse(each.bases[0]) for each in classes if each.bases}
    families: dict[str, set[str]] = defaultdict(set)
    for each in classes:
        founder = each.name
        while founder in base_of:
            founder = base_of[founder]
        families[founder] |= _bound(each) | {
            node.attr
            for node in ast.walk(each)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        }
    proxies = [members for members in families.values() if "__getattr__" in members]
    return [members.union(*proxies) for members in families.values()]


def _in_scope(definition: _Definition) -> set[str]:
    """The plain names, of which one could hide another."""
    if isinstance(definition, ast.ClassDef):
        nodes, names = _own_nodes(definition), _bound(definition)
    else:
        nodes, names = ast.walk(definition), set()
    for node in nodes:
        if isinstance(node, ast.Name | ast.arg | ast.alias | ast.FunctionDef):
            names |= {name for _, name in _name_fields(node)}
    return names


def _share_out(names: list[str], groups: Iterable[set[str]]) -> dict[str, str]:
    """No two names of one group get the same."""
    rivals: dict[str, set[str]] = defaultdict(set)
    for group in groups:
        for name in group:
            rivals[name] |= group
    short: dict[str, str] = {}
    supply = cycle(_SHORT_NAMES)
    for name in sorted(names, key=lambda name: -len(rivals[name])):
        taken = {short.get(rival, rival) for rival in rivals[name]}
        free = (each for each in islice(supply, len(_SHORT_NAMES)) if each not in taken)
        short[name] = next(free, name)
    return short


def _number_arguments(function: ast.FunctionDef, kept: set[str]) -> None:
    """A function keeps its arguments' names, in case it is called with keywords."""
    names = [each.arg for each in function.args.args if each.arg not in kept | {"self"}]
    used = names_in(function)
    free = (name for name in map("_{}".format, ascii_letters) if name not in used)
    numbered = dict(zip(names, free, strict=False))
    body = (node for statement in function.body for node in ast.walk(statement))
    for node in (*function.args.args, *body):
        if isinstance(node, ast.Name | ast.arg | ast.Nonlocal):
            _rename(node, numbered)
