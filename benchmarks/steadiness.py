"""What steady weeks keep and cost, and a season from plan to sick call.

Run as ``python -m benchmarks.steadiness DATA [chain] [brussels] [lancaster]``. The calls are real
and the staff are synthetic. The seasons go through the commands, as a manager would type them.
"""

import datetime as dt
import json
import random
import resource
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import pandas as pd

import planner
from benchmarks.common import table
from planner.workflows.checking import check_roster

BRUSSELS = """
timezone = "Europe/Brussels"
holidays = "BE"
crew = { preset = "eu", reference_weeks = 17 }
rota = { average_hours = 36, work_days = [2, 5], days_off = [2, 5], relief_lines = "leave" }
shift = [
  { name = "long", hours = 12, crew = ["paramedic", "emt"] },
  { name = "short", hours = 8, crew = ["paramedic", "emt"] },
]
"""
LANCASTER = """
timezone = "America/Chicago"
holidays = "US-NE"
log = { keep = { response_unit = ["M[0-9]*"] } }
crew = { preset = "us", workweek_start = "sun 07:00", overtime_cover = true }
rota = { work_days = [1, 1], days_off = [2, 2] }
shift = [{ name = "full", hours = 24, starts = ["07:00"], crew = ["paramedic", "emt"] }]
"""
BRUSSELS_LOG, LANCASTER_LOG = "logs/brussels-2022.csv", "logs/lancaster-rural-2010-2020.csv"
CHAINED_WEEKS = [dt.date(2022, 8, 8) + dt.timedelta(weeks=n) for n in range(4)]


def write_staff(
    people: int, hours: tuple[int, int], first_day: dt.date, leave: bool = True
) -> None:
    """Write paramedics and EMTs on three rates each. Their ``leave`` is one week of the next 13."""
    chance, rows = random.Random(1), []
    for n in range(people):
        role, away = ("paramedic", "emt")[n % 2], first_day + dt.timedelta(chance.randrange(91))
        rows.append(
            {
                "name": f"{role.title()} {n // 2 + 1:03}",
                "role": role,
                "contracted_hours": hours[0],
                "max_hours": hours[1],
                "pay_rate": chance.choice([22, 24, 26]) + 8 * (role == "paramedic"),
                "leave": f"{away} to {away + dt.timedelta(6)}" * leave,
            }
        )
    pd.DataFrame(rows).to_csv("staff.csv", index=False)


def seats_of(folder: str) -> pd.DataFrame:
    """Return a folder's seats, with the weekday, the clock times and the partner of each."""
    seats = pd.read_csv(f"{folder}/crew.csv").dropna(subset="person")
    seats["clock"] = seats["start"].str[11:16]
    seats["shift"] = (
        pd.to_datetime(seats["start"].str[:10]).dt.day_name() + seats["clock"] + seats["shift"]
    )
    crews = seats.groupby(["unit", "start"])["person"].transform("|".join)
    seats["partner"] = [
        c.replace(p, "").strip("|") for c, p in zip(crews, seats["person"], strict=True)
    ]
    return seats


def share_kept(weeks: list[pd.DataFrame], *columns: str) -> str:
    """Return the share of each week's rows whose ``columns`` the week before had too."""
    counts = [week.value_counts(list(columns)) for week in weeks]
    kept = sum(now.combine(before, min, fill_value=0).sum() for before, now in pairwise(counts))
    return f"{kept / sum(now.sum() for now in counts[1:]):.1%}"


def chained(data: Path) -> Iterator[list[str]]:
    """Plan four weeks, each from the one before: afresh, and at the default prices of a change."""
    given = tomllib.loads(BRUSSELS) | {"crew": {"preset": "eu"}}
    afresh = given | {"cost": {"per_change": 0}, "crew": {"preset": "eu", "change_price_hours": 0}}
    log, first = planner.read_logs([data / BRUSSELS_LOG], planner.settings_from(given)), {}
    for name, settings in (("afresh", afresh), ("steady", given)):
        settings, previous, cost, service = planner.settings_from(settings), None, 0, 0
        for day in CHAINED_WEEKS:
            outlook = planner.forecast_week(log, settings, day)
            plan = planner.plan_week(outlook, settings, previous=previous)
            plan.write(previous := f"{name}-{day}")
            cost += plan.facts["cost"]["shifts"] * (day != CHAINED_WEEKS[0])
            service += plan.facts["expected_los"] / len(CHAINED_WEEKS)
        for people, leave in (("190", False), ("190, taking leave", True)):
            write_staff(190, (36, 48), CHAINED_WEEKS[0], leave)
            weeks, previous, pay, overtime, open_seats = [], None, 0, 0, 0
            for day in CHAINED_WEEKS:
                plan = planner.crew_shifts(
                    f"{name}-{day}", "staff.csv", settings, previous=previous
                )
                plan.write(previous := f"{name}-{leave}-{day}")
                weeks.append(seats_of(previous))
                crews, counts = plan.facts["crew"], day != CHAINED_WEEKS[0]
                pay, overtime = (
                    pay + crews["pay"] * counts,
                    overtime + crews["overtime_hours"] * counts,
                )
                open_seats += len(crews["open_seats"])
            base_cost, base_pay = first.setdefault(people, (cost, pay))
            own = pd.concat(weeks).groupby("person")
            yield [
                people,
                name,
                share_kept(weeks, "shift"),
                *(
                    share_kept(weeks, "person", "shift", *more)
                    for more in ([], ["partner"], ["unit"])
                ),
                "{:g}, {:g} in {:g}".format(
                    *own[["clock", "partner"]].nunique().median(), own.size().median()
                ),
                f"{cost / base_cost - 1:+.2%}",
                f"{pay / base_pay - 1:+.2%}",
                f"{overtime / 3:.0f}",
                str(open_seats),
                f"{service:.1%}",
            ]


