"""Repeating work patterns, typed as ``DDNN----``, ``24/48``, ``4 on 4 off`` or a known name."""

import datetime as dt
import re
from dataclasses import dataclass

from planner.crew.inputs.policy import Policy
from planner.errors import suggestion
from planner.settings.crew import name_key

DAYS, NIGHTS = "days", "nights"  # words for every shift that is not, or is, a night shift

_OFF = "-._O0\u2013\u2014"
_MEANINGS = {"D": (DAYS,), "N": (NIGHTS,), "W": (DAYS, NIGHTS), "1": (DAYS, NIGHTS)}
_NAMED = {
    "pitman": "WW--WWW--WW---",
    "panama": "WW--WWW--WW---",
    "2-2-3": "WW--WWW--WW---",
    "kelly": "W-W-W----",
    "dupont": "NNNN---DDD-NNN---DDDD-------",
}


@dataclass(frozen=True)
class WorkPattern:
    """For each day of a cycle that begins on ``first_day``, the shifts to work; none is off."""

    text: str
    first_day: dt.date
    cycle: tuple[tuple[str, ...], ...]

    def on(self, day: dt.date) -> tuple[str, ...]:
        return self.cycle[(day - self.first_day).days % len(self.cycle)]


def read_pattern(text: str, first_day: dt.date, policy: Policy) -> WorkPattern:
    """Read a pattern, or raise a ValueError that says how to write one."""
    words = name_key(text)
    only = re.fullmatch(r"(.+) (day|night)s?", words)
    if letters := _spelled_out(only[1] if only else words):
        letters = letters.replace("W", only[2][0].upper()) if only else letters
        cycle = [_MEANINGS.get(letter, ()) for letter in letters]
    else:
        cycle = [_shifts_for(letter, words, policy) for letter in "".join(text.upper().split())]
    if not any(cycle):
        raise ValueError("the pattern has no working day; leave the cell empty for no pattern")
    return WorkPattern(text, first_day, tuple(cycle))


def _spelled_out(words: str) -> str | None:
    match = re.fullmatch(r"(\d{1,3}) ?(?:/|on[ ,/-]*) ?(\d{1,3})(?: ?off)?", words)
    if not match:
        return _NAMED.get(words)
    on, off = int(match[1]), int(match[2])
    if on % 24 == off % 24 == 0:
        on, off = on // 24, off // 24
    elif off >= 24:
        raise ValueError("hours on and off must be whole days, as in 24/48; or spell it, as in D-")
    return "W" * on + "-" * off


def _shifts_for(letter: str, words: str, policy: Policy) -> tuple[str, ...]:
    if letter in policy.rules.pattern_letters:
        return tuple(map(name_key, policy.rules.pattern_letters[letter]))
    if letter in _OFF:
        return ()
    names = [name for name in policy.shift_names if name.startswith(letter.casefold())]
    if names and letter != "W" and letter.isalpha():
        return tuple(names)
    if letter in _MEANINGS:
        return _MEANINGS[letter]
    raise ValueError(
        f'no shift goes with "{letter}". Use a shift name\'s first letter, D for days, N for '
        "nights, W for any shift and - for a day off, or set pattern_letters under [crew]."
        + suggestion(words, _NAMED)
    )
