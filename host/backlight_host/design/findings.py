"""What a review hands back."""

from dataclasses import dataclass
from math import isfinite
from typing import Any, Literal

from backlight_host.design.terms import Spread

Level = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    level: Level
    key: str
    problem: str
    cure: str

    @property
    def message(self) -> str:
        return f"{self.problem} {self.cure}"


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str
    spread: Spread
    # What `derived` reports: the typical value, or the worst where that is the point.
    headline: float


@dataclass(frozen=True)
class Review:
    figures: dict[str, Figure]
    findings: list[Finding]
    # For each key that the board leaves out, what could not be worked out or checked.
    skipped: dict[str, list[str]]
    notes: list[str]

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.level == "error"]

    @property
    def derived(self) -> dict[str, float]:
        return {name: figure.headline for name, figure in self.figures.items()}

    def as_json(self) -> dict[str, Any]:
        return {
            "derived": {name: _number(value) for name, value in self.derived.items()},
            "ranges": {
                name: dict(
                    zip(("min", "typ", "max"), map(_number, figure.spread), strict=True)
                )
                for name, figure in self.figures.items()
            },
            "findings": [
                {"level": each.level, "key": each.key, "message": each.message}
                for each in self.findings
            ],
            "skipped": self.skipped,
            "notes": self.notes,
        }


def _number(value: float) -> float | None:
    """JSON has no infinity, so a time that never ends is null."""
    return float(f"{value:.6g}") if isfinite(value) else None