def command(step: str, line: str) -> list[str]:
    """Run a command; return its exit status, processor seconds and what it says of the crews."""

    def seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before, words = seconds(), line.split()
    run = subprocess.run([sys.executable, "-m", "planner", *words], capture_output=True, text=True)
    if run.returncode not in (0, 3):
        raise SystemExit(f"planner {line}\n{run.stderr}")
    said, out = run.stderr.strip().splitlines()[-1], Path(words[-1])
    if words[0] == "rota":
        rota = json.loads((out / "rota.json").read_bytes())
        said = f"{rota['lines']} lines, {rota['relief_lines']} for relief"
    elif words[0] != "check":
        crews = json.loads((out / "summary.json").read_bytes())["crew"]
        kept = "" if crews["kept"] is None else f"{crews['kept']:.1%} kept, "
        said = (
            f"{crews['seats_filled']:,} of {crews['seats']:,} seats, {kept}"
            f"pay {crews['pay']:,.0f}, "
            f"overtime {crews['overtime_hours']:,.0f} h, idle {crews['idle_hours']:,.0f} h, "
            f"{len(crews['changes'])} changes"
        )
    return [step, str(run.returncode), f"{seconds() - before:.0f}", said]


def swap_two(folder: str) -> None:
    """Exchange the first two shifts of EMTs on lines, on different days, that pass the check."""
    path = Path(folder, "crew.csv")
    seats = pd.read_csv(path)
    on_lines = pd.read_csv(Path(folder, "people.csv")).dropna(subset="line")["person"]
    emts = seats[(seats["role"] == "emt") & seats["person"].isin(on_lines)].drop_duplicates("start")
    for a, b in ((a, b) for a in emts.index[:10] for b in emts.index[:1:-1]):
        if (
            seats["start"][a][:10] != seats["start"][b][:10]
            and seats["person"][a] != seats["person"][b]
        ):
            swapped = seats.copy()
            swapped.loc[[a, b], "person"] = seats["person"][[b, a]].tolist()
            swapped.to_csv(path, index=False)
            settings = planner.load_settings("planner.toml")
            if not check_roster(path, Path("staff.csv"), settings).breaches:
                return
    raise SystemExit("No lawful swap was found.")


def season(log: Path, first_day: dt.date) -> Iterator[list[str]]:
    staff, second = "--staff staff.csv", first_day + dt.timedelta(weeks=1)
    plan = f"plan {log} {staff} --week"
    yield command("13 weeks with crews", f"{plan} {first_day} --weeks 13 --out season")
    yield command("Its rotation", "rota season --out rota")
    yield command("13 weeks on the rotation", f"crew season {staff} --rota rota --out lines")
    yield command("Check", f"check lines {staff}")
    yield command("Top up week 2", f"{plan} {second} --base lines --out week")
    swap_two("week")
    row = command("A swap", f"crew week {staff} --published week --out swapped")
    stays = pd.read_csv("swapped/crew.csv")["person"].equals(pd.read_csv("week/crew.csv")["person"])
    yield [*row[:-1], f"{row[-1]}; the swap {'stays' if stays else 'IS UNDONE'}"]
    last, people = pd.read_csv("week/crew.csv").iloc[-1], pd.read_csv("staff.csv")
    people["unavailable"] = people["name"].map({last["person"]: last["start"][:10]})
    people.to_csv("staff.csv", index=False)
    yield command("Sick on Sunday", f"crew swapped {staff} --published swapped --out sick")
    yield command("Check, with the weeks after", f"check sick {staff}")


def main(data: Path, parts: list[str]) -> None:
    steps = "Step | Exit | CPU s | Result"
    if "chain" in parts:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            table(
                "Staff | Weeks | Shifts kept | People's shifts kept | With partner | With vehicle "
                "| Median person's starts, partners | Cost of shifts | Pay | Overtime h a week "
                "| Open seats | Expected service",
                chained(data),
            )
    for name, settings, log, people, hours, first_day in (
        ("brussels", BRUSSELS, BRUSSELS_LOG, 190, (36, 48), dt.date(2022, 8, 22)),
        ("lancaster", LANCASTER, LANCASTER_LOG, 16, (48, 96), dt.date(2019, 9, 2)),
    ):
        if name in parts:
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                Path("planner.toml").write_text(settings)
                write_staff(people, hours, first_day)
                table(f"{name.title()}: {steps}", season(data / log, first_day))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit("Give the data folder, which holds logs/brussels-2022.csv and the others.")
    main(Path(sys.argv[1]).resolve(), sys.argv[2:] or ["chain", "brussels", "lancaster"])
