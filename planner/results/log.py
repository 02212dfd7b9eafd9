"""How the log behind a plan was read: the part of ``planner inspect --json`` that a page shows."""

from planner.results.figures import Figures, Instant


class FileLine(Figures):
    file: str
    line: int | str


class GapFigures(Figures):
    start: Instant
    hours: int
    kind: str


class LogFile(Figures):
    name: str
    rows: int
    format: str
    day_first: bool | None
    columns: dict[str, str | list[str] | None]
    guessed: tuple[str, ...]


class LogFigures(Figures):
    """``skipped`` and ``untimed`` count rows by reason."""

    kind: str
    rows_in_files: int
    jobs: int
    calls: int
    first: Instant
    last: Instant
    service_minutes: float | None
    skipped: dict[str, int]
    skipped_examples: dict[str, tuple[FileLine, ...]]
    untimed: dict[str, int]
    untimed_examples: dict[str, tuple[FileLine, ...]]
    gaps: tuple[GapFigures, ...]
    absent_hours: str | None
    files: tuple[LogFile, ...]

    def names_of(self, role: str) -> list[str]:
        """Return the names that a column, such as ``call_time``, has across the files."""
        columns = filter(None, (file.columns.get(role) for file in self.files))
        return list(dict.fromkeys(c if isinstance(c, str) else " + ".join(c) for c in columns))

    def is_guessed(self, role: str) -> bool:
        return any(role in file.guessed for file in self.files)
