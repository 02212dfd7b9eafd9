"""Each hour's figures under a roster: the rows of ``requirements.csv``."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.assess.week_model import WeekEvaluation
from planner.domain.staffing import Staffing
from planner.queueing.erlang import Fleet
from planner.roster.groups import GroupService, over_calls
from planner.roster.promise import Promise
from planner.roster.search import Trial


def required(trial: Trial, pool: int, wanted: Ints | None = None) -> Ints:
    """Return the ambulances that each of a pool's hours needs.

    Under a weekly promise every ambulance counts toward the target, so all are needed. An hour
    that falls short needs ``wanted``, or failing that a first estimate.
    """
    promise, evaluation, need = trial.promises[pool], trial.evaluations[pool], trial.needs[pool]
    if promise.is_fixed:
        return promise.floor
    on_duty = evaluation.staffing.fewest
    needed = Staffing(evaluation.staffing.edges, need.ambulances).fewest
    enough = on_duty if promise.is_weekly else np.minimum(needed, on_duty)
    wanted = promise.estimate if wanted is None else wanted
    for goal in promise.goals:
        for quota, _ in goal.missed(evaluation):
            weak = quota.hours & (goal.los(evaluation) < 1 - quota.late_share)
            enough = np.where(weak, np.maximum(enough, wanted), enough)
    return np.where(promise.failing(evaluation), np.maximum(wanted, on_duty + 1), enough)


def group_services(
    promise: Promise, evaluation: WeekEvaluation, *, with_deviation: bool
) -> tuple[GroupService, ...]:
    """Return each group's week: by the steady-state formulas if the method is stationary."""
    week, staffing, services = promise.menu.horizon.week, evaluation.staffing, []
    steady = promise.formulas.queue(staffing.fewest)
    for number, group in enumerate(promise.model.groups):
        los, deviation = promise.goals[number].los(evaluation), math.nan
        if with_deviation:
            deviation = float(evaluation.deviation[number])
        service = GroupService(
            group.name,
            group.terms,
            group.reserve,
            week,
            group.calls[: week.hours],
            los[: week.hours],
            staffing.hourly(evaluation.minutes[number])[: week.hours],
            deviation,
            bool(group.out_of_reach),
        )
        # The chance is the evaluator's under either method, as the formulas know no forecast error.
        service = replace(service, evaluated_los=service.expected_los)
        if promise.terms.method == "stationary":
            los = np.where(group.calls > 0, 1 - steady.late(number, group.terms.within_minutes), 1)
            minutes = steady.mean_wait[number]
            service = replace(
                service, hourly_los=los[: week.hours], hourly_minutes=minutes[: week.hours]
            )
        services.append(service)
    return tuple(services)


def hourly_figures(
    promise: Promise, evaluation: WeekEvaluation, priorities: Sequence[GroupService]
) -> pd.DataFrame:
    """Return the week's hours for all calls together, by the chosen method."""
    formulas, on_duty, week = promise.formulas, evaluation.staffing.fewest, priorities[0].week
    terms, traffic, hours = formulas.terms, formulas.traffic, slice(week.hours)
    fleets = list(
        map(Fleet, formulas.tc_minutes.tolist(), traffic.service_minutes.tolist(), on_duty)
    )
    all_busy, steady = terms.critical_event == "all_busy", formulas.queue(on_duty)
    calls = np.transpose([each.hourly_calls for each in priorities])

    def of_all(by_class: Sequence[Floats], without_calls: float) -> Floats:
        pairs = zip(np.transpose(by_class), calls, strict=True)
        return np.array([over_calls(*hour, without_calls) for hour in pairs])

    if terms.method == "stationary":
        occupied = steady.p_wait[0] if len(priorities) > 1 else [f.p_occupied for f in fleets]
        busy = np.array([fleet.p_busy for fleet in fleets])
        wait = of_all([each.hourly_minutes for each in priorities], 0)
    else:
        occupied, busy, wait = (
            evaluation.p_occupied,
            evaluation.utilization,
            evaluation.wait_minutes,
        )
    if len(priorities) > 1:
        critical = steady.critical_minutes(all_busy=all_busy)
    else:
        critical = np.array([fleet.critical_minutes(all_busy=all_busy) for fleet in fleets])
    busy = np.round(busy, 6)
    table = {
        "start": week.hour_starts(),
        "on_duty": on_duty,
        "los": np.round(of_all([each.hourly_los for each in priorities], 1), 6),
        "p_occupied": np.round(occupied, 6),
        "utilization": busy,
        "critical_minutes": [float(f"{minutes:.7g}") for minutes in critical],
        "wait_minutes": np.round(wait, 6),
        "unit_hour_utilization": np.round(busy * 60 / traffic.service_minutes, 6),
        "attention_cost": np.round(traffic.calls * promise.menu.rules.per_attention, 4),
    }
    return pd.DataFrame({"pool": promise.menu.pool} | {k: v[hours] for k, v in table.items()})
