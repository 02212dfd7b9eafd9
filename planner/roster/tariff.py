"""What a shift costs."""

import numpy as np
import pandas as pd

from planner.domain.shifts import Span
from planner.domain.timeline import Week
from planner.public_holidays import earns_premium
from planner.settings.fleet import CostSettings, ShiftType

_DAYS_AFTER = 5  # the start of the next week, and the longest shift after that
_PREMIUMS = ("night_premium", "weekend_premium", "holiday_premium")


class Tariff:
    """Prices shifts that start in or just after one week.

    A premium is paid on the minutes that earn it, by the local clock, and premiums add up.
    """

    def __init__(self, cost: CostSettings, holidays: str | None, week: Week) -> None:
        self._cost, self._week = cost, week
        days = max(week.days, 7) + _DAYS_AFTER
        minutes = pd.date_range(week.start, periods=days * 1440, freq="min").tz_localize(None)
        dusk, dawn = cost.night
        dates = map(week.day, range(days))
        paid = [pd.Timestamp(day) for day in dates if earns_premium(holidays, day)]
        earning = np.array(
            [
                (minutes.hour * 60 + minutes.minute - dusk) % 1440 < (dawn - dusk) % 1440,
                np.isin(minutes.day_of_week, cost.weekend),
                minutes.normalize().isin(paid),
            ]
        )
        self._earned = np.pad(np.cumsum(earning, axis=1), ((0, 0), (1, 0)))

    def price(self, span: Span, kind: ShiftType | None = None) -> float:
        """Return the cost of one ambulance for ``span``, at its shift type's own rates if any."""
        start, end = map(self._week.minute_of, span)
        base = (kind and kind.cost) or hourly_rate(kind, self._cost) * (end - start) / 60
        shares = (self._earned[:, end] - self._earned[:, start]) / (end - start)
        return round(float(base * (1 + shares @ premiums(kind, self._cost))), 6)


def hourly_rate(kind: ShiftType | None, cost: CostSettings) -> float:
    """Return the price of a unit-hour without premiums: a type's own, or else the general one."""
    if kind and kind.cost:
        return kind.cost / kind.hours
    return (kind and kind.per_unit_hour) or cost.per_unit_hour


def premiums(kind: ShiftType | None, cost: CostSettings) -> tuple[float, ...]:
    """Return the premiums for nights, weekends and holidays: a type's own, or else the general."""
    return tuple(
        getattr(cost if getattr(kind, key, None) is None else kind, key) for key in _PREMIUMS
    )
