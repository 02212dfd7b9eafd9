"""The plan beside the previous one, the current roster and one shared fleet."""

from dataclasses import dataclass
from typing import Any

from planner.present.report import words
from planner.results.figures import (
    CurrentFigures,
    PlanFigures,
    PreviousFigures,
    SharedFleet,
)
from planner.wording import whole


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
        change = round(self.ours) - round(self.other)
        label = words.priced(self.label, currency) if self.kind == "money" else self.label
        return label, whole(self.other), whole(self.ours), words.signed(change, whole)


def beside_previous(ours: PlanFigures) -> list[Measure]:
    if not (last := ours.previous):
        return []
    calls = _known(("Calls expected", "count", last.calls_expected, ours.calls_expected))
    return _by_week(calls + _rosters(last, last.cost.shifts, ours, ours.expected_los), last, ours)


def beside_current(ours: PlanFigures) -> list[Measure]:
    """The current roster is always judged by the dynamic method, so the plan is here too."""
    if not (today := ours.current):
        return []
    by_class = (
        (f"{pool}: " * (len(ours.pools) > 1) + f"{name} calls", "service", los, its.expected_los)
        for pool, classes in today.pools.items()
        for name, los in classes.items()
        if len(classes) > 1 and pool in ours.pools and (its := ours.pools[pool].priorities[name])
    )
    measures = _rosters(today, today.cost, ours, ours.dynamic_los) + _known(*by_class)
    return _by_week(measures, ours, ours)


def beside_shared(ours: PlanFigures) -> list[Measure]:
    return _rosters(one, one.cost, ours, ours.expected_los) if (one := ours.shared_fleet) else []


def _by_week(
    measures: list[Measure], other: PlanFigures | PreviousFigures, ours: PlanFigures
) -> list[Measure]:
    """Turn totals into those of one week, and say so. Theirs are over the ``other``'s days."""
    return [
        Measure(f"{each.label} a week", each.kind, other.a_week(each.other), ours.a_week(each.ours))
        if ours.compares_by_week and each.kind in ("count", "money")
        else each
        for each in measures
    ]


def _rosters(
    other: PreviousFigures | CurrentFigures | SharedFleet,
    its_cost: float,
    ours: PlanFigures,
    our_los: float | None,
) -> list[Measure]:
    return _known(
        ("Unit-hours", "count", other.unit_hours, ours.unit_hours),
        ("Peak ambulances", "peak", other.peak_ambulances, ours.peak_ambulances),
        ("Cost of shifts", "money", its_cost, ours.cost.shifts),
        ("Calls in time", "service", other.expected_los, our_los),
    )


def _known(*rows: tuple[str, str, Any, Any]) -> list[Measure]:
    return [Measure(*row) for row in rows if None not in row]
