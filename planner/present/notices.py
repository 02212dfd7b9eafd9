"""A result's notices under headings, the gravest first."""

from collections.abc import Iterable

from planner.domain.notice import Notice, Severity, of_severity, ranked
from planner.wording import bulleted
from planner.wording.notices import all_worded

_FIRST = "Read this first:"
_HEADINGS = {
    "The plan falls short:": (Severity.SHORTFALL,),
    _FIRST: (Severity.DOUBT, Severity.ALERT),
    "Warnings:": (Severity.CAUTION,),
    "Notes:": (Severity.NOTE,),
}


def notice_lines(notices: Iterable[Notice]) -> list[str]:
    """Return the terminal's lines for some notices. A blank line goes before each heading."""
    notices = ranked(notices)
    return [
        line
        for heading, severities in _HEADINGS.items()
        for line in bulleted(heading, all_worded(of_severity(notices, *severities)))
    ]


def summary_text(title: str, lines: Iterable[str], notices: Iterable[Notice]) -> str:
    """Return a summary: what must be read first, then its lines, then the other notices."""
    notices, lines = ranked(notices), list(lines)
    first = of_severity(notices, *_HEADINGS[_FIRST])
    if first and lines and lines[0]:
        lines.insert(0, "")
    rest = (notice for notice in notices if notice not in first)
    return "\n".join([title, *notice_lines(first), *lines, *notice_lines(rest)])
