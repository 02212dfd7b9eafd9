"""Steady-state sizing: the fewest ambulances that meet a rule, by the formulas of `erlang`.

The rules are those of Pury's paper: P(wait <= t) >= target, and <T> >= a horizon, where

    <T> = (T(0) + ... + T(M)) / (M + 1) = T_C sum_k (k + 1) / B(k) / (M + 1).
"""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Bools, Ints
from planner.errors import InputError, suggestion
from planner.queueing.erlang import (
    MOST_AMBULANCES,
    check_times,
    erlang_c,
    inverse_blocking,
    keeps_up,
)

RuleName = Literal["los", "critical", "either", "both"]


@dataclass(frozen=True)
class Rule:
    """What a fleet must achieve. Every rule also requires rho < 1.

    Parameters
    ----------
    name
        ``"los"`` tests the level of service and ``"critical"`` the critical time; ``"either"`` and
        ``"both"`` combine them.
    target, within_minutes
        The share of calls that must be dispatched within this time.
    critical_hours
        The least <T>, the mean time until a call has to wait.
    min_ambulances
        The fewest, even with no calls.
    all_busy
        Count <T> up to the moment when every ambulance is busy, not up to the first wait.

    Raises
    ------
    InputError
        If the name is unknown or a number is out of range.

    Examples
    --------
    >>> rule = Rule("both", target=0.95, within_minutes=10, critical_hours=24)
    >>> int(fewest_ambulances(15, 50, rule))
    8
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

    def is_met(self, by_los: Bools, by_time: Bools) -> Bools:
        """Combine the verdicts of the two tests."""
        if self.name in ("los", "critical"):
            return by_los if self.name == "los" else by_time
        return by_los | by_time if self.name == "either" else by_los & by_time


def fewest_ambulances(
    tc_minutes: ArrayLike, ts_minutes: ArrayLike, rule: Rule | None = None
) -> Ints:
    """Return the smallest fleet that meets a rule in the steady state.

    Every M is tried from 1 upward, so the first to pass is truly the smallest.

    Parameters
    ----------
    tc_minutes, ts_minutes
        T_C and T_S, as numbers or arrays. An infinite T_C means no calls.
    rule
        By default, 90% of calls dispatched within 5 minutes.

    Returns
    -------
    numpy.ndarray
        Whole numbers in the shape of the times, none under ``rule.min_ambulances``.

    Raises
    ------
    InputError
        If a time is not above 0, or the load is past 50,000 ambulances.

    Examples
    --------
    >>> fewest_ambulances([30, 15, 5], 50).tolist()
    [4, 7, 15]
    """
    rule = rule or Rule()
    check_times(tc_minutes, ts_minutes)
    between, service = np.broadcast_arrays(np.asarray(tc_minutes, float), ts_minutes)
    erlangs = service / between
    fewest = np.where(erlangs > 0, -1, 0)  # -1 until a fleet passes
    passages = np.zeros(erlangs.shape)  # the sum of T(0) to T(M), over T_C
    with np.errstate(over="ignore", invalid="ignore"):
        for ambulances, inverse in enumerate(inverse_blocking(erlangs)):
            to_all_busy, passages = passages, passages + (ambulances + 1) * inverse
            critical = (to_all_busy if rule.all_busy else passages) * between / (ambulances + 1)
            los = 1 - erlang_c(erlangs, ambulances, inverse, rule.within_minutes / service)
            met = rule.is_met(los >= rule.target, critical >= 60 * rule.critical_hours)
            fewest[(fewest < 0) & met & keeps_up(erlangs, ambulances)] = ambulances
            if (fewest >= 0).all():
                break
    return np.maximum(fewest, rule.min_ambulances)
