"""Runs the firmware's own protection and diagnosis over a recording."""

from dataclasses import dataclass, field
from typing import Any

from backlight_host.board import Board
from backlight_host.errors import InputError
from backlight_host.recording.take import Event, Recording, Take
from backlight_host.replay.player import Outcome, Player


@dataclass
class Replay:
    """An outcome for each take. A recording's stop at its first different action."""

    outcomes: list[Outcome] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return all(outcome.agrees for outcome in self.outcomes)

    def as_json(self) -> dict[str, Any]:
        differences: list[Event] = [o.difference for o in self.outcomes if o.difference]
        return {
            "events": [event for o in self.outcomes for event in o.events],
            "verdicts": [verdict for o in self.outcomes for verdict in o.verdicts],
            "recorded": [event for o in self.outcomes for event in o.recorded],
            "agrees": self.agrees,
            "difference": differences[0] if differences else None,
            "notes": self.notes,
        }


def replay(board: Board, recording: Recording) -> Replay:
    result = Replay(notes=list(recording.notes))
    for take in recording.takes:
        outcome = _play(board, take, result.notes)
        if outcome:
            result.outcomes.append(outcome)
            if outcome.difference and take.number is None:
                break
    result.notes = list(dict.fromkeys(result.notes))
    return result


def _play(board: Board, take: Take, notes: list[str]) -> Outcome | None:
    """Damage that is still well-formed can hand the firmware anything at all."""
    for memory in (take.memory, {}):
        try:
            return Player(board, take, memory, notes).play()
        except InputError:
            raise
        except Exception as error:
            cure = "is tried without what the board knew" if memory else "is left out"
            notes.append(
                f"The stretch at {take.start_s:g} s made the replay fail with "
                f"{type(error).__name__}, and {cure}."
            )
    return None
