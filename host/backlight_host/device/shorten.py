"""Gives the firmware's private names short ones, which its classes share.

A board keeps the text of every distinct name in its heap, at about 20 bytes each, and
searches them all for each new one that it loads. Public names stay as they are.
"""

import ast
from collections.abc import Iterator
from itertools import cycle, product
from string import ascii_letters

# No more than MicroPython's cache of look-ups has places, and taken in turn, so that
# two classes seldom compete for one.
_SHORT_NAMES = ["_" + a + b for a, b in product("abc", ascii_letters[:40])]


def shorten(trees: list[ast.Module], public_class: str) -> None:
    """The host uses the private names of `public_class`, and users its arguments."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    shared = set(_used_from_outside(nodes))
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    bases = {ast.unparse(base) for each in classes for base in each.bases}
    supply = cycle(_SHORT_NAMES)
    for each in classes:
        if each.name == public_class:
            continue
        if not (each.bases or each.name in bases):
            _shorten_members(each, shared, supply)
        for method in each.body:
            if isinstance(method, ast.FunctionDef):
                _shorten_arguments(method, keywords)


def _used_from_outside(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        match node:
            case ast.Attribute(ast.Name("self")):
                pass
            case ast.Attribute(attr=name) | ast.Constant(str(name)):
                yield name
            case ast.ClassDef(body=body):  # its own attributes are plain names in it
                plain = (s for s in body if not isinstance(s, ast.FunctionDef))
                found = (n for statement in plain for n in ast.walk(statement))
                yield from (n.id for n in found if isinstance(n, ast.Name))


def _shorten_members(
    definition: ast.ClassDef, shared: set[str], supply: Iterator[str]
) -> None:
    short: dict[str, str] = {}

    def renamed(name: str) -> str:
        if not name.startswith("_") or name.startswith("__") or name in shared:
            return name
        if name not in short:
            short[name] = next(supply)
        return short[name]

    for statement in definition.body:
        if isinstance(statement, ast.FunctionDef):
            statement.name = renamed(statement.name)
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute):
            node.attr = renamed(node.attr)
    assert len(short) <= len(_SHORT_NAMES), f"{definition.name} has too many members"


def _shorten_arguments(method: ast.FunctionDef, keywords: set[str | None]) -> None:
    names = [
        each.arg for each in method.args.args if each.arg not in keywords | {"self"}
    ]
    short = dict(zip(names, _SHORT_NAMES, strict=False))
    for node in ast.walk(method):
        if isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
