"""The finished crew roster, and what it says to a manager."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from planner.crew.inputs.editions import Edition
from planner.crew.inputs.seats import SEAT_COLUMNS, Seat
from planner.crew.seating import Change
from planner.crew.shortage import Extras, OpenSeat
from planner.crew.workloads import Absence, Workload
from planner.domain.shifts import Span, UnitShift
from planner.domain.timeline import iso
from planner.rota import Rota
from planner.settings.crew import ANY_ROLE
from planner.wording import counted, money

_SHOWN = 5  # open seats or changes in a summary


@dataclass(frozen=True)
class CrewRoster:
    """People on seats, verified by the checker.

    ``optimal`` is true if no roster is better on seats and pay. Otherwise ``gap`` is the most by
    which pay could be too high, as a share of it, or None if more than pay might be improved.
    No roster has fewer than ``fewest_open`` open seats.
    ``changes`` is None unless the roster is a re-run of a published one. ``kept`` is the share
    of people's shifts that are those of their line or pattern, or else of the week before.
    """

    seats: tuple[Seat, ...]
    people: tuple[Workload, ...]
    optimal: bool
    gap: float | None
    open_seats: tuple[OpenSeat, ...]
    fewest_open: int
    extras: Extras | None
    changes: tuple[Change, ...] | None
    earlier: tuple[Seat, ...]
    edition: Edition
    currency: str = ""
    warnings: tuple[str, ...] = ()
    absences: tuple[Absence, ...] = ()
    kept: float | None = None
    rest_of_season: tuple[Seat, ...] = ()
    rota: Rota | None = None

    @property
    def cannot_run(self) -> int:
        """The ambulance shifts that lack someone."""
        return len({(gap.seat.pool, gap.seat.unit, gap.seat.start) for gap in self.open_seats})

    @property
    def revision(self) -> int:
        """How many times the roster has been changed since it was published."""
        return self.edition.revision

    @property
    def idle_hours(self) -> float:
        """The contracted hours that are paid for but not worked."""
        return round(sum(load.idle_hours for load in self.people), 2)

    def seats_of(self, shift: UnitShift) -> list[Seat]:
        """Return an ambulance shift's seats. One that changes hands has a row for each part."""
        seats = self._by_unit.get((shift.pool, shift.unit), [])
        return [seat for seat in seats if shift.start <= seat.start and seat.end <= shift.end]

    def running(self, shifts: Iterable[UnitShift]) -> tuple[UnitShift, ...]:
        """Return the shifts that have a whole crew, off the road for any part that has none."""
        running = []
        for shift in shifts:
            gaps = [(seat.start, seat.end) for seat in self.seats_of(shift) if not seat.person]
            off_road = _joined([*shift.off_road, *gaps]) if gaps else shift.off_road
            if shift.span not in off_road:
                running.append(replace(shift, off_road=off_road))
        return tuple(running)

    @cached_property
    def _by_unit(self) -> dict[tuple[str, str], list[Seat]]:
        units: dict[tuple[str, str], list[Seat]] = {}
        for seat in self.seats:
            units.setdefault((seat.pool, seat.unit), []).append(seat)
        return units

    def is_complete(self) -> bool:
        """Say whether every seat is filled."""
        return not self.open_seats

    @property
    def status(self) -> Literal["optimal", "feasible", "short"]:
        return "short" if self.open_seats else "optimal" if self.optimal else "feasible"

    @property
    def pay(self) -> float | None:
        """The pay with overtime, or None if the staff have no pay rates."""
        amounts = [load.pay for load in self.people if load.pay is not None]
        return round(sum(amounts), 2) if amounts else None

    @property
    def overtime_hours(self) -> float:
        return round(sum(load.overtime_hours for load in self.people), 2)

    def describe(self) -> dict[str, Any]:
        """Return the roster's figures in JSON's own types."""
        requests = sum(load.requests for load in self.people)
        return {
            "status": self.status,
            "gap": self.gap,
            "seats": len(self.seats),
            "seats_filled": len(self.seats) - len(self.open_seats),
            "people": len(self.people),
            "people_working": sum(load.shifts > 0 for load in self.people),
            "hours": round(sum(load.hours for load in self.people), 2),
            "overtime_hours": self.overtime_hours,
            "idle_hours": self.idle_hours,
            "pay": self.pay,
            "requests": requests,
            "requests_granted": requests - sum(len(load.requests_refused) for load in self.people),
            "open_seats": [_row(gap.seat) | {"reason": gap.reason} for gap in self.open_seats],
            "shifts_without_a_crew": self.cannot_run,
            "fewest_open_seats": len(self.open_seats) if self.optimal else self.fewest_open,
            "extra_people": self.extras.people if self.extras else {},
            "extra_people_max_hours": self.extras.max_hours if self.extras else None,
            "open_with_extra_people": self.extras.still_open if self.extras else 0,
            "kept": self.kept,
            "revision": self.edition.revision,
            "changes": [_row(c.seat) | {"change": c.kind} for c in self.changes or ()],
        }

    def summary(self) -> str:
        """Return a few lines for a manager."""
        facts = self.describe()
        pay = "" if self.pay is None else f"Pay {money(self.pay, self.currency)}. "
        lines = [
            f"Crews: {facts['seats_filled']:,} of {facts['seats']:,} seats filled, by "
            f"{facts['people_working']} of {facts['people']} people.",
            f"{pay}Overtime {counted(round(self.overtime_hours), 'hour')}. {self._proof()}".strip(),
        ]
        if idle := round(self.idle_hours):
            lines.append(f"Paid under contract but not worked: {counted(idle, 'hour')}.")
        if self.kept is not None and self.changes is None:
            lines.append(f"People's usual shifts kept: {math.floor(self.kept * 100 + 1e-6)}%.")
        if facts["requests"]:
            lines.append(f"Requests granted: {facts['requests_granted']} of {facts['requests']}.")
        if self.extras:
            groups = dict.fromkeys(
                f"{gap.seat} ({gap.seat.role}): {gap.reason}" for gap in self.open_seats
            )
            lines.append(
                f"Open seats: {len(self.open_seats)}, on {counted(self.cannot_run, 'shift')} that "
                f"cannot run. {_remedy(self.extras)}"
            )
            lines += _first_few(list(groups), "summary.json")
        if self.changes is not None:
            lines.append(f"Changes to the published roster: {len(self.changes) or 'none'}.")
            lines += _first_few([str(change) for change in self.changes], "crew_changes.csv")
        return "\n".join(lines)

    def _proof(self) -> str:
        if self.optimal and self.changes is not None:
            return "No roster does better on seats, changes and then pay."
        if self.edition.days > 7:
            return ""  # each week is the best given those before it, which proves nothing of all
        if self.optimal and self.kept is not None:
            return "No roster does better on seats, steadiness and pay together."
        if self.optimal:
            return "No roster does better on seats and pay."
        if self.gap is None and self.fewest_open == len(self.open_seats) > 0:
            return "No roster fills more seats."
        if self.gap is None:
            return "This is the best roster found; a better one is not ruled out."
        given = "" if self.kept is None else " with so few changes"
        return f"Pay is within {max(self.gap, 0.0001):.2%} of the least possible{given}."


def _joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Return the same stretches of time in order, with those that touch made one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return tuple(joined)


def _remedy(extras: Extras) -> str:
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


def _first_few(items: list[str], rest_in: str) -> list[str]:
    more = [f"... and more in {rest_in}"] if items[_SHOWN + 1 :] else items[_SHOWN:]
    return [f"  {item}" for item in (*items[:_SHOWN], *more)]


def _row(seat: Seat) -> dict[str, str]:
    row = {column: getattr(seat, column) for column in SEAT_COLUMNS}
    row |= {"station": seat.station} if seat.station else {}
    return row | {"start": iso(seat.start), "end": iso(seat.end)}
