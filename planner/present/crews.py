"""A crew roster and its check in words, as figures for programs, and as files."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import pandas as pd

from planner.crew import SEAT_COLUMNS, Breach, CrewCheck, CrewRoster, Seat, Workload
from planner.crew.seating import Change
from planner.crew.shortage import Extras, OpenSeat
from planner.domain.timeline import iso
from planner.present.calendars import calendar_files
from planner.present.text import csv_bytes, json_bytes
from planner.results.figures import WithNotices
from planner.rota.file import rota_table
from planner.settings.crew import ANY_ROLE
from planner.wording import counted, money, share
from planner.wording.notices import Audience, all_worded, worded

_SHOWN = 5  # open seats or changes in a summary


def crew_summary(roster: CrewRoster) -> str:
    """Return a few lines for a manager."""
    facts = _figures(roster)
    pay = "" if roster.pay is None else f"Pay {money(roster.pay, roster.currency)}. "
    overtime = counted(round(roster.overtime_hours), "hour")
    lines = [
        f"Crews: {facts['seats_filled']:,} of {facts['seats']:,} seats filled, by "
        f"{facts['people_working']} of {facts['people']} people.",
        f"{pay}Overtime {overtime}. {_proof(roster)}".strip(),
    ]
    if idle := round(roster.idle_hours):
        lines.append(f"Paid under contract but not worked: {counted(idle, 'hour')}.")
    if roster.kept is not None and roster.changes is None:
        lines.append(f"People's usual shifts kept: {share(roster.kept)}.")
    if facts["requests"]:
        lines.append(f"Requests granted: {facts['requests_granted']} of {facts['requests']}.")
    if roster.extras:
        lines.append(
            f"Open seats: {len(roster.open_seats)}, on {counted(roster.cannot_run, 'shift')} that "
            f"cannot run. {remedy(roster.extras)}"
        )
        gaps = (f"{gap.seat} ({gap.seat.role}): {why_open(gap)}" for gap in roster.open_seats)
        lines += _first_few(list(dict.fromkeys(gaps)), "summary.json")
    if roster.changes is not None:
        lines.append(f"Changes to the published roster: {len(roster.changes) or 'none'}.")
        lines += _first_few(list(map(_change_in_words, roster.changes)), "crew_changes.csv")
    return "\n".join(lines)


def why_open(gap: OpenSeat, audience: Audience = "operator") -> str:
    """Return why a seat is open, with the number of people that each obstacle stops."""
    obstacles = Counter(gap.obstacles.values()).most_common()
    counts = (f"{people} {worded(obstacle, audience)}" for obstacle, people in obstacles)
    return ", ".join([worded(gap.reason, audience), *counts])


def remedy(extras: Extras) -> str:
    """Return what it would take to close the open seats."""
    people = " and ".join(
        f"{count} more {'of any role' if role == ANY_ROLE else role}"
        for role, count in extras.people.items()
    )
    if not people:
        if extras.still_open:
            return "More people would not close them; see the reasons."
        return "The staff could close them: raise effort under [crew]."
    closes = f"all but {extras.still_open}" if extras.still_open else "them"
    return f"{people}, on up to {extras.max_hours:g} hours, would close {closes}."


def _proof(roster: CrewRoster) -> str:
    if roster.optimal and roster.changes is not None:
        return "No roster does better on seats, changes and then pay."
    if roster.edition.days > 7:
        return ""  # each week is the best given those before it, which proves nothing of all
    if roster.optimal and roster.kept is not None:
        return "No roster does better on seats, steadiness and pay together."
    if roster.optimal:
        return "No roster does better on seats and pay."
    if roster.gap is None and roster.fewest_open == len(roster.open_seats) > 0:
        return "No roster fills more seats."
    if roster.gap is None:
        return "This is the best roster found; a better one is not ruled out."
    given = "" if roster.kept is None else " with so few changes"
    return f"Pay is within {max(roster.gap, 0.0001):.2%} of the least possible{given}."


def _change_in_words(change: Change) -> str:
    seat = change.seat
    verbs = {"on": "now works", "off": "comes off", "moved": f"moves to the {seat.role} seat,"}
    return f"{seat.person} {verbs[change.kind]} {seat}"


def _first_few(items: list[str], rest_in: str) -> list[str]:
    more = [f"... and more in {rest_in}"] if items[_SHOWN + 1 :] else items[_SHOWN:]
    return [f"  {item}" for item in (*items[:_SHOWN], *more)]


def check_summary(check: CrewCheck) -> str:
    """Return a line for each thing that a check found, and one on what it covered."""
    week, open_seats = check.week, sum(not seat.person for seat in check.seats)
    weeks, it = ("week", "it") if week.days == 7 else (counted(week.days // 7, "week"), "them")
    after = f", and with those after {it}" if check.knows_after else ""
    return "\n".join(
        [
            *(f"Warning: {text}" for text in all_worded(check.notices)),
            *(f"Note: {breach_in_words(departure)}" for departure in check.departures),
            *map(breach_in_words, check.breaches),
            f"Broken rules: {len(check.breaches) or 'none'}. Checked {len(check.seats)} seats, of "
            f"which {open_seats} are open, in the {weeks} from {week.first_day}, "
            f"{'and' if check.knows_before else 'without'} the shifts before {it}{after}.",
        ]
    )


def breach_in_words(breach: Breach) -> str:
    return f"{breach.person}: {worded(breach.how)} ({breach.rule})"


def crew_facts(roster: CrewRoster) -> dict[str, Any]:
    """Return what ``summary.json`` holds under ``crew``."""
    told = WithNotices(notices=roster.notices).as_json()
    return _figures(roster) | {"summary": crew_summary(roster)} | told


def _figures(roster: CrewRoster) -> dict[str, Any]:
    people, gaps, extras = roster.people, roster.open_seats, roster.extras
    requests = sum(load.requests for load in people)
    return {
        "status": roster.status,
        "gap": roster.gap,
        "seats": len(roster.seats),
        "seats_filled": len(roster.seats) - len(gaps),
        "people": len(people),
        "people_working": sum(load.shifts > 0 for load in people),
        "hours": round(sum(load.hours for load in people), 2),
        "overtime_hours": roster.overtime_hours,
        "idle_hours": roster.idle_hours,
        "pay": roster.pay,
        "requests": requests,
        "requests_granted": requests - sum(len(load.requests_refused) for load in people),
        "open_seats": [_row(gap.seat) | {"reason": why_open(gap)} for gap in gaps],
        "shifts_without_a_crew": roster.cannot_run,
        "fewest_open_seats": len(gaps) if roster.optimal else roster.fewest_open,
        "extra_people": extras.people if extras else {},
        "extra_people_max_hours": extras.max_hours if extras else None,
        "open_with_extra_people": extras.still_open if extras else 0,
        "kept": roster.kept,
        "revision": roster.revision,
        "changes": [_row(each.seat) | {"change": each.kind} for each in roster.changes or ()],
    }


def _row(seat: Seat) -> dict[str, str]:
    row = {column: getattr(seat, column) for column in SEAT_COLUMNS}
    row |= {"station": seat.station} if seat.station else {}
    return row | {"start": iso(seat.start), "end": iso(seat.end)}


def crew_files(roster: CrewRoster) -> dict[str, bytes]:
    """Return the content of each crew file by its path within the plan folder."""
    changes = _seat_table(change.seat for change in roster.changes or ())
    changes["change"] = [change.kind for change in roster.changes or ()]
    optional = "station", "line", "pay_rate", "left"
    unused = [name for name in optional if not any(vars(p)[name] for p in roster.people)]
    files = {}
    if roster.rest_of_season:
        files["crew_following.csv"] = csv_bytes(_seat_table(roster.rest_of_season))
    if roster.rota:
        files["crew_rota.csv"] = csv_bytes(rota_table(roster.rota).drop(columns="hours"))
    return files | {
        "crew.csv": csv_bytes(_seat_table(roster.seats)),
        "people.csv": csv_bytes(people_table(roster).drop(columns=unused)),
        "crew_changes.csv": csv_bytes(changes),
        "crew_history.csv": csv_bytes(_seat_table(roster.earlier)),
        "crew_state.json": json_bytes(roster.edition.describe()),
        **{f"calendars/{name}": content for name, content in calendar_files(roster).items()},
    }


def people_table(roster: CrewRoster) -> pd.DataFrame:
    """Return a row for each person's workload."""
    people = pd.DataFrame(map(vars, roster.people), columns=[f.name for f in fields(Workload)])
    refused = ["; ".join(map(worded, load.requests_refused)) for load in roster.people]
    return people.assign(requests_refused=refused, line=people["line"].astype("Int64"))


def _seat_table(seats: Iterable[Seat]) -> pd.DataFrame:
    table = pd.DataFrame(map(vars, seats), columns=[*SEAT_COLUMNS, "station"])
    return table if table["station"].any() else table.drop(columns="station")
