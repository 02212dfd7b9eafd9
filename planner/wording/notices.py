"""Puts notices into words, for whoever runs the planner or for a board.

``catalogue/*.toml`` has a table for each notice's code, with one or both of two Jinja templates:

    [too_few_call_signs]
    text = "There are too few call signs, so some vehicles have numbers: {{ units | join(', ') }}."
    technical = "Add to fleet.call_signs."

``text`` is for everyone, and names no setting or flag except through ``{{ aside("key = 3") }}``,
which a board does not see. ``technical`` follows it for whoever runs the planner. A line break in a
template stands for a space.
"""

import datetime as dt
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from jinja2 import Environment, StrictUndefined, Template

from planner import wording
from planner.domain.notice import Notice, ranked
from planner.errors import suggestion

Audience = Literal["operator", "board"]


def worded(notice: Notice, audience: Audience = "operator") -> str:
    """Return a notice's sentences. A board gets none for one that is only technical."""

    def aside(text: str) -> str:
        return f" ({text})" if audience == "operator" else ""

    parts = ("text", "technical") if audience == "operator" else ("text",)
    filled = (_template(notice.code, part).render(notice.values, aside=aside) for part in parts)
    text = " ".join(filter(None, map(str.strip, filled)))
    if text and notice.pools:
        return f"Pool{'s' * (len(notice.pools) > 1)} {', '.join(notice.pools)}: {text}"
    return text


def all_worded(notices: Iterable[Notice], audience: Audience = "operator") -> tuple[str, ...]:
    """Return the sentences of some notices, the gravest first and each once."""
    texts = (worded(notice, audience) for notice in ranked(notices))
    return tuple(dict.fromkeys(filter(None, texts)))


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Return each code's templates."""
    paths = (files("planner.wording") / "catalogue").iterdir()
    tables = (tomllib.loads(path.read_text(encoding="utf-8")) for path in paths)
    return {code: templates for table in tables for code, templates in table.items()}


@cache
def environment() -> Environment:
    """Return what templates may use: every function of `planner.wording`, and a few more."""
    jinja = Environment(undefined=StrictUndefined)
    functions = {name: each for name, each in vars(wording).items() if callable(each)}
    jinja.filters |= functions | {"suggestion": suggestion, "number": format, "some": _some}
    jinja.filters |= {"date": _date, "seat": _seat, "cited": _cited}
    jinja.globals["CLOCK_STARTS"] = wording.CLOCK_STARTS
    return jinja


@cache
def _template(code: str, part: str) -> Template:
    lines = catalogue()[code].get(part, "").splitlines()
    return environment().from_string(" ".join(line.strip() for line in lines))


def _date(stored: str, pattern: str = "%a %d %b") -> str:
    """Write out a day or an instant, which a notice holds in ISO form."""
    return dt.datetime.fromisoformat(stored).strftime(pattern)


def _some(names: Sequence[str]) -> str:
    """Name the first three, and count the rest."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")


def _seat(seat: Mapping[str, str]) -> str:
    """Write a seat's ``start``, ``shift`` and ``unit``, as in ``Wed 06 Jan 07:00 day on A4``."""
    unit = seat["unit"] and f"on {seat['unit']}"
    return " ".join(filter(None, [_date(seat["start"], "%a %d %b %H:%M"), seat["shift"], unit]))


def _cited(cited: Mapping[str, Any]) -> str:
    """Write the text of another notice, given its ``code`` and ``values``."""
    return _template(cited["code"], "text").render(cited["values"]).strip()
