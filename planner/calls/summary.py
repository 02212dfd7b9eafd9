"""Says how a log was understood: as values for programs, and as text for people."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from planner.calls.account import Account, Tally
from planner.calls.clean.coverage import Coverage
from planner.domain.notice import Notice, Severity, of_severity
from planner.domain.timeline import iso
from planner.settings.log import COLUMN_KEYS
from planner.wording import at_lines, counted, joined, quoted
from planner.wording.notices import all_worded, worded

_SHOWN = 12  # files and gaps, in the text


def describe(
    jobs: pd.DataFrame, is_counts: bool, account: Account, coverage: Coverage
) -> dict[str, Any]:
    """Return the facts about a log in JSON's own types."""
    total = int(jobs["count"].sum())
    skipped = {reason: tally for reason, tally in account.skipped.items() if tally.rows}
    columns: dict[str, Any] = dict.fromkeys(COLUMN_KEYS)
    for file in reversed(account.files):
        columns |= {key: name for key, name in file.columns.items() if name}
    absent = {None: None, True: "zero", False: "unobserved"}[coverage.absent_is_zero]
    return {
        "kind": "counts" if is_counts else "log",
        "rows": total + sum(tally.rows for tally in skipped.values()),
        "rows_in_files": sum(file.rows for file in account.files),
        "jobs": total,
        "calls": total if is_counts else _calls(jobs["call"]),
        "first": iso(jobs["time"].iloc[0]),
        "last": iso(jobs["time"].iloc[-1]),
        "service_minutes": _rounded(jobs["service_minutes"].mean()),
        "timed_jobs": int(jobs["service_minutes"].count()),
        "columns": columns,
        "skipped": {reason: tally.rows for reason, tally in skipped.items()},
        "skipped_examples": _examples(skipped),
        "untimed": {reason: tally.rows for reason, tally in account.untimed.items()},
        "untimed_examples": _examples(account.untimed),
        "gaps": [
            {"start": iso(gap.start), "end": iso(gap.end), "hours": gap.hours, "kind": gap.kind}
            for gap in coverage.gaps()
        ],
        "absent_hours": absent,
        "pools": _by_group(jobs, "pool"),
        "priorities": _by_group(jobs, "priority") if "priority" in jobs else {},
        "on_scene_jobs": int(jobs["scene_minutes"].count()) if "scene_minutes" in jobs else 0,
        "located_jobs": int(jobs["x_km"].count()) if "x_km" in jobs else 0,
        "stations": jobs["station"].nunique() if "station" in jobs else 0,
        "zones": jobs["zone"].nunique() if "zone" in jobs else 0,
        "hospitals": jobs["hospital"].nunique() if "hospital" in jobs else 0,
        "implausible": list(all_worded(of_severity(account.notices, Severity.DOUBT))),
        "files": [asdict(file) for file in account.files],
        "warnings": list(all_worded([*account.notices, *coverage.notices])),
    }


def _by_group(jobs: pd.DataFrame, column: str) -> dict[str, dict[str, Any]]:
    groups = jobs.groupby(column, observed=False)
    counts, minutes = groups["count"].sum(), groups["service_minutes"].mean()
    return {
        name: {"jobs": int(counts[name]), "service_minutes": _rounded(minutes[name])}
        for name in counts.index
    }


def _group_lines(groups: Mapping[str, Mapping[str, Any]]) -> list[str]:
    return [
        f"{name}: {counted(group['jobs'], 'job')}"
        + (f", {group['service_minutes']:.1f} min each" if group["service_minutes"] else "")
        for name, group in groups.items()
        if len(groups) > 1
    ]


def as_text(facts: Mapping[str, Any], notices: Sequence[Notice]) -> str:
    """Write what `describe` returns, with the log's notices, for people."""
    files, gaps = facts["files"], facts["gaps"]
    sections = {
        "Files": _shortened([_file_line(file) for file in files]),
        "Columns": _column_lines(files),
        "Rows skipped": _tally_lines(facts["skipped"], facts["skipped_examples"]),
        "Jobs left out of the average length, but still counted as demand": _tally_lines(
            facts["untimed"], facts["untimed_examples"]
        ),
        "Hours left out of the forecast": _shortened(
            [
                f"{_minute(gap['start'])} to {_minute(gap['end'])}: "
                f"{counted(gap['hours'], 'hour')}, {gap['kind']}"
                for gap in gaps
            ]
        ),
        "Pools": _group_lines(facts["pools"]),
        "Priorities": _group_lines(facts["priorities"]),
        "Warnings": list(dict.fromkeys(map(_notice_lines, notices))),
    }
    blocks = ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
    return "\n\n".join(["\n".join(_headline(facts)), *blocks])


