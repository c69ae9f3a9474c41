"""Mutates the safety logic, and reports what the tests miss. Run by `make mutate`.

The simulator loads the firmware's files itself, which tools that rewrite imports cannot
reach. So each mutant is written into a copy of the project, where its tests then run.
"""

import ast
import copy
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
SUPERVISING = ["cut", "crash", "guard", "trip_arming", "trip_records", "trip_saving"]
SUPERVISING += ["safety", "response", "trips", "grounded"]
# Of CPU time, so that a busy machine cannot make a slow run pass for an endless one.
MOST_CPU_S = 200
# For each file: the functions to mutate, or all but `__init__`; and the tests to run.
TARGETS = {
    "protect/retry.py": (None, ["retry", "response", "lost_pins", "program"]),
    "protect/trips.py": (
        None,
        ["trips", "panels", "response", "rough", "grounded", "generic"],
    ),
    "protect/supply.py": (
        None,
        ["start_timing", "trips", "rough", "sequencing", "panels", "generic"],
    ),
    "protect/dark_test.py": (
        None,
        ["ground_doubt", "pair_verdicts", "grounded", "trips", "pair"],
    ),
    "protect/__init__.py": (
        None,
        ["trip_arming", "start_holding", "ground_doubt", "unknown_driver"]
        + ["safety", "trips", "grounded", "response", "rough", "generic", "pair"],
    ),
    "drive/sequencer.py": (
        None,
        ["start_timing", "unknown_driver", "sequencing", "safety", "generic"],
    ),
    "drive/outputs.py": (
        ["set_duty", "write_wait_ms", "detach", "_write_duties", "_duty_at_least"],
        ["safety", "dimming", "scanning"],
    ),
    "states.py": (
        ["crash", "ask_restart", "_take_row", "_stop", "_cut", "_end_run", "_judge"],
        [*SUPERVISING, "lost_pins", "program"],
    ),
    "supervisor.py": (
        ["crash", "_clear", "protect", "_watch_for_collapse", "_cut_if_collapsed"],
        [*SUPERVISING, "lost_pins", "program"],
    ),
    "monitor.py": (
        ["begin", "end", "interrupt", "crash", "judge", "clear", "may_start"],
        [*SUPERVISING, "replay", "lost_pins", "program"],
    ),
    "pair.py": (
        [
            "sample",
            "gravest",
            "proven",
            "poll",
            "judge_sample",
            "is_collapsing",
            "judge",
        ]
        + ["mildness", "stand_aside", "may_start", "begin", "end", "clear"],
        ["pair_verdicts", "pair"],
    ),
    "guard.py": (None, ["guard", "lost_pins", "program"]),
    "store/files.py": (None, ["safety", "journal"]),
    "store/__init__.py": (
        ["flush", "is_due", "_is_state_due", "_is_clip_due", "_write_state"],
        ["safety", "journal", "trip_saving"],
    ),
}
KILLERS = {name: [] for name in TARGETS}
SWAPS = {
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
}


def changes(node):
    """What may stand in this node's place."""
    if isinstance(node, ast.Constant) and isinstance(node.value, bool):
        yield ast.Constant(not node.value)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield node.operand
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        yield ast.Pass()
    if isinstance(node, ast.Compare) and type(node.ops[-1]) in SWAPS:
        yield ast.Compare(
            node.left, [*node.ops[:-1], SWAPS[type(node.ops[-1])]()], node.comparators
        )
    if (
        isinstance(node, ast.BoolOp | ast.BinOp | ast.AugAssign)
        and type(node.op) in SWAPS
    ):
        swapped = copy.copy(node)
        swapped.op = SWAPS[type(node.op)]()
        yield swapped


class Replace(ast.NodeTransformer):
    def __init__(self, old, new):
        self.place, self.new = self.identify(old), new

    def identify(self, node):
        return type(node), *(getattr(node, name, 0) for name in ast.expr._attributes)

    def visit(self, node):
        return (
            self.new if self.identify(node) == self.place else self.generic_visit(node)
        )


def mutants(name):
    source = (ROOT / "firmware/backlight" / name).read_text(encoding="utf-8")
    wanted = TARGETS[name][0]
    for function in ast.walk(ast.parse(source)):
        if not isinstance(function, ast.FunctionDef):
            continue
        if function.name not in wanted if wanted else function.name == "__init__":
            continue
        for node in (n for statement in function.body for n in ast.walk(statement)):
            for new in changes(node):
                label = (
                    f"{name}:{node.lineno}: {ast.unparse(node)} -> {ast.unparse(new)}"
                )
                yield name, label, ast.unparse(
                    Replace(node, new).visit(ast.parse(source))
                )


def passes(tests, folder, name):
    """A test that fails is noted, as the likeliest to catch the next mutant too."""
    options = ["-xq", "-rf", "--tb=no", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, *tests]
    limited = ["sh", "-c", f'ulimit -t {MOST_CPU_S}; exec "$@"', "sh", *command]
    run = subprocess.run(limited, cwd=folder, capture_output=True, text=True)
    failed = re.findall(r"(?m)^FAILED (\S+?::\w+(?:\[.*?\])?)(?: - |$)", run.stdout)
    KILLERS[name] = list(dict.fromkeys(failed + KILLERS[name]))
    return run.returncode == 0


def survives(mutant):
    name, label, source = mutant
    with tempfile.TemporaryDirectory() as folder:
        for part in ("firmware", "host", "boards", "tests", "docs"):
            shutil.copytree(ROOT / part, Path(folder, part))
        shutil.copy(ROOT / "pyproject.toml", folder)
        Path(folder, "firmware/backlight", name).write_text(source, encoding="utf-8")
        files = [f"tests/firmware/test_{test}.py" for test in TARGETS[name][1]]
        rounds = filter(None, (KILLERS[name], files))
        survived = all(passes(tests, folder, name) for tests in rounds)
    if survived and label:
        print("survived:", label, flush=True)
    return survived


def unmutated(name):
    return name, "", (ROOT / "firmware/backlight" / name).read_text(encoding="utf-8")


if __name__ == "__main__":
    names = sys.argv[1:] or TARGETS
    todo = [mutant for name in names for mutant in mutants(name)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if not all(pool.map(survives, map(unmutated, names))):
            sys.exit("The tests fail with no mutant, so they would seem to kill all.")
        survivors = sum(pool.map(survives, todo))
    print(f"{len(todo)} mutants, {survivors} survived")
