"""Numbers and lists as messages write them, and time limits as contracts do."""

import json
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

LOS_MEANS = "the wait until dispatch, not the response time at the scene"
CLOCK_STARTS = {"call": "the call", "dispatch": "dispatch", "en_route": "going en route"}


def bulleted(heading: str, texts: Sequence[str]) -> list[str]:
    """Return the lines of a headed list, or none if it is empty."""
    return ["", heading, *(f"  - {text}" for text in texts)] if texts else []


def chance(probability: float) -> str:
    """Return a probability in whole percent, without claiming certainty."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else share(probability)


def counted(number: float, noun: str) -> str:
    """Return ``1 hour`` or ``1,200 hours``."""
    return f"{figure(number)} {noun}{'' if number == 1 else 's'}"


def joined(texts: Collection[str]) -> str:
    """Return ``a``, ``a and b`` or ``a, b and c``."""
    *first, last = texts or [""]
    return f"{', '.join(first)} and {last}" if first else last


def figure(number: float) -> str:
    """Return a number with thousands marked, and decimals only where it has them."""
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def share(part: float) -> str:
    """Return a share in whole percent, rounded down so that only all of it reads as 100%."""
    return f"{math.floor(part * 100 + 1e-6)}%"


def whole(number: float) -> str:
    return f"{number:,.0f}"


def read_minutes(text: str) -> float:
    """Read minutes and seconds, with or without hours before them, or else a number of minutes.

    Anything else raises `ValueError`.

    >>> read_minutes("8:30"), read_minutes("03:00:00"), read_minutes("7.5")
    (8.5, 180.0, 7.5)
    """
    clock = re.fullmatch(r"(?:(\d{1,2}):(?=[0-5]\d:))?(\d{1,4}):([0-5]\d)", text.strip())
    if clock is None:
        return float(text)
    hours, minutes, seconds = (int(part or 0) for part in clock.groups())
    return (3600 * hours + 60 * minutes + seconds) / 60


def time_limit(minutes: float, unit: str = "min") -> str:
    """Return a limit in minutes, or in minutes and seconds if tenths of a minute cannot show it.

    >>> time_limit(8.5), time_limit(read_minutes("8:59"))
    ('8.5 min', '8:59 min')
    """
    seconds = round(60 * minutes)
    if seconds % 6 and math.isclose(seconds, 60 * minutes, abs_tol=1e-3):
        return f"{seconds // 60}:{seconds % 60:02} {unit}"
    return f"{figure(minutes)} {unit.removesuffix('s') if minutes == 1 else unit}"


def within(minutes: float) -> str:
    return f"within {time_limit(minutes)}" if minutes else "at once"


def money(amount: float, currency: str = "") -> str:
    return f"{currency} {amount:,.0f}".strip()


def percent(los: float) -> str:
    """Return a level of service, rounded down so that a miss never reads as the target."""
    return f"{math.floor(los * 1000 + 1e-6) / 10:.1f}%"


def tidy(text: str) -> str:
    """Return text fit to show on one line: composed accents and no control characters."""
    text = unicodedata.normalize("NFC", text)
    if not text.isprintable():  # some scripts and emoji need the two invisible joiners
        text = "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in text)
    return " ".join(text.split())


def quoted(text: str) -> str:
    """Quote text for a message or a settings file."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def listed(texts: Iterable[str], most: int = 40) -> str:
    """Quote several texts for a message, shortening a long list."""
    items = [quoted(tidy(text)[:60]) for text in texts]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def toml_value(value: object) -> str:
    """Write a value as it stands in a settings file.

    >>> toml_value({"Unit": ["M*"], "Urgent": True})
    '{ "Unit" = ["M*"], "Urgent" = true }'
    """
    if isinstance(value, dict):
        pairs = (f"{quoted(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return quoted(value) if isinstance(value, str) else str(value).lower()


def at_lines(examples: Collection[tuple[str, int]], rows: int) -> str:
    """Say where the first of so many rows stand, in brackets after a space, if that is known.

    >>> at_lines([("a.csv", 4), ("a.csv", 9), ("b.csv", 2)], 7)
    ' (a.csv line 4, 9; b.csv line 2 and more)'
    """
    files: dict[str, list[str]] = {}
    for file, line in examples:
        files.setdefault(file, []).append(str(line))
    text = "; ".join(f"{file} line {', '.join(lines)}" for file, lines in files.items())
    return f" ({text}{' and more' if rows > len(examples) else ''})" if text else ""
