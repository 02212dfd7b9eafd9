"""The fewest ambulances that meet a rule in the steady state."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.arrays import Floats
from planner.errors import InputError, suggestion
from planner.queueing.erlang import MOST_AMBULANCES, check_times, keeps_up

RuleName = Literal["los", "critical", "either", "both"]


@dataclass(frozen=True)
class Rule:
    """What a fleet must achieve. Every rule also requires rho < 1.

    ``los`` asks that ``target`` of calls be dispatched ``within_minutes``, and ``critical`` that
    <T> be at least ``critical_hours``; ``either`` and ``both`` combine them. ``all_busy`` counts
    <T> up to the moment when every ambulance is busy, not up to the first call that waits.
    """

    name: RuleName = "los"
    target: float = 0.90
    within_minutes: float = 5
    critical_hours: float = 8
    min_ambulances: int = 1
    all_busy: bool = False

    def __post_init__(self) -> None:
        names = get_args(RuleName)
        if self.name not in names:
            hint = suggestion(self.name, names)
            raise InputError(f'rule is "{self.name}"; choose from {", ".join(names)}.{hint}')
        for key, good, remedy in (
            ("target", 0 < self.target < 1, "a share between 0 and 1, such as 0.90 for 90%"),
            ("within_minutes", 0 <= self.within_minutes < math.inf, "0 or more minutes"),
            ("critical_hours", 0 < self.critical_hours < math.inf, "hours above 0"),
            ("min_ambulances", 0 <= self.min_ambulances <= MOST_AMBULANCES, "0 or more"),
        ):
            if not good:
                raise InputError(f"{key} is {getattr(self, key):g}; give {remedy}.")

    def is_met(self, by_los: NDArray[np.bool_], by_time: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Combine the verdicts of the two tests."""
        if self.name in ("los", "critical"):
            return by_los if self.name == "los" else by_time
        return by_los | by_time if self.name == "either" else by_los & by_time


def fewest_ambulances(
    tc_minutes: ArrayLike, ts_minutes: ArrayLike, rule: Rule | None = None
) -> NDArray[np.int64]:
    """Return the smallest M that meets ``rule``, for one T_C and T_S or for arrays of them.

    Every M is tried from 1 upward, so the first to pass is truly the smallest. An infinite T_C
    means no calls, and gets ``rule.min_ambulances``.
    """
    rule = rule or Rule()
    check_times(tc_minutes, ts_minutes)
    between, service = np.broadcast_arrays(np.asarray(tc_minutes, float), ts_minutes)
    fewest = np.zeros(between.shape, dtype=np.int64)
    open_ = np.flatnonzero(service / between > 0)
    between, service = between.ravel()[open_], service.ravel()[open_]
    erlangs = service / between
    inverse: Floats = np.ones(len(open_))  # 1 / B(M)
    passages: Floats = np.ones(len(open_))  # the sum of T(0) to T(M), over T_C
    ambulances = 0
    with np.errstate(over="ignore"):
        while len(open_):
            ambulances += 1
            inverse = 1 + ambulances / erlangs * inverse
            to_all_busy, passages = passages, passages + (ambulances + 1) * inverse
            ready = np.flatnonzero(keeps_up(erlangs, ambulances))
            if not len(ready):
                continue
            spare = ambulances - erlangs[ready]
            occupied = ambulances / (erlangs[ready] + spare * inverse[ready])
            los = 1 - occupied * np.exp(-spare * rule.within_minutes / service[ready])
            critical = (to_all_busy if rule.all_busy else passages)[ready] * between[ready]
            long_enough = critical / (ambulances + 1) >= 60 * rule.critical_hours
            done = ready[rule.is_met(los >= rule.target, long_enough)]
            fewest.flat[open_[done]] = ambulances
            left = np.ones(len(open_), dtype=bool)
            left[done] = False
            open_, between, service = open_[left], between[left], service[left]
            erlangs, inverse, passages = erlangs[left], inverse[left], passages[left]
    return np.maximum(fewest, rule.min_ambulances)
