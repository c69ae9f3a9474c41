"""Finds the functions that only a boot calls, so that a board can free them after it.

Most are the constructors of objects that are built once. The search goes by names
alone, and so it errs only toward keeping: a function stays if any code that stays
calls its name, or if any code at all does more with that name than call it.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator

HOOK = "_drop_boot_code"  # which the firmware's `start` calls, in each loaded module


def add_drop_hooks(trees: list[ast.Module], boot: str, entries: set[str]) -> None:
    """`boot` is called once, and `entries` may be called from outside at any time."""
    lasting = _lasting_names(trees, boot, entries)
    for tree in trees:
        paths = [path for path, name, _ in _functions(tree) if name not in lasting]
        if paths:
            plain = [HOOK, *(path for path in paths if "." not in path)]
            hook = f"def {HOOK}():\n global {', '.join(plain)}\n"
            # Not `del`, which leaves a method in its class's table, and so in the heap.
            tree.body += ast.parse(f"{hook} {' = '.join([HOOK, *paths])} = None").body


def _functions(tree: ast.Module) -> Iterator[tuple[str, str, ast.FunctionDef]]:
    """Each with its path and the name that calls it. A constructor's is its class's."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, node.name, node
        elif isinstance(node, ast.ClassDef):
            for method in node.body:
                if isinstance(method, ast.FunctionDef):
                    name = node.name if method.name == "__init__" else method.name
                    yield f"{node.name}.{method.name}", name, method


def _lasting_names(trees: list[ast.Module], boot: str, entries: set[str]) -> set[str]:
    leads_to: dict[str, set[str]] = defaultdict(set)
    plain = {n.name for t in trees for n in t.body if isinstance(n, ast.FunctionDef)}
    called = _needed((node for tree in trees for node in ast.walk(tree)), plain)
    waiting = set(entries)
    for tree in trees:
        functions = {function: name for _, name, function in _functions(tree)}
        for function, name in functions.items():
            leads_to[name] |= _needed(ast.walk(function), plain)
            unnamed = name not in called and function.name != "__init__"
            if unnamed or name.startswith("__") or function.decorator_list:
                waiting.add(name)  # MicroPython itself calls it, or the host does
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                leads_to[node.name] |= set(map(ast.unparse, node.bases))
            elif isinstance(node, ast.Lambda | ast.FunctionDef):
                nested = () if node in functions else ast.walk(node)
                waiting |= _needed(nested, plain)
        # A module may be loaded at any time.
        inner = {node for function in functions for node in ast.walk(function)}
        waiting |= _needed(set(ast.walk(tree)) - inner, plain) | _passed_around(tree)
    lasting: set[str] = set()
    while waiting := waiting - lasting - {boot}:
        lasting.add(name := waiting.pop())
        waiting |= leads_to[name]
    return lasting


def _needed(nodes: Iterable[ast.AST], plain_functions: set[str]) -> set[str]:
    """The names that these call, and the functions that they import."""
    names = set()
    for node in nodes:
        match node:
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name)):
                names.add(name)
            case ast.alias(name, other) if other or name in plain_functions:
                names.add(name)
    return names


def _passed_around(tree: ast.Module) -> set[str]:
    """The names that are used as values, or spelt out as text."""
    harmless: set[ast.AST] = set()
    names = set()
    for node in ast.walk(tree):  # which meets a node before its children
        match node:
            case ast.Call(ast.Name("getattr"), [owner, *_]) | ast.Attribute(
                ast.Name() as owner
            ):
                harmless.add(owner)
            case ast.Call(callee):
                harmless.add(callee)
            case ast.ClassDef(bases=bases):
                harmless.update(bases)
        match node:
            case ast.Name(name) | ast.Attribute(attr=name) | ast.Constant(str(name)):
                if node not in harmless:
                    names.add(name)
    return names
