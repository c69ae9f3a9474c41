"""A record or the status in one or two sentences, after any voltage caution.

The host's longer advice relies on the form: a summary ends in a full stop, which those
of releases 0.1.0 and 0.2.0 do not, and a caution is one sentence that begins "CAUTION".
"""

_CAUTION = "CAUTION: %sunplug the set and discharge VOUT before you touch it. "
# By where the level comes from.
_LEVELS = {
    "request": " at %g %%",
    "dim_in": " at the %g %% duty on dim_in",
    "fallback": " at the fallback of %g %% duty, since dim_in cannot be used",
}


def times_passed(record: dict) -> int:
    """How often the fault has come and gone."""
    if record["outcome"] == "resumed":
        return max(record.get("count", 1), record.get("passed", 0))
    return record.get("passed", 0)


def record_summary(record: dict, strings: int, can_locate: bool, gain: float) -> str:
    """`gain` corrects the first chip's VOUT to a meter's reading."""
    from backlight.report.causes import action, finding, next_step

    if record.get("over"):
        record = dict(record, outcome="resumed")
    text = action(record, strings) + ": " + finding(record, gain)
    if record["outcome"] == "resumed":
        text = text.replace(" is ", " was ").replace(" are ", " were ")
    if record.get("kind") == "note":
        return _sentence(text)
    step, touches = next_step(record, can_locate)
    return _caution(None, touches) + _sentence(text) + " " + _sentence(step)


def status_summary(
    state: str,
    source: str,
    percent: "float | None",
    charged_v: "int | None",
    faults: "list[dict]",
    strings: int,
    can_locate: bool,
    gain: float,
) -> str:
    """The state, and then the standing `faults`, with a next step for the first.

    `state` may also be "calibrating", "locating" or "unfiled". `source` is a key of
    `_LEVELS`, and `percent` is None until dim_in has been measured.
    """
    text = state
    if state == "unfiled":
        text = "stopped by a fault, with no memory to log it"
    elif state in ("on", "degraded") and percent is None:
        text += ", but dark until dim_in has been measured"
    elif state in ("on", "degraded"):
        text += _LEVELS[source] % percent
    if not faults:
        return _caution(charged_v, False) + _sentence(text)

    from backlight.report.causes import action, finding, next_step

    first = faults[0]
    stopped = first["outcome"] != "degrade"
    if stopped and state == "retrying":
        text = action(first, strings)
    elif state == "degraded" or (stopped and state == "stopping"):
        text += ", " + action(first, strings)
    text += ": " + "; also ".join([finding(each, gain) for each in faults])
    step, touches = next_step(first, can_locate and state == "degraded")
    return _caution(charged_v, touches) + _sentence(text) + " " + _sentence(step)


def _caution(charged_v: "int | None", touches: bool) -> str:
    if charged_v is not None:
        return _CAUTION % ("the output is still charged to %d V; " % charged_v)
    return _CAUTION % "" if touches else ""


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:] + "."
