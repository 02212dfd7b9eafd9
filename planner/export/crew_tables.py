"""The files of a crew roster."""

from collections.abc import Iterable
from dataclasses import fields

import pandas as pd

from planner.crew.inputs.memory import CREW_FILE, HISTORY_FILE, STATE_FILE
from planner.crew.inputs.seats import SEAT_COLUMNS, Seat
from planner.crew.roster import CrewRoster, Workload
from planner.export.calendars import calendar_files
from planner.export.text import csv_bytes, json_bytes


def crew_files(roster: CrewRoster) -> dict[str, bytes]:
    """Return the content of each crew file by its path within the plan folder."""
    changes = _seat_table(change.seat for change in roster.changes or ())
    changes["change"] = [change.kind for change in roster.changes or ()]
    people = pd.DataFrame(map(vars, roster.people), columns=[f.name for f in fields(Workload)])
    people["requests_refused"] = people["requests_refused"].map("; ".join)
    return {
        CREW_FILE: csv_bytes(_seat_table(roster.seats)),
        "people.csv": csv_bytes(people),
        "crew_changes.csv": csv_bytes(changes),
        HISTORY_FILE: csv_bytes(_seat_table(roster.earlier)),
        STATE_FILE: json_bytes(roster.edition.describe()),
        **{f"calendars/{name}": content for name, content in calendar_files(roster).items()},
    }


def _seat_table(seats: Iterable[Seat]) -> pd.DataFrame:
    return pd.DataFrame(map(vars, seats), columns=list(SEAT_COLUMNS))