def _headline(facts: Mapping[str, Any]) -> list[str]:
    span = f"from {_minute(facts['first'])} to {_minute(facts['last'])}"
    rows = counted(facts["rows_in_files"], "row")
    if facts["kind"] == "counts":
        lines = [f"Hourly counts: {counted(facts['calls'], 'call')} in {rows}, {span}."]
    else:
        jobs, calls = counted(facts["jobs"], "job"), counted(facts["calls"], "call")
        lines = [f"{jobs} for {calls} in {rows}, {span}."]
    if facts["absent_hours"] == "zero":
        lines.append("Hours with no row are taken to have had no calls, where that is plausible.")
    elif facts["absent_hours"]:
        lines.append("Hours with no row are taken as unknown, not as hours without calls.")
    if facts["service_minutes"] is None:
        lines.append("The length of a job is not in the log: a plan needs service.minutes.")
    else:
        lines.append(
            f"A job takes {facts['service_minutes']:.1f} minutes on average, measured on "
            f"{counted(facts['timed_jobs'], 'job')}."
        )
    for key, what in (("on_scene_jobs", "time of arrival at"), ("located_jobs", "place of")):
        if facts[key]:
            lines.append(f"The {what} the scene is known for {counted(facts[key], 'job')}.")
    nouns = ("station", "zone", "hospital")
    if places := [counted(facts[f"{noun}s"], noun) for noun in nouns if facts[f"{noun}s"]]:
        lines.append(f"The log names {joined(places)}.")
    return lines


def _notice_lines(notice: Notice) -> str:
    if notice.code == "log_other_vehicles":  # it ends in a setting, to be copied as one line
        return worded(notice)
    return textwrap.fill(worded(notice), 96, subsequent_indent="    ", break_long_words=False)


def _file_line(file: Mapping[str, Any]) -> str:
    order = {None: "", True: ", day first", False: ", month first"}[file["day_first"]]
    return f"{file['name']}: {counted(file['rows'], 'row')} ({file['format']}{order})"


def _column_lines(files: list[Mapping[str, Any]]) -> list[str]:
    lines = []
    for key, role in COLUMN_KEYS.items():
        chosen = [name for file in files if (name := file["columns"][key])]
        names = [" + ".join(map(quoted, [c] if isinstance(c, str) else c)) for c in chosen]
        if names:
            some = f" (in {len(names)} of {len(files)} files)" if len(names) < len(files) else ""
            lines.append(f"{role + ':':<19}{' or '.join(dict.fromkeys(names))}{some}")
    return lines


def _tally_lines(rows: Mapping[str, int], examples: Mapping[str, list[Any]]) -> list[str]:
    lines = []
    for reason, number in rows.items():
        places = [(place["file"], place["line"]) for place in examples[reason]]
        lines.append(f"{number:,} {reason}{at_lines(places, number)}")
    return lines


def _examples(tallies: Mapping[str, Tally]) -> dict[str, list[dict[str, Any]]]:
    return {
        reason: [{"file": file, "line": line} for file, line in tally.examples]
        for reason, tally in tallies.items()
    }


def _calls(numbers: pd.Series) -> int:
    """Count the calls. They are numbered in order, so each new one raises the highest so far."""
    return int((numbers.cummax().diff() != 0).sum())


def _rounded(minutes: float) -> float | None:
    return None if pd.isna(minutes) else round(float(minutes), 3)


def _minute(instant: str) -> str:
    return instant[:16].replace("T", " ")


def _shortened(lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _SHOWN:,} more; --json lists them all"]
    return lines if len(lines) <= _SHOWN else lines[:_SHOWN] + more
