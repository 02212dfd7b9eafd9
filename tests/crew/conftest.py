import datetime as dt
import itertools

import pandas as pd
import pytest

from planner.crew import assign_crews, read_staff
from planner.crew.inputs.seats import Policy
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.present.crews import crew_files
from planner.settings import settings_from
from planner.store.crews import Folders, recall

MENU = {"day": (7, 12), "night": (19, 12), "early": (6, 8), "late": (14, 8), "full": (7, 24)}


class Service:
    """A small service. Shifts are typed as "0 day, 1 night", with days counted from the first."""

    def __init__(self, folder, crew=("any",), weeks=1, zone=None, first_day="2027-01-04", **rules):
        self.folder, self._numbers = folder, itertools.count()
        self.week = Week(dt.date.fromisoformat(first_day), zone, 7 * weeks)
        menu = [{"name": n, "hours": hours, "crew": list(crew)} for n, (_, hours) in MENU.items()]
        self.settings = settings_from(
            {"timezone": zone, "shift": menu, "crew": {"effort": 0.25, **rules}}
        )
        self.policy = Policy.of(self.settings)

    def staff(self, *people):
        """Read a table of people, each given as a name or as a row."""
        rows = [{"name": person} if isinstance(person, str) else person for person in people]
        table = pd.DataFrame([{"role": "emt", "max_hours": 60} | row for row in rows])
        table.to_csv(self.folder / "staff.csv", index=False)
        return read_staff(self.folder / "staff.csv", self.settings)

    def shifts(self, text):
        shifts = []
        for number, (day, name, *pool) in enumerate(map(str.split, filter(None, text.split(",")))):
            hour, hours = MENU[name]
            start, end = (self.week.at(int(day), 60 * h) for h in (hour, hour + hours))
            shifts.append(UnitShift("".join(pool) or "all", f"A{number}", name, start, end))
        return shifts

    def roster(self, shifts, *people, rota=None, changes_from=None, **folders):
        shifts = self.shifts(shifts) if isinstance(shifts, str) else shifts
        memory = recall(Folders(**folders), self.week, self.policy)
        more = {"rota": rota, "changes_from": changes_from}
        return assign_crews(shifts, self.staff(*people), self.settings, self.week, memory, **more)

    def write(self, roster):
        out = self.folder / f"plan{next(self._numbers)}"
        (out / "calendars").mkdir(parents=True)
        for name, content in crew_files(roster).items():
            (out / name).write_bytes(content)
        return out

    def next_week(self):
        self.week = self.week.shifted(1)


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    return lambda **settings: Service(tmp_path_factory.mktemp("crew"), **settings)
