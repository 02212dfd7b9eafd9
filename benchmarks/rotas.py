"""Musliu's rotating workforce instances, through the command. Run: python -m benchmarks.rotas DATA

Each answer is checked here against the instance's own terms, with none of the planner's code.
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
import time
from itertools import groupby
from pathlib import Path

from benchmarks.common import table

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# The instances have no hours, so the rules of working time are lifted.
NO_CREW_RULES = "[crew]\nmin_rest_hours = 0\nweekly_rest_hours = 0\nmax_shifts_in_a_row = 28\n"


class Instance:
    def __init__(self, path: Path) -> None:
        self._text = path.read_text()
        self.names = re.findall(r'"(\w+)"', self._text)
        (self.lines,) = self._numbers("numberEmployees")
        self.work_days = self._numbers("minDaysWork") + self._numbers("maxDaysWork")
        self.days_off = self._numbers("minDaysOff") + self._numbers("maxDaysOff")
        runs = zip(self._numbers("minDaysShift"), self._numbers("maxDaysShift"), strict=True)
        self.shift_days = dict(zip(self.names, runs, strict=True))
        needed = iter(self._numbers("requirements"))
        self.needed = {(name, day): next(needed) for name in self.names for day in DAYS}
        self.forbidden = self._pairs(2) + [[a, "off", b] for a, b in self._pairs(3)]

    def _numbers(self, key: str) -> list[int]:
        return [
            int(n) for n in re.findall(r"\d+", re.search(rf"\b{key}\s*=([^;]*)", self._text)[1])
        ]

    def _pairs(self, kind: int) -> list[list[str]]:
        (count,) = self._numbers(f"numberForbiddenShifts{kind}")
        names = [self.names[n - 1] for n in self._numbers(f"forbiddenShifts{kind}")[: 2 * count]]
        return [names[at : at + 2] for at in range(0, len(names), 2)]

    def write(self, folder: Path) -> None:
        rows = [
            f"{name},{day},{6 + 8 * self.names.index(name)}:00,8,{count}\n"
            for (name, day), count in self.needed.items()
        ]
        (folder / "shifts.csv").write_text("shift,day,start,hours,ambulances\n" + "".join(rows))
        runs = ", ".join(f"{name} = {list(days)}" for name, days in self.shift_days.items())
        (folder / "planner.toml").write_text(
            f"{NO_CREW_RULES}[rota]\nwork_days = {self.work_days}\ndays_off = {self.days_off}\n"
            f"shift_days = {{ {runs} }}\nforbidden = {json.dumps(self.forbidden)}\n"
        )

    def accepts(self, cycle: list[str]) -> bool:
        is_covered = all(
            cycle[DAYS.index(day) :: 7].count(name) == count
            for (name, day), count in self.needed.items()
        )
        limits = {**self.shift_days, "off": self.days_off, "work": self.work_days}
        work = ["off" if day == "off" else "work" for day in cycle]
        runs = [
            run
            for days in (cycle, work)
            for run in [(name, len(list(same))) for name, same in groupby(days * 3)][1:-1]
        ]
        twice = f" {' '.join(cycle * 2)} "
        return (
            len(cycle) == 7 * self.lines
            and is_covered
            and all(limits[name][0] <= length <= limits[name][1] for name, length in runs)
            and not any(f" {' '.join(names)} " in twice for names in self.forbidden)
        )


def solved(path: Path) -> list[str]:
    instance = Instance(path)
    with tempfile.TemporaryDirectory() as name:
        instance.write(folder := Path(name))
        command = [
            sys.executable,
            "-m",
            "planner",
            "rota",
            "shifts.csv",
            f"--lines={instance.lines}",
        ]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - began
        rows = csv.DictReader((folder / "rota/rota.csv").read_text().splitlines())
        cycle = [(row[day] or "off").split()[0] for row in rows for day in DAYS]
    return [path.stem[1:], str(instance.lines), f"{seconds:.1f}", str(instance.accepts(cycle))]


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1], "rotas").glob("i*.dzn"), key=lambda file: int(file.stem[1:]))
    table("Instance | Lines | Seconds | Valid", map(solved, paths))
