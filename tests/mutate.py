"""Mutates the safety logic, and reports what the tests miss. Run by `make mutate`.

python tests/mutate.py [FILE ...]

The simulator loads the firmware's files itself, which tools that rewrite imports cannot
reach. So each mutant is handed to its loader, in a process of its own. The tests are
collected once, and those that are quick or have caught mutants before are run first.
"""

import ast
import copy
import multiprocessing
import signal
import sys
from pathlib import Path
from time import process_time

import pytest
from _pytest.runner import runtestprotocol
from backlight_host import bundled
from backlight_host.sim import interpreter

PACKAGE = bundled.FIRMWARE / "backlight"
TESTS = Path(__file__).parent / "firmware"
SUPERVISING = ["cut", "crash", "guard", "trip_arming", "trip_records", "trip_saving"]
SUPERVISING += ["safety", "response", "trips", "grounded"]
JUDGING = ["trip_arming", "unknown_driver", "trips", "panels", "response", "rough"]
JUDGING += ["grounded", "generic"]
# For each file: the functions to mutate, or all but `__init__`; and the tests to run.
TARGETS = {
    "protect/retry.py": (None, ["retry", "response", "lost_pins", "program"]),
    "protect/cut.py": (None, ["cut", "trip_arming", "response", "trips"]),
    "protect/trips.py": (None, JUDGING),
    "protect/signs.py": (None, JUDGING),
    "protect/start.py": (None, ["start_holding", *JUDGING]),
    "sense/run.py": (None, JUDGING),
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
        ["set_duty", "write_wait_ms", "detach", "_write_duties"],
        ["safety", "dimming", "scanning"],
    ),
    "ports/base.py": (["cut", "end_cut", "set_enable"], ["cut", "safety", "resets"]),
    "ports/rp2.py": (["start_cut", "revive_cut", "_on_timer"], ["cut"]),
    "control/states.py": (
        ["ask_restart", "_take_row", "_events", "_start", "_interrupt", "_stop"]
        + ["_cut", "_end_run"],
        [*SUPERVISING, "lost_pins", "program"],
    ),
    "control/supervisor.py": (
        ["darken", "protect", "crash", "cut_if_tripped", "_judge", "_clear"],
        [*SUPERVISING, "lost_pins", "program"],
    ),
    "control/channel.py": (
        ["begin", "interrupt", "end", "fail", "is_lit"],
        [*SUPERVISING, "pair_verdicts", "replay"],
    ),
    "control/verdicts.py": (
        ["tripped", "is_due", "may_start", "begin", "_note_progress", "_have_reached"]
        + ["fail", "judge", "clear", "_mildness"],
        [*SUPERVISING, "pair_verdicts", "pair", "replay", "lost_pins", "program"],
    ),
    "control/pin_check.py": (None, ["guard", "lost_pins", "program"]),
    "control/reset_note.py": (None, ["guard", "program", "resets"]),
    "store/files.py": (None, ["safety", "journal"]),
    "store/reading.py": (None, ["safety", "journal"]),
    "store/__init__.py": (
        ["flush", "is_due", "_is_clip_due", "_save", "_is_exempt", "_floor_ms"],
        ["safety", "journal", "trip_saving"],
    ),
}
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
    source = (PACKAGE / name).read_text(encoding="utf-8")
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


class Trials:
    """A plugin that takes the place of pytest's own run of the tests."""

    current = None  # which each forked process inherits

    def __init__(self, names):
        self.names, self.forks = names, multiprocessing.get_context("fork")
        Trials.current = self

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            return None  # pytest reports what it could not collect
        self.tests, count = session.items, len(session.items)
        self.kills = {name: self.forks.Array("i", count) for name in self.names}
        with self.forks.Pool() as pool:
            self.cpu_s = pool.map(time_test, range(count), 8)
        if None in self.cpu_s:
            failed = self.tests[self.cpu_s.index(None)].nodeid
            pytest.exit(f"{failed} fails with no mutant, so it would seem to kill all.")
        todo = [mutant for name in self.names for mutant in mutants(name)]
        with self.forks.Pool(maxtasksperchild=1) as pool:
            survivors = sum(pool.imap(survives, todo))
        print(f"{len(todo)} mutants, {survivors} survived")
        return True

    def passes(self, index):
        reports = runtestprotocol(self.tests[index], log=False)
        return not any(report.failed for report in reports)

    def likeliest_first(self, name):
        files, kills = files_for(name), self.kills[name][:]
        indices = [n for n, test in enumerate(self.tests) if test.path in files]
        return sorted(indices, key=lambda n: self.cpu_s[n] / (1 + 100 * kills[n]))


def files_for(name):
    return [TESTS.resolve() / f"test_{test}.py" for test in TARGETS[name][1]]


def time_test(index):
    began_s = process_time()
    return process_time() - began_s if Trials.current.passes(index) else None


def survives(mutant):
    (name, label, source), trials = mutant, Trials.current
    code, plain = compile(source, name, "exec"), interpreter._compiled
    interpreter._compiled = lambda path: code if path == PACKAGE / name else plain(path)
    signal.signal(signal.SIGPROF, lambda *_: pytest.fail("It does not end."))
    for index in trials.likeliest_first(name):
        # Of CPU time, so that a busy machine cannot make a slow test seem endless.
        signal.setitimer(signal.ITIMER_PROF, 20 + 10 * trials.cpu_s[index], 5)
        passed = trials.passes(index)
        signal.setitimer(signal.ITIMER_PROF, 0)
        if not passed:
            trials.kills[name][index] += 1
            return False
    print("survived:", label, flush=True)
    return True


if __name__ == "__main__":
    names = sys.argv[1:] or list(TARGETS)
    files = sorted({str(path) for name in names for path in files_for(name)})
    options = ["-q", "--tb=no", "--capture=sys"]
    sys.exit(pytest.main([*options, *files], plugins=[Trials(names)]))
