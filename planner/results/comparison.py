"""Scenarios side by side: their figures, their table, and a few lines for a manager."""

import pandas as pd

from planner.results.figures import Dates, Figures, IfKnown, Status, WithNotices
from planner.wording import bulleted, counted, money, percent, whole


class ScenarioFigures(WithNotices):
    """One scenario's plan, for a week unless the name says otherwise.

    Attributes
    ----------
    cost, year_cost
        Of shifts, vehicles and jobs together.
    current_los
        What today's roster would deliver in this scenario, by this scenario's own measure.
    priorities
        The share in time of each class of calls, if there are several.
    """

    name: str
    status: Status
    unit_hours: float
    cost: float
    expected_los: IfKnown
    vehicles: int
    people: int
    calls_expected: float
    year_cost: float
    current_los: IfKnown
    promise: str
    priorities: dict[str, float]


class CurvePoint(Figures):
    """A real plan for higher or lower targets. ``target`` is their mean, by calls."""

    target: float
    status: Status
    expected_los: float
    unit_hours: float
    cost: float


class ComparisonFigures(WithNotices):
    """What ``compare.json`` holds. The first scenario is the settings as they stand."""

    format_version: int
    week: Dates
    currency: str
    measure: str
    current_roster: str | None
    year_calls: float
    scenarios: tuple[ScenarioFigures, ...]
    curve: tuple[CurvePoint, ...]

    def table(self) -> pd.DataFrame:
        """Return the rows of ``compare.csv``."""
        rows = [
            each.model_dump(exclude={"priorities", "notices", "warnings"})
            for each in self.scenarios
        ]
        return pd.DataFrame(rows)

    @property
    def today(self) -> str:
        """What the roster is called that each scenario is also tried on."""
        return "Today's roster" if self.current_roster else "The base roster"

    def summary(self) -> str:
        """Return a few lines for a manager."""
        heads = ("", "Hours", "Vehicles", "People", "In time", "A week", "A year", self.today)
        rows = [heads, *map(self._row, self.scenarios)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            f"{counted(len(self.scenarios), 'plan')} for the week from {self.week.first_day}",
            "",
        ]
        for name, *cells in rows:
            figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
            lines.append("  ".join([name.ljust(widths[0]), *figures]))
        lines += ["", f"Service is {self.measure}."]
        curve = [
            f"{percent(point.expected_los)} in time costs {money(point.cost, self.currency)} a week"
            for point in self.curve
        ]
        own = [f"{each.name}: {text}" for each in self.scenarios for text in each.warnings]
        lines += bulleted("Cost against service:", curve)
        return "\n".join(lines + bulleted("Worth knowing:", [*own, *self.warnings]))

    def _row(self, each: ScenarioFigures) -> tuple[str, ...]:
        return (
            each.name + " (short)" * (each.status == "short"),
            whole(each.unit_hours),
            whole(each.vehicles),
            whole(each.people),
            "" if each.expected_los is None else percent(each.expected_los),
            money(each.cost, self.currency),
            money(round(each.year_cost, -3), self.currency),
            "" if each.current_los is None else percent(each.current_los),
        )
