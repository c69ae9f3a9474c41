"""Writes a command's files so that none is lost, whatever stops the command.

A command calls `check_outputs` before its work. It then opens each file with
`replacing`, or with `growing` if a part of that file is worth having.
"""

import errno
import itertools
import os
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from backlight_host.errors import InputError

_STDOUT, _STDERR = 1, 2
# Leaves room for a mark within the 255 bytes of a name, in any script.
_LONGEST_STEM = 50
_CURES = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.ENOENT: "Make its folder first, or choose another path.",
    errno.EISDIR: "Give the name of a file.",
}


def check_outputs(*outputs: Path | None, inputs: Iterable[Path | str | None]) -> None:
    """Refuses an output that is an input or another output, or cannot be written."""
    read = [Path(given) for given in inputs if given]
    paths = [path for path in outputs if path and not _is_discarded(path)]
    for index, path in enumerate(paths):
        # One terminal may well be both standard input and standard output.
        on_screen = is_stdout(path) and os.isatty(_STDOUT)
        for given in read:
            if os.path.exists(given) and _same(path, given) and not on_screen:
                alias = "" if path == given else f" ({given})"
                raise InputError(
                    f"{path}: is an input too{alias}, and would be lost. "
                    "Choose another path."
                )
        if any(_same(path, other) for other in paths[:index]):
            raise InputError(f"{path}: is given for two outputs. Give each its own.")
        if not is_stream(path):
            with writing(path):
                spare, file = _open_beside(_target(path), ".{}.tmp")
                file.close()
                spare.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write `path` into a message."""
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        cure = _CURES.get(getattr(error, "errno", 0), "Choose another path.")
        raise InputError(f"{path}: cannot be written: {reason}. {cure}") from None


def replacing(path: Path) -> AbstractContextManager[TextIO]:
    """A UTF-8 file that takes the place of `path` once it is whole.

    Bytes go to its `buffer`.
    """
    return _output(path, _replacement)


def growing(path: Path) -> AbstractContextManager[TextIO]:
    """As `replacing`, but a failure keeps what was written, and says where.

    That is at `path` if it is new, or else beside it, as in run.partial.jsonl.
    """
    return _output(path, _growing_file)


@contextmanager
def _output(
    path: Path, open_file: Callable[[Path], AbstractContextManager[TextIO]]
) -> Iterator[TextIO]:
    with writing(path), (_open_stream if is_stream(path) else open_file)(path) as file:
        yield file


@contextmanager
def _replacement(path: Path) -> Iterator[TextIO]:
    target = _target(path)
    spare, file = _open_beside(target, ".{}.tmp")
    try:
        with file, _unwinding_on_sigterm():
            yield file
            sync(file)
        spare.replace(target)
    finally:
        spare.unlink(missing_ok=True)


@contextmanager
def _growing_file(path: Path) -> Iterator[TextIO]:
    target = _target(path)
    if target.exists():
        part, file = _open_beside(target, "{}.partial")
    else:
        part, file = target, _open(target, "x")
    try:
        with file:
            yield file
            sync(file)
        part.replace(target)
    except BaseException:
        _leave(part, path)
        raise


def sync(file: TextIO) -> None:
    """A full disk may show only now, and a power cut must not find the file empty."""
    file.flush()
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        os.fsync(file.fileno())


def is_stream(path: Path) -> bool:
    """A pipe, a device or a file that the shell opened, which no rename may touch."""
    if not os.path.exists(path) or os.path.isdir(path):
        return False
    by_number = path.parent.resolve() == Path("/dev/fd").resolve()
    return by_number or not path.is_file() or _descriptor(path) is not None


def is_stdout(path: Path) -> bool:
    return _descriptor(path) == _STDOUT and not _is_discarded(path)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """So that `timeout` or a service manager leaves no hidden half file behind."""
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _is_discarded(path: Path) -> bool:
    return _same(path, Path(os.devnull))


def _descriptor(path: Path) -> int | None:
    for number in (_STDOUT, _STDERR):
        with suppress(OSError, ValueError):
            if os.path.samestat(path.stat(), os.fstat(number)):
                return number
    return None


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        # With no file to ask, assume the worst of macOS and Windows: that case is lost.
        fold = str.casefold if sys.platform in ("darwin", "win32") else str
        return fold(os.path.realpath(one)) == fold(os.path.realpath(other))


def _target(path: Path) -> Path:
    """Where a link leads. A rename would pass over the file's own permissions."""
    target = Path(os.path.realpath(path))
    with suppress(FileNotFoundError):
        os.close(os.open(target, os.O_WRONLY))
    return target


def _open(file: Path | int, mode: str) -> TextIO:
    return open(file, mode, encoding="utf-8", newline="")  # type: ignore[return-value]


def _open_stream(path: Path) -> TextIO:
    # Opened by name, a redirected standard output would be written from its start.
    number = _descriptor(path)
    return _open(path, "a") if number is None else _open(os.dup(number), "w")


def _open_beside(target: Path, pattern: str) -> tuple[Path, TextIO]:
    """A new file in the target's folder, with the target's owner and permissions."""
    stem = pattern.format(target.stem[:_LONGEST_STEM])
    for number in itertools.chain([""], itertools.count(2)):
        spare = target.with_name(f"{stem}{number}{target.suffix[:10]}")
        with suppress(FileExistsError):
            file = _open(spare, "x")
            break
    # There may be no target yet, and FAT and Windows have no owners.
    with suppress(OSError):
        shutil.copymode(target, spare)
    with suppress(OSError, AttributeError):
        os.chown(spare, target.stat().st_uid, target.stat().st_gid)
    return spare, file


def _leave(part: Path, path: Path) -> None:
    with suppress(OSError):
        if not part.stat().st_size:
            part.unlink()
        elif _same(part, path):
            print(f"{path}: holds what came until now.", file=sys.stderr)
        else:
            print(
                f"{path}: is unchanged. What came until now is in {part}.",
                file=sys.stderr,
            )
