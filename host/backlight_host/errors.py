"""Errors that reach the user as a message and an exit status, never a traceback."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Unusable input, or no device. Each argument is one problem with its cure."""

    def __str__(self) -> str:
        return "\n".join(self.args)


def suggest(typed: str, known: Iterable[str]) -> str:
    """The cure for a mistyped name: the nearest one, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(typed.lower(), by_lower, n=1, cutoff=0.7)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]}?"
    return f"Use one of: {', '.join(by_lower.values())}."
