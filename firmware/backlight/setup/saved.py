"""Reads the saved state at a boot, whichever release wrote it."""

from backlight.store import CALIBRATION_PATH, STATE_PATH, VITAL_PATHS
from backlight.store.log import FAULTS, MINOR
from backlight.store.reading import read, read_both


def load_state() -> dict:
    """What `Store` takes. Beside the saved keys, two say what other files hold."""
    state = _entry(STATE_PATH) or _state_from_records()
    _add_fault_numbers(state)
    _take_calibration(state, _entry(CALIBRATION_PATH).get("calibration"))
    for path in VITAL_PATHS:
        _take_vital(state, _entry(path))
    _merge_standing(state)
    return state


def fit_to_wiring(state: dict, wiring: "list[list[int]]") -> None:
    """Drops what `locate` has found by PWM pin, if the pins now light other strings.

    An earlier release's state does not say how it was wired.
    """
    strings_mv = state.get("strings_mv") or wiring
    if state.get("wiring", wiring) != wiring or len(strings_mv) != len(wiring):
        state["strings_mv"] = None
        state["located"] = None
    state["wiring"] = wiring


def _merge_standing(state: dict) -> None:
    """Release 0.2.0 kept each chip's faults apart, and their supply's under both."""
    second = state.get("second", {})
    others = [second.pop("standing", None)] + second.pop("also", [])
    faults = [state.get("standing")] + state.get("also", [])
    faults = [fault for fault in faults if fault]
    for fault in others:
        if (
            not fault
            or "chip" not in fault
            and any("chip" not in each for each in faults)
        ):
            continue
        stopped = faults and faults[0]["outcome"] != "degrade"
        faults.insert(
            len(faults) if stopped or fault["outcome"] == "degrade" else 0, fault
        )
    state["standing"] = faults[0] if faults else None
    state["also"] = faults[1:]


def _entry(path: str) -> dict:
    entries = list(read(path))
    return entries[0] if entries else {}


def _state_from_records() -> dict:
    """Without its saved state, the log carries on from what it still shows."""
    state: dict = {}
    seen = set()  # a record can be in both logs
    for files in (FAULTS, MINOR):
        for record in read_both(files + "log"):
            if record["n"] in seen:
                continue
            seen.add(record["n"])
            totals = state.setdefault("totals", {})
            totals[record["cause"]] = totals.get(record["cause"], 0) + 1
            if record["n"] > state.get("records", 0):
                state["records"] = record["n"]
                state["boot"] = record["boot"]
                state["lit_s"] = record["lit_s"]
    return state


def _add_fault_numbers(state: dict) -> None:
    """Earlier releases kept every record in the one log, which is now the faults'."""
    if "records" in state and "fault_numbers" not in state:
        numbers = {int(number) for number in state.get("repeats", {})}
        numbers.add(state["records"])
        state["fault_numbers"] = sorted(numbers)


def _take_calibration(state: dict, filed: "dict | None") -> None:
    """Earlier releases kept it in the state. The next save moves it to its own file."""
    state["calibration"] = state.get("calibration") or filed
    state["filed_calibration"] = filed


def _take_vital(state: dict, vital: dict) -> None:
    """Such a file is newer than the state, which could not be written."""
    if not vital:
        return
    if vital.get("locked") != state.get("locked"):
        # What stood is from before the lock, or has been cleared with it.
        state["standing"] = None
        state.get("second", {}).pop("standing", None)
    state.update(vital, has_vital_file=True)
