"""Value change dumps (IEEE 1364, clause 18).

pyvcd's tokenizer is not used, as it refuses names that PulseView writes: "Channel 0".
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from math import inf, isnan

from backlight_host.audit.capture import spacing
from backlight_host.audit.capture.base import LATEST_S, Capture, Change, sample_rate_hz
from backlight_host.audit.capture.source import Source
from backlight_host.errors import InputError

MAX_HEADER_WORDS = 1_000_000

_TIMESCALE = re.compile(r"([1-9]\d{0,5})([munpf]?)s")
_PER_SECOND = {"": 1, "m": 1e3, "u": 1e6, "n": 1e9, "p": 1e12, "f": 1e15}
# As in sigrok's "Acquisition with 6/8 channels at 4 MHz".
_STATED_RATE = re.compile(r"\bchannels at (\S+ ?[kmg]?hz)", re.IGNORECASE)
_RATE_ROUNDING = 1e-5  # a rate such as 33.3333 MHz is not exact
_UNKNOWN_LEVELS = "xXzZuUwW-"


class ValueChangeDump(Capture):
    def __init__(self, source: Source) -> None:
        self._source = source
        self._line = 0
        self._ticks_per_s = 0.0
        self._rate_hz: float | None = None
        self._scope: list[str] = []
        self._declared_codes: set[str] = set()
        self._variables: list[tuple[str, str, str]] = []  # code, name, scoped name
        for keyword, words in self._declarations(self._words()):
            self._declare(keyword, words)
        if not self._ticks_per_s:
            raise source.error("has no time unit. Add one: $timescale 1 us $end")

        self._name_channels()
        self.period_is_stated = self._rate_hz is not None
        self.sample_period_s = 1 / min(self._rate_hz or inf, self._ticks_per_s)

    def _name_channels(self) -> None:
        """A code is one net, however many scopes it passes through."""
        nets: dict[str, tuple[str, str]] = {}
        for code, name, scoped in self._variables:
            nets.setdefault(code, (name, scoped))
        self._codes = list(nets)
        # Two nets may share a name, in different scopes.
        uses = Counter(name for name, _ in nets.values())
        self.channels = [
            name if uses[name] == 1 else scoped for name, scoped in nets.values()
        ]
        indices = {code: index for index, code in enumerate(nets)}
        self.aliases = [
            (alias, indices[code])
            for code, *names in self._variables
            for alias in names
        ]

    def changes(self, wanted: Collection[int]) -> Iterator[Change]:
        listeners: dict[str, list[int]] = {code: [] for code in self._declared_codes}
        for index in wanted:
            listeners[self._codes[index]].append(index)
        self.end_s = 0.0
        words = self._words()
        for _ in self._declarations(words):
            pass
        for word in words:
            kind = word[0]
            if kind == "#":
                self._advance(word[1:])
            elif kind == "$":
                if word.lower() == "$comment":
                    self._until_end(words)
            else:
                spaced = kind in "bBrRsS"
                text, code = (word[1:], next(words, "")) if spaced else (kind, word[1:])
                if code not in listeners:
                    raise self._damaged(f"{word[:20]!r} changes no declared signal")
                for index in listeners[code]:
                    if text not in _UNKNOWN_LEVELS and text.lower() != "nan":
                        yield self.end_s, index, self._value(text)

    def _words(self) -> Iterator[str]:
        for number, line in enumerate(self._source.lines(), 1):
            self._line = number
            yield from line.split()

    def _declarations(self, words: Iterator[str]) -> Iterator[tuple[str, list[str]]]:
        count = 0
        for word in words:
            body = self._until_end(words) if word.startswith("$") else []
            if word.lower() == "$enddefinitions":
                return
            yield word.lower(), body
            count += 1 + len(body)
            if count > MAX_HEADER_WORDS:
                raise self._source.error("has too long a header. Dump fewer signals.")
        raise self._damaged("the file ends before $enddefinitions")

    def _until_end(self, words: Iterator[str]) -> list[str]:
        body: list[str] = []
        for word in words:
            if word.lower() == "$end":
                return body
            if len(body) > MAX_HEADER_WORDS:
                break
            body.append(word)
        raise self._damaged("an $end is missing")

    def _declare(self, keyword: str, words: list[str]) -> None:
        if keyword == "$timescale":
            match = _TIMESCALE.fullmatch("".join(words).lower())
            if not match:
                raise self._damaged("$timescale is not a time such as 10 ns")
            self._ticks_per_s = _PER_SECOND[match[2]] / int(match[1])
        elif keyword == "$comment":
            if match := _STATED_RATE.search(" ".join(words)):
                self._rate_hz = sample_rate_hz(match[1])
        elif keyword == "$scope":
            self._scope.append("".join(words[1:]))
        elif keyword == "$upscope":
            del self._scope[-1:]
        elif keyword == "$var":
            if len(words) < 4:
                raise self._damaged("$var lacks a type, a width, a code or a name")
            kind, width, code, name = *words[:3], " ".join(words[3:])
            self._declared_codes.add(code)
            if width == "1" or kind.lower() in ("real", "realtime", "shortreal"):
                self._variables.append((code, name, ".".join([*self._scope, name])))

    def _advance(self, ticks: str) -> None:
        if not ticks.isdecimal() or len(ticks) > 24:
            raise self._damaged(f"{'#' + ticks[:20]!r} is not a time")
        t = int(ticks) / self._ticks_per_s
        if t < self.end_s:
            raise self._damaged(f"time goes back at #{ticks}")
        if t > LATEST_S:
            raise self._damaged(f"#{ticks} is past the limit of {LATEST_S:.0f} s")
        if self._rate_hz and self.end_s and not self.conflict:
            self._check_step(t - self.end_s, 1 / self._rate_hz)
        self.end_s = t

    def _check_step(self, step_s: float, stated_s: float) -> None:
        tick_s = 1 / self._ticks_per_s
        if spacing.is_off_grid(step_s, stated_s, tick_s + _RATE_ROUNDING * step_s):
            self.conflict = spacing.conflict(stated_s, "two changes", step_s)
            self.sample_period_s, self.period_is_stated = tick_s, False

    def _value(self, text: str) -> float:
        try:
            if not isnan(value := float(text)):
                return value
        except ValueError:
            pass
        raise self._damaged(f"{text[:20]!r} is not a level")

    def _damaged(self, problem: str) -> InputError:
        return self._source.error(f"{problem}. Export the capture again.", self._line)
