"""The files of a crew roster."""

from collections.abc import Iterable
from dataclasses import fields

import pandas as pd

from planner.crew.inputs.editions import STATE_FILE
from planner.crew.inputs.memory import CREW_FILE, FOLLOWING_FILE, HISTORY_FILE, ROTA_FILE
from planner.crew.inputs.seats import SEAT_COLUMNS, Seat
from planner.crew.roster import CrewRoster
from planner.crew.workloads import Workload
from planner.present.calendars import calendar_files
from planner.present.text import csv_bytes, json_bytes
from planner.rota.file import rota_table


def crew_files(roster: CrewRoster) -> dict[str, bytes]:
    """Return the content of each crew file by its path within the plan folder."""
    changes = _seat_table(change.seat for change in roster.changes or ())
    changes["change"] = [change.kind for change in roster.changes or ()]
    people = pd.DataFrame(map(vars, roster.people), columns=[f.name for f in fields(Workload)])
    people["requests_refused"] = people["requests_refused"].map("; ".join)
    people["line"] = people["line"].astype("Int64")
    optional = "station", "line", "pay_rate", "left"
    unused = [name for name in optional if not any(vars(p)[name] for p in roster.people)]
    files = {}
    if roster.rest_of_season:
        files[FOLLOWING_FILE] = csv_bytes(_seat_table(roster.rest_of_season))
    if roster.rota:
        files[ROTA_FILE] = csv_bytes(rota_table(roster.rota).drop(columns="hours"))
    return files | {
        CREW_FILE: csv_bytes(_seat_table(roster.seats)),
        "people.csv": csv_bytes(people.drop(columns=unused)),
        "crew_changes.csv": csv_bytes(changes),
        HISTORY_FILE: csv_bytes(_seat_table(roster.earlier)),
        STATE_FILE: json_bytes(roster.edition.describe()),
        **{f"calendars/{name}": content for name, content in calendar_files(roster).items()},
    }


def _seat_table(seats: Iterable[Seat]) -> pd.DataFrame:
    table = pd.DataFrame(map(vars, seats), columns=[*SEAT_COLUMNS, "station"])
    return table if table["station"].any() else table.drop(columns="station")
