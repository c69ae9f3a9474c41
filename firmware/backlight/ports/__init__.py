"""One module an MCU."""


class Unsupported(RuntimeError):
    """This board cannot run the firmware, so flashing it again is no cure."""


def is_out_of_stack(error: Exception) -> bool:
    """The tick runs on top of the user's calls, in what is left of 8 KB on an RP2040.

    With the heap locked, the error has no message.
    """
    return isinstance(error, RuntimeError) and (
        not error.args or "recursion" in error.args[0]
    )
