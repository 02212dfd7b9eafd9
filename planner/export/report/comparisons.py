"""The plan beside the previous one, the current roster and one shared fleet."""

from dataclasses import dataclass
from typing import Any

from planner.export.report import words
from planner.results.figures import (
    CurrentFigures,
    PlanFigures,
    PoolFigures,
    PreviousFigures,
    SharedFleet,
)
from planner.wording import figure, money


@dataclass(frozen=True)
class Measure:
    """One figure of another roster and of this plan. ``kind`` says how it is written."""

    label: str
    kind: str
    other: float
    ours: float

    def shown(self, currency: str) -> tuple[str, str, str, str]:
        """Return the label, both figures, and the difference between them as they are shown."""
        if self.kind == "service":
            change = words.points(self.ours) - words.points(self.other)
            difference = words.signed(change, lambda points: f"{points:.1f} points")
            return self.label, words.service(self.other), words.service(self.ours), difference
        show, digits = (figure, 2) if self.kind == "hours" else (words.whole, 0)
        change = round(self.ours, digits) - round(self.other, digits)
        label = words.priced(self.label, currency) if self.kind == "money" else self.label
        return label, show(self.other), show(self.ours), words.signed(change, show)


def beside_previous(ours: PlanFigures) -> list[Measure]:
    if not (last := ours.previous):
        return []
    calls = _known(("Calls expected", "count", last.calls_expected, ours.calls_expected))
    return calls + _rosters(last, last.cost.shifts, ours, ours.expected_los)


def beside_current(ours: PlanFigures) -> list[Measure]:
    """The current roster is always judged by the dynamic method, so the plan is here too."""
    return _rosters(today, today.cost, ours, ours.dynamic_los) if (today := ours.current) else []


def beside_shared(ours: PlanFigures) -> list[Measure]:
    return _rosters(one, one.cost, ours, ours.expected_los) if (one := ours.shared_fleet) else []


def price_of_a_point(pool: PoolFigures, currency: str) -> list[tuple[str, str, str]]:
    """Return the label, target and added cost of a point less and of a point more, if known."""
    rows = []
    for key, label, change in (("less", "One point less", -0.01), ("more", "One point more", 0.01)):
        if pool.service and (added := pool.one_point.get(key)) is not None:
            target = words.target(pool.service.target + change)
            rows.append((label, target, words.signed(added, lambda cost: money(cost, currency))))
    return rows


def _rosters(
    other: PreviousFigures | CurrentFigures | SharedFleet,
    its_cost: float,
    ours: PlanFigures,
    our_los: float | None,
) -> list[Measure]:
    return _known(
        ("Unit-hours", "hours", other.unit_hours, ours.unit_hours),
        ("Peak ambulances", "count", other.peak_ambulances, ours.peak_ambulances),
        ("Cost of shifts", "money", its_cost, ours.cost.shifts),
        ("Dispatched in time", "service", other.expected_los, our_los),
    )


def _known(*rows: tuple[str, str, Any, Any]) -> list[Measure]:
    return [Measure(*row) for row in rows if None not in row]
