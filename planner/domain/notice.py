"""What a result has to tell its reader, as data. `planner.wording.notices` puts it into words."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import PurePath
from typing import Any


class Severity(StrEnum):
    """How much a notice matters, from the gravest down."""

    SHORTFALL = "shortfall"  # a promise is not kept
    DOUBT = "doubt"  # the input defies common sense, so no figure can be relied on
    ALERT = "alert"  # the figures hold, but acting on them could harm patients
    CAUTION = "caution"  # a figure may be off, or a setting may not do what was meant
    NOTE = "note"  # what was assumed or done; there is nothing to mend


@dataclass(frozen=True)
class Notice:
    """One thing to know.

    Attributes
    ----------
    code
        The name of its wording in ``planner/wording/catalogue/``.
    values
        What that wording is filled with, in JSON's own types.
    pools
        Those that it concerns, unless it holds for all.
    """

    code: str
    severity: Severity
    values: Mapping[str, Any] = field(hash=False)
    pools: tuple[str, ...] = ()


def shortfall(code: str, /, **values: object) -> Notice:
    return Notice(code, Severity.SHORTFALL, _as_json(values))


def doubt(code: str, /, **values: object) -> Notice:
    return Notice(code, Severity.DOUBT, _as_json(values))


def alert(code: str, /, **values: object) -> Notice:
    return Notice(code, Severity.ALERT, _as_json(values))


def caution(code: str, /, **values: object) -> Notice:
    return Notice(code, Severity.CAUTION, _as_json(values))


def note(code: str, /, **values: object) -> Notice:
    return Notice(code, Severity.NOTE, _as_json(values))


def stored_notice(text: str, severity: Severity) -> Notice:
    """Return a notice that an earlier release stored as a sentence."""
    return Notice("stored", severity, {"text": text})


def ranked(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Return each notice once, the gravest first, and otherwise in their own order."""
    order = list(Severity)
    return tuple(sorted(dict.fromkeys(notices), key=lambda each: order.index(each.severity)))


def of_severity(notices: Iterable[Notice], *severities: Severity) -> tuple[Notice, ...]:
    """Return the notices that have one of these severities, ranked."""
    return tuple(each for each in ranked(notices) if each.severity in severities)


def of_pools(by_pool: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Join the pools' notices. One that does not hold for them all says whom it concerns."""
    concerned: dict[Notice, list[str]] = {}
    for pool, notices in by_pool.items():
        for notice in dict.fromkeys(notices):
            concerned.setdefault(notice, []).append(pool)
    return [
        each if len(pools) == len(by_pool) else replace(each, pools=tuple(pools))
        for each, pools in concerned.items()
    ]


def _as_json(value: Any) -> Any:
    """Return a value in JSON's own types, so that a notice is the same once it has been stored."""
    if isinstance(value, Notice):
        raise TypeError("a notice cannot be the value of another")
    if isinstance(value, Mapping):
        return {str(key): _as_json(each) for key, each in value.items()}
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, str | PurePath):
        return str(value)
    if hasattr(value, "tolist"):  # NumPy's and pandas' numbers and arrays
        return _as_json(value.tolist())
    return [_as_json(each) for each in value] if isinstance(value, Iterable) else value
