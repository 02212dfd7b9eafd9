"""The ways in which a file's columns cannot be chosen."""

from collections.abc import Sequence

from planner.errors import InputError


class Unclear(InputError):
    """A question about a log that one of some ``lines`` under ``[log]`` would answer."""

    def __init__(self, question: str, lines: Sequence[str]) -> None:
        super().__init__(question, lines)
        self.question, self.lines = question, lines

    def __str__(self) -> str:
        advice = "Put [log] and the right one of these lines in planner.toml:"
        return "\n".join([f"{self.question} {advice}", "", "[log]", *self.lines])


class NotALog(InputError):
    """A table with no times, such as a note that lies among the exports."""


class EmptyLog(NotALog):
    """A table with no rows."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is empty: it has no rows of calls. Export it again.")


class NoTimeOfCall(InputError):
    """A table with dates or clock times but not both: a summary, or an export that lost one."""


class UnknownDateOrder(Unclear):
    """A file whose own dates do not tell whether the day or the month comes first."""

    def __init__(self, question: str, lines: Sequence[str] = ()) -> None:
        choices = ["day_first = true   # 01/02 is 1 February", "day_first = false  # 2 January"]
        super().__init__(question, lines or choices)
