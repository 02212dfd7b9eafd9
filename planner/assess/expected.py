"""What a roster is expected to achieve on a forecast: the verdict on plans and on given rosters.

Each week is solved as a queue from its own shifts and those that run into it. Nothing else has a
say: not the search that found them, nor any roster that was judged before. Response times are
corrected by a simulation of the first week, and a season's later weeks take the same correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.assess.dispatch import DispatchWeekModel
from planner.assess.model import ServiceModel
from planner.assess.performance import GroupOutcomes, Performance
from planner.assess.response import ResponseEvaluation, ResponseWeekModel
from planner.assess.simulated import SampledCalls, sampled_performance
from planner.assess.stations import place_shifts
from planner.assess.week_model import WeekEvaluation, WeekModel, over_calls
from planner.domain.horizon import Horizon
from planner.domain.shifts import Roster, UnitShift
from planner.domain.timeline import Week
from planner.forecast.values import Forecast

_NEXT_HOURS = 12  # of the next week, in which the last calls of this one may still be waiting


@dataclass(frozen=True, eq=False)
class WeekVerdict:
    """The judge's finding on one week.

    Attributes
    ----------
    roster
        The week's own shifts and those carried into it, at their stations, and the reserves.
    simulated
        The simulation that response times are corrected by.
    first
        The verdict on the first week of the season, if this is a later one.
    """

    roster: Roster
    evaluation: WeekEvaluation
    simulated: Performance | None = None
    first: "WeekVerdict | None" = None

    def performance(self) -> Performance:
        """Set out the figures. How far they may vary is worked out for a season's first week."""
        found, model = self.evaluation, self.evaluation.model
        week, top = model.horizon.week, found.services[0]
        in_week, calls = slice(week.hours), model.calls[:, : week.hours]
        figures = calls, found.by_hour(found.late), found.by_hour(found.minutes)
        deviations = (self.first or self).evaluation.deviation.tolist()
        groups = tuple(
            GroupOutcomes(hourly_rows(week, *own), target, deviation)
            for target, deviation, *own in zip(
                model.service.targets, deviations, *figures, strict=True
            )
        )
        waits = np.transpose([service.wait_minutes[in_week] for service in found.services])
        by_hour = zip(waits, calls[: len(found.services)].T, strict=True)
        hours = {
            "start": week.hour_starts(),
            "on_duty": found.staffing.fewest[in_week],
            "p_occupied": top.p_occupied[in_week],
            "utilization": top.utilization[in_week],
            "wait_minutes": [over_calls(*hour, 0.0) for hour in by_hour],
        }
        return Performance(self.roster, groups, pd.DataFrame(hours), self.simulated)


def expected_performance(roster: Roster, forecast: Forecast, model: ServiceModel) -> Performance:
    """Do `assess`'s work for a forecast of one week or several."""
    verdicts, carried = list[WeekVerdict](), roster.carried
    for number in range(forecast.week.days // 7):
        one = forecast.one_week(number)
        first = verdicts[0] if verdicts else None
        verdicts.append(judge_week(replace(roster, carried=carried), one, model, first))
        carried = (*(verdicts[-1].roster.carried or ()), *verdicts[-1].roster.shifts)
    return join_weeks([verdict.performance() for verdict in verdicts])


def judge_week(
    roster: Roster, forecast: Forecast, model: ServiceModel, first: WeekVerdict | None = None
) -> WeekVerdict:
    """Judge the shifts that start in a forecast's one week, and those that are carried into it.

    ``first`` is the verdict on the season's first week, if this is a later one.
    """
    week, reserves = forecast.week, roster.reserves or model.reserves_under()
    model = replace(model, reserves=reserves)
    horizon = Horizon(week, 0 if roster.carried is None else _NEXT_HOURS)
    carried = tuple(shift for shift in roster.carried or () if shift.end > week.start)
    own = [shift for shift in roster.shifts if week.start <= shift.start < week.end]
    shifts = place_shifts([*carried, *own], forecast, model, horizon)
    roster, like = Roster(shifts[len(carried) :], reserves), first
    if not horizon.repeats:
        if model.response and not first:
            # The simulation plays a week over and over, so it can correct only one that repeats.
            like = judge_week(roster, forecast, model)
        roster = replace(roster, carried=shifts[: len(carried)])
        shifts += _again(roster.shifts, week)
    staffing = horizon.on_road(shifts)
    of_week = week_model(model, forecast, horizon, staffing.edges)
    if like:
        found = of_week.evaluate(staffing, shifts, like.evaluation)
        return WeekVerdict(roster, found, like.simulated, first)
    found = of_week.evaluate(staffing, shifts)
    if not isinstance(found, ResponseEvaluation):
        return WeekVerdict(roster, found)
    simulated = sampled_performance(roster, SampledCalls(forecast), model)
    late, minutes = np.transpose([(1 - each.los, each.mean_minutes) for each in simulated.groups])
    return WeekVerdict(roster, found.matched(late, minutes), simulated)


def week_model(
    service: ServiceModel, forecast: Forecast, horizon: Horizon, edges: Ints
) -> WeekModel:
    """Build the model of one week for the time that is promised."""
    kind = ResponseWeekModel if service.response else DispatchWeekModel
    return kind.of(service, forecast, horizon, edges)


def join_weeks(weeks: Sequence[Performance]) -> Performance:
    """Return the performance over a season, given that of each of its weeks in turn."""
    groups = tuple(
        replace(own[0], rows=pd.concat([week.rows for week in own], ignore_index=True))
        for own in zip(*(week.groups for week in weeks), strict=True)
    )
    shifts = tuple(shift for week in weeks for shift in week.roster.shifts)
    hours = pd.concat([week.hours for week in weeks], ignore_index=True)
    return Performance(replace(weeks[0].roster, shifts=shifts), groups, hours, weeks[0].simulated)


def hourly_rows(week: Week, calls: Floats, late: Floats, minutes: Floats) -> pd.DataFrame:
    """Return the rows of a group's `Outcomes`. An hour without calls has none late."""
    starts, in_time = week.hour_starts(), np.where(calls > 0, 1 - late, 1.0)
    return pd.DataFrame({"time": starts, "weight": calls, "in_time": in_time, "minutes": minutes})


def _again(shifts: Sequence[UnitShift], week: Week) -> tuple[UnitShift, ...]:
    """Return the week's first shifts a week later: the best guess of who takes its last calls."""
    step, until = week.end - week.start, week.instant(60 * _NEXT_HOURS)
    return tuple(
        replace(
            shift,
            start=shift.start + step,
            end=shift.end + step,
            off_road=tuple((start + step, end + step) for start, end in shift.off_road),
        )
        for shift in shifts
        if shift.start < until
    )
