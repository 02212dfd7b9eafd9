"""A result's notices under headings, the gravest first: for the terminal, a page or a workbook."""

from collections.abc import Iterable
from dataclasses import dataclass

from planner.domain.notice import Notice, Severity, of_severity, ranked
from planner.wording import bulleted
from planner.wording.notices import all_worded, worded


@dataclass(frozen=True)
class NoticeGroup:
    """Notices that are shown together, and their heading in each place."""

    severities: tuple[Severity, ...]
    in_terminal: str
    on_page: str
    in_workbook: str

    def of(self, notices: Iterable[Notice]) -> tuple[Notice, ...]:
        return of_severity(notices, *self.severities)

    def for_board(self, notices: Iterable[Notice]) -> tuple[str, ...]:
        """Return its notices in plain words. A grave one that has none is given in full."""
        own = self.of(notices)
        if self.severities[0] in (Severity.CAUTION, Severity.NOTE):
            return all_worded(own, "board")
        return tuple(dict.fromkeys(worded(each, "board") or worded(each) for each in own))


NOTICE_GROUPS = {
    "short": NoticeGroup(
        (Severity.SHORTFALL,), "The plan falls short:", "What is short", "Falls short"
    ),
    "first": NoticeGroup(
        (Severity.DOUBT, Severity.ALERT), "Read this first:", "Read this first", "Read this first"
    ),
    "cautions": NoticeGroup((Severity.CAUTION,), "Warnings:", "Worth knowing", "Warning"),
    "notes": NoticeGroup((Severity.NOTE,), "Notes:", "What was assumed or done", "Note"),
}


def notice_lines(notices: Iterable[Notice]) -> list[str]:
    """Return the terminal's lines for some notices. A blank line goes before each heading."""
    notices = ranked(notices)
    return [
        line
        for group in NOTICE_GROUPS.values()
        for line in bulleted(group.in_terminal, all_worded(group.of(notices)))
    ]


def summary_text(title: str, lines: Iterable[str], notices: Iterable[Notice]) -> str:
    """Return a summary: what must be read first, then its lines, then the other notices."""
    notices, lines = ranked(notices), list(lines)
    first = NOTICE_GROUPS["first"].of(notices)
    if first and lines and lines[0]:
        lines.insert(0, "")
    rest = (notice for notice in notices if notice not in first)
    return "\n".join([title, *notice_lines(first), *lines, *notice_lines(rest)])


def technical_wordings(notices: Iterable[Notice]) -> tuple[str, ...]:
    """Return in full each notice that says more to whoever runs the planner than to a board."""
    notices = ranked(notices)
    shown = {text for group in NOTICE_GROUPS.values() for text in group.for_board(notices)}
    return tuple(text for text in all_worded(notices) if text not in shown)


def count_technical_warnings(notices: Iterable[Notice]) -> int:
    """Count the warnings that a board is not shown at all."""
    return sum(not worded(each, "board") for each in of_severity(notices, Severity.CAUTION))
