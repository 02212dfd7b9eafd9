"""Fills the templates. Every value is escaped, so users' text stays text."""

from functools import cache, partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from planner import wording
from planner.present import words
from planner.present.notices import NOTICE_GROUPS, count_technical_warnings, technical_wordings
from planner.settings import WHOLE_FLEET

_PACKAGE = "planner.present.report"


def render(template: str, currency: str, **values: Any) -> bytes:
    """Return a page. Each needs ``dates``, ``pools`` and ``notices``, and values of its own."""
    values = {"money": partial(words.amount, currency=currency), "currency": currency} | values
    return _environment().get_template(template).render(values).encode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # each template runs once, so compiling it is most of the work
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "chance": wording.chance,
        "counted": wording.counted,
        "figure": wording.figure,
        "percent": words.service,
        "share": wording.share,
        "target": words.target,
        "time_limit": wording.time_limit,
        "whole": wording.whole,
        "date": words.date,
        "moment": words.moment,
        "within": wording.within,
    }
    environment.globals |= {
        "CLOCK_STARTS": wording.CLOCK_STARTS,
        "NOTICE_GROUPS": NOTICE_GROUPS,
        "count_technical_warnings": count_technical_warnings,
        "technical_wordings": technical_wordings,
        "words": words,
        "WHOLE_FLEET": WHOLE_FLEET,
        "style": _asset("style.css"),
        "script": _asset("hover.js"),
    }
    return environment


def _asset(name: str) -> Markup:
    return Markup((files(_PACKAGE) / "templates" / name).read_text(encoding="utf-8"))
