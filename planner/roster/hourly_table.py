"""Each hour's figures under a roster: the rows of ``requirements.csv``."""

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.queueing.erlang import Fleet
from planner.queueing.waiting import Staffing
from planner.roster.formulas import between_calls, offered_tc_minutes
from planner.roster.promise import Promise
from planner.roster.search import Trial
from planner.roster.service_model import Evaluation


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
        for quota in goal.quotas():
            if goal.overshoot(quota, evaluation):
                weak = quota.hours & (goal.los(evaluation) < 1 - quota.late_share)
                enough = np.where(weak, np.maximum(enough, wanted), enough)
    return np.where(promise.failing(evaluation), np.maximum(wanted, on_duty + 1), enough)


def hourly_figures(promise: Promise, service: Evaluation) -> pd.DataFrame:
    """Return the week's hours: by the paper's formulas if the method is stationary."""
    terms, traffic, on_duty = promise.terms, promise.formulas.traffic, service.staffing.fewest
    is_stationary = terms.method == "stationary"
    tc_minutes = between_calls(traffic.calls) if is_stationary else offered_tc_minutes(traffic)
    fleets = list(map(Fleet, tc_minutes.tolist(), traffic.service_minutes.tolist(), on_duty))
    if is_stationary:
        figures = np.transpose(
            [(f.los(terms.within_minutes), f.p_occupied, f.p_busy, f.mean_wait) for f in fleets]
        )
    else:
        figures = np.array(
            [
                promise.goals[0].los(service),
                service.p_occupied,
                service.utilization,
                service.wait_minutes,
            ]
        )
    all_busy = terms.critical_event == "all_busy"
    critical = [float(f"{fleet.critical_minutes(all_busy=all_busy):.7g}") for fleet in fleets]
    los, occupied, busy, wait = np.round(figures, 6)
    table = {
        "pool": promise.menu.pool,
        "start": promise.menu.horizon.week.hour_starts(promise.menu.horizon.extra_hours),
        "on_duty": on_duty,
        "los": los,
        "p_occupied": occupied,
        "utilization": busy,
        "critical_minutes": critical,
        "wait_minutes": wait,
        "unit_hour_utilization": np.round(busy * 60 / traffic.service_minutes, 6),
        "attention_cost": np.round(traffic.calls * promise.menu.per_attention, 4),
    }
    return pd.DataFrame(table)[: traffic.week_hours]
